// Package providerwatch raises an alarm when a provider stops taking messages, and clears it when the provider is back.
package providerwatch

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/failover"
)

const (
	topicPrefix = "provider/"
	// grace is how long a provider may fail before anybody is woken for it.
	grace = 10 * time.Second
	// steady is how long a provider must go without failing to count as back. It is longer than any wait
	// between retries, so a message that keeps failing holds one alarm open and cannot raise a run of them.
	steady = time.Minute
	// steadyAfterRefusal is steady for a fault in the settings. With no callbacks, each takes minutes to show.
	steadyAfterRefusal = 5 * time.Minute
	probeEvery         = 30 * time.Second
	writeRetry         = 5 * time.Second
)

// A Provider is one member of a channel, with its own Name, Limits and Health.
type Provider struct {
	*failover.Member
	Kind notify.Kind
	// Check contacts the provider and sends nothing. Its error says how to fix what is wrong.
	Check func(context.Context) error
	// Failed rings after each failure.
	Failed clock.Wakeup
}

func (p Provider) topic() alarms.Topic {
	return alarms.Topic(topicPrefix + string(p.Kind) + "/" + p.Name())
}

// Watch looks after every provider's alarm. It asks nothing of a provider that has not failed.
type Watch struct {
	DB        *db.DB
	Clock     clock.Clock
	Log       *slog.Logger
	Alarms    *alarms.Service
	Location  *time.Location
	Providers []Provider
}

// A watcher follows one provider, so that one whose probes hang delays no other's alarm.
type watcher struct {
	*Watch
	provider Provider
	all      []*watcher
	down     atomic.Bool
	// judged is the time up to which failures have been weighed, or belong to an earlier term as the sender.
	judged time.Time
}

// Run watches until ctx ends.
func (w *Watch) Run(ctx context.Context) {
	watchers := make([]*watcher, len(w.Providers))
	for i, provider := range w.Providers {
		watchers[i] = &watcher{Watch: w, provider: provider, all: watchers, judged: w.Clock.Now().Add(-steady)}
	}
	w.persist(ctx, func() error { return w.resume(ctx, watchers) })
	var running sync.WaitGroup
	for _, one := range watchers {
		running.Go(func() { one.run(ctx) })
	}
	if w.DB.Shared() {
		w.followDrops(ctx)
	}
	running.Wait()
}

// resume takes up the alarms of an earlier run, and clears those of providers that the settings no longer have.
func (w *Watch) resume(ctx context.Context, watchers []*watcher) error {
	sounding, err := w.Alarms.Topics(topicPrefix)
	if err != nil {
		return err
	}
	for _, topic := range sounding {
		if i := slices.IndexFunc(watchers, func(one *watcher) bool { return one.provider.topic() == topic }); i >= 0 {
			watchers[i].down.Store(true)
		} else if err := w.clear(ctx, topic); err != nil {
			return err
		}
	}
	return nil
}

func (w *Watch) clear(ctx context.Context, topic alarms.Topic) error {
	return w.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return w.Alarms.Clear(tx, topic) })
}

// persist keeps trying until it works or ctx ends.
func (w *Watch) persist(ctx context.Context, try func() error) {
	for err := try(); err != nil && ctx.Err() == nil; err = try() {
		w.Log.Error("cannot update a provider's alarm", "error", err)
		w.sleep(ctx, w.Clock.Now().Add(writeRetry))
	}
}

// sleep reports whether the time came before ctx ended.
func (w *Watch) sleep(ctx context.Context, until time.Time) bool {
	return clock.SleepUntil(ctx, w.Clock, until) == nil
}

func (w *watcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		if w.down.Load() && w.awaitRecovery(ctx) {
			w.down.Store(false)
			w.persist(ctx, func() error { return w.clear(ctx, w.provider.topic()) })
		}
		if health, down := w.awaitFailure(ctx); down {
			w.down.Store(true)
			w.persist(ctx, func() error { return w.raise(ctx, health) })
		}
	}
}

// awaitFailure waits for a failure and then through the grace, and reports whether the provider is down.
func (w *watcher) awaitFailure(ctx context.Context) (health failover.Health, down bool) {
	health = w.provider.Health()
	if health.Failures == 0 || !health.LastAt.After(w.judged) {
		w.provider.Failed.Wait(ctx, w.Clock, time.Time{})
		return health, false
	}
	before := health
	if !w.sleep(ctx, before.LastAt.Add(grace)) {
		return health, false
	}
	if health = w.provider.Health(); !health.Since.Equal(before.Since) {
		return health, false // it has taken a message meanwhile
	}
	w.judged = health.LastAt
	// With nothing to send, or with others taking over, there may have been no second try.
	down = refused(health) || health.LastAt.Sub(health.Since) >= grace/2 || w.provider.Check(ctx) != nil
	return health, down && ctx.Err() == nil
}

func refused(health failover.Health) bool {
	return health.Last.Cause == notify.Misconfigured
}

// awaitRecovery reports false if ctx ends first.
func (w *watcher) awaitRecovery(ctx context.Context) bool {
	// A probe that passes now cannot see the fault, as with an unregistered number. Only a message can show it mended.
	blind := refused(w.provider.Health()) && w.provider.Check(ctx) == nil
	for next := w.Clock.Now(); w.sleep(ctx, next); {
		health := w.provider.Health()
		if next = health.LastAt.Add(steady); refused(health) {
			next = health.LastAt.Add(steadyAfterRefusal)
		}
		if next.After(w.Clock.Now()) {
			continue
		}
		if health.TookSince || !blind && w.provider.Check(ctx) == nil {
			w.judged = health.LastAt
			return true
		}
		next = w.Clock.Now().Add(probeEvery)
	}
	return false
}

func (w *watcher) raise(ctx context.Context, health failover.Health) error {
	var dead []notify.Kind
	for _, other := range w.all {
		kind := other.provider.Kind
		if !slices.ContainsFunc(w.all, func(one *watcher) bool { return one.provider.Kind == kind && !one.down.Load() }) {
			dead = append(dead, kind)
		}
	}
	what := carried[w.provider.Kind]
	effect := "Other providers are taking over."
	if slices.Contains(dead, w.provider.Kind) {
		effect = fmt.Sprintf("NO %s are going out; they wait and are retried.", what)
	}
	text := fmt.Sprintf("Provider %q has failed to send %s since %s. %s Have IT run tocsin check. Cause: %s.",
		w.provider.Name(), what, health.Since.In(w.Location).Format("3:04 PM"), effect, health.Last.Error())
	return w.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return w.Alarms.RaiseAround(tx, w.provider.topic(), text, dead) })
}

var carried = map[notify.Kind]string{notify.SMS: "texts", notify.Voice: "calls", notify.Email: "emails"}
