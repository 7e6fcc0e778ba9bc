package providerwatch

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

const pushTopicPrefix = "push/"

// A PushMonitor raises and clears an outage alarm for each push service. Unlike providers, they cannot take over from one
// another, and one that is down says nothing about the rest.
type PushMonitor struct {
	DB       *db.DB
	Clock    clock.Clock
	Log      *slog.Logger
	Alarms   *alarms.Service
	Location *time.Location
	Sender   *subscriptions.Sender
	// Failed is notified after each failure.
	Failed clock.Wakeup
}

// Run watches until ctx ends.
func (w *PushMonitor) Run(ctx context.Context) {
	// down holds the services whose alarm has been raised, even if dispatch has since acknowledged it.
	down := make(map[string]bool)
	topics, err := w.Alarms.Topics(pushTopicPrefix)
	if err != nil {
		w.Log.Error("cannot read the alarms of push services", "error", err)
	}
	for _, topic := range topics {
		down[strings.TrimPrefix(string(topic), pushTopicPrefix)] = true
	}
	for ctx.Err() == nil {
		// While anything is wrong, look again after a set time, since failures may come by the thousand.
		if next := w.Clock.Now().Add(gracePeriod / 2); w.review(ctx, down) {
			_ = clock.SleepUntil(ctx, w.Clock, next) // the loop looks at ctx
		} else {
			w.Failed.Wait(ctx, w.Clock, time.Time{})
		}
	}
}

// review reports whether any service needs another look.
func (w *PushMonitor) review(ctx context.Context, down map[string]bool) (again bool) {
	now, all := w.Clock.Now(), w.Sender.Services()
	for name := range down {
		if w.hasRecovered(ctx, name, all[name]) && w.write(ctx, func(tx *db.Tx) error { return w.Alarms.Clear(tx, pushTopic(name)) }) {
			delete(down, name)
		}
	}
	for name, health := range all {
		if down[name] || !health.Implicated && !health.Partial || now.Sub(health.LastAt) >= recoveryPeriod {
			continue
		}
		again = true
		if health.LastAt.Sub(health.Since) < gracePeriod {
			continue
		}
		text := fmt.Sprintf("Pushes through %s have been failing since %s. They wait and are retried, and do not hold up "+
			"other push services or other channels. Have IT run tocsin check. Cause: %s.",
			name, health.Since.In(w.Location).Format("3:04 PM"), health.Last.Error())
		if w.write(ctx, func(tx *db.Tx) error { return w.Alarms.Raise(tx, pushTopic(name), text, false) }) {
			down[name] = true
		}
	}
	return again || len(down) > 0
}

// hasRecovered needs a push to be accepted after a refusal of the site's key, which a probe cannot detect.
func (w *PushMonitor) hasRecovered(ctx context.Context, name string, health notify.ProviderStatus) bool {
	if w.Clock.Now().Sub(health.LastAt) < recoveryPeriod {
		return false
	}
	if health.AcceptedSince {
		return true
	}
	used, err := w.Sender.InUse()
	i := slices.IndexFunc(used, func(use subscriptions.ServiceUse) bool { return use.Name == name })
	return err == nil && (i < 0 || !misconfigured(health) && w.Sender.CheckService(ctx, used[i]) == nil)
}

func (w *PushMonitor) write(ctx context.Context, work func(*db.Tx) error) bool {
	err := w.DB.Write(ctx, db.Durable, work)
	if err != nil && ctx.Err() == nil {
		w.Log.Error("cannot update a push service's alarm", "error", err)
	}
	return err == nil
}

func pushTopic(service string) alarms.Topic { return alarms.Topic(pushTopicPrefix + service) }
