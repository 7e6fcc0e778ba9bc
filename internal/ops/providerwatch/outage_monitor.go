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
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/failover"
)

const (
	topicPrefix = "provider/"
	// gracePeriod is how long a provider may fail before an alarm is raised.
	gracePeriod = 10 * time.Second
	// recoveryPeriod is how long a provider must go without failing to count as recovered. It is longer than any retry
	// delay, so a message that keeps failing holds one alarm open instead of raising many.
	recoveryPeriod = time.Minute
	// misconfigRecoveryPeriod replaces recoveryPeriod after a configuration failure or a dropped message. Without
	// callbacks, each such failure takes minutes to appear.
	misconfigRecoveryPeriod = 5 * time.Minute
	probeInterval           = 30 * time.Second
	writeRetryDelay         = 5 * time.Second
)

// A Provider is one member of a channel, with its own Name, Limits and Status.
type Provider struct {
	*failover.Member
	Kind notify.Kind
	// Check contacts the provider and sends nothing. Its error says how to fix what is wrong.
	Check func(context.Context) error
	// Failed is notified after each failure.
	Failed clock.Wakeup
}

func (p Provider) topic() alarms.Topic {
	return alarms.Topic(topicPrefix + string(p.Kind) + "/" + p.Name())
}

// An OutageMonitor raises and clears each provider's outage alarm. It probes a provider only after a failure.
type OutageMonitor struct {
	DB        *db.DB
	Clock     clock.Clock
	Log       *slog.Logger
	Alarms    *alarms.Service
	Location  *time.Location
	Providers []Provider
}

// A providerMonitor watches one provider, so that a hung probe does not delay another provider's alarm.
type providerMonitor struct {
	*OutageMonitor
	provider Provider
	all      []*providerMonitor
	down     atomic.Bool
	// evaluatedUntil is the time up to which failures have been evaluated, or belong to an earlier leader term.
	evaluatedUntil time.Time
}

// Run watches until ctx ends.
func (w *OutageMonitor) Run(ctx context.Context) {
	monitors := make([]*providerMonitor, len(w.Providers))
	for i, provider := range w.Providers {
		monitors[i] = &providerMonitor{
			OutageMonitor: w, provider: provider, all: monitors, evaluatedUntil: w.Clock.Now().Add(-recoveryPeriod),
		}
	}
	w.retry(ctx, func() error { return w.loadAlarms(ctx, monitors) })
	var running sync.WaitGroup
	for _, one := range monitors {
		running.Go(func() { one.run(ctx) })
	}
	running.Wait()
}

// loadAlarms loads the alarms left by an earlier run, and clears those of providers that are no longer in the settings.
func (w *OutageMonitor) loadAlarms(ctx context.Context, monitors []*providerMonitor) error {
	active, err := w.Alarms.Topics(topicPrefix)
	if err != nil {
		return err
	}
	for _, topic := range active {
		if i := slices.IndexFunc(monitors, func(one *providerMonitor) bool { return one.provider.topic() == topic }); i >= 0 {
			monitors[i].down.Store(true)
		} else if err := w.clear(ctx, topic); err != nil {
			return err
		}
	}
	return nil
}

func (w *OutageMonitor) clear(ctx context.Context, topic alarms.Topic) error {
	return w.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return w.Alarms.Clear(tx, topic) })
}

// retry calls try until it succeeds or ctx ends.
func (w *OutageMonitor) retry(ctx context.Context, try func() error) {
	for err := try(); err != nil && ctx.Err() == nil; err = try() {
		w.Log.Error("cannot update a provider's alarm", "error", err)
		w.sleep(ctx, w.Clock.Now().Add(writeRetryDelay))
	}
}

// sleep reports whether the time came before ctx ended.
func (w *OutageMonitor) sleep(ctx context.Context, until time.Time) bool {
	return clock.SleepUntil(ctx, w.Clock, until) == nil
}

func (w *providerMonitor) run(ctx context.Context) {
	for ctx.Err() == nil {
		if w.down.Load() && w.awaitRecovery(ctx) {
			w.down.Store(false)
			w.retry(ctx, func() error { return w.clear(ctx, w.provider.topic()) })
		}
		if health, down := w.awaitFailure(ctx); down {
			w.down.Store(true)
			w.retry(ctx, func() error { return w.raise(ctx, health) })
		}
	}
}

// awaitFailure waits for a failure and then for the grace period, and reports whether the provider is down.
func (w *providerMonitor) awaitFailure(ctx context.Context) (health notify.ProviderStatus, down bool) {
	health = w.provider.Status()
	if health.Failures == 0 || !health.LastAt.After(w.evaluatedUntil) {
		w.provider.Failed.Wait(ctx, w.Clock, time.Time{})
		return health, false
	}
	before := health
	if !w.sleep(ctx, before.LastAt.Add(gracePeriod)) {
		return health, false
	}
	if health = w.provider.Status(); !health.Since.Equal(before.Since) {
		return health, false // it has accepted a message in the meantime
	}
	w.evaluatedUntil = health.LastAt
	return health, w.isOutage(ctx, health) && ctx.Err() == nil
}

// isOutage decides about failures that no success has followed. When there are too few to judge by, a probe decides.
func (w *providerMonitor) isOutage(ctx context.Context, health notify.ProviderStatus) bool {
	cause := health.Last.Cause
	switch {
	case health.Failing, health.Partial:
		return true
	case !cause.Temporary(), cause == notify.Deferred:
		return false
	case health.Implicated && (cause == notify.Misconfigured || health.LastAt.Sub(health.Since) >= gracePeriod/2):
		return true
	default:
		return w.provider.Check(ctx) != nil
	}
}

// misconfigured reports whether the fault is one that a provider can have while it answers requests.
func misconfigured(health notify.ProviderStatus) bool {
	cause := health.Last.Cause
	return cause == notify.Misconfigured || cause != "" && !cause.Temporary() || health.Dropping
}

// awaitRecovery reports false if ctx ends first.
func (w *providerMonitor) awaitRecovery(ctx context.Context) bool {
	// A probe that passes now cannot detect this fault, as with an unregistered number. Only a sent message can show recovery.
	first := w.provider.Status()
	probeMissesFault := (first.Failing || misconfigured(first)) && w.provider.Check(ctx) == nil
	var said string
	for next := w.Clock.Now(); w.sleep(ctx, next); {
		health := w.provider.Status()
		if text := w.currentText(health); text != "" && text != said {
			said = text
			w.retry(ctx, func() error { return w.reword(ctx, text) })
		}
		if next = health.LastAt.Add(recoveryPeriod); misconfigured(health) {
			next = health.LastAt.Add(misconfigRecoveryPeriod)
		}
		if now := w.Clock.Now(); next.After(now) {
			if soon := now.Add(gracePeriod); soon.Before(next) {
				next = soon
			}
			continue
		}
		if health.AcceptedSince || !probeMissesFault && w.provider.Check(ctx) == nil {
			w.evaluatedUntil = health.LastAt
			return true
		}
		next = w.Clock.Now().Add(probeInterval)
	}
	return false
}

// works looks at the provider as well as its alarm, since several that fail together get their alarms one at a time.
func (w *providerMonitor) works() bool {
	health := w.provider.Status()
	return health.Partial || recovered(health) || !w.down.Load() && !health.Failing
}

func (w *providerMonitor) raise(ctx context.Context, health notify.ProviderStatus) error {
	text, downChannels := w.describe(health)
	return w.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		return w.Alarms.RaiseAvoiding(tx, w.provider.topic(), text, downChannels)
	})
}

// currentText keeps an alarm true as this provider and the others change. It returns "" if there is nothing to go by.
func (w *providerMonitor) currentText(health notify.ProviderStatus) (text string) {
	switch {
	case recovered(health) && !health.LastAt.IsZero():
		text = fmt.Sprintf("Provider %q is handling %s normally again. Its last failure was at %s. "+
			"This alarm clears by itself within 5 minutes if that lasts.",
			w.provider.Name(), channels.Of(w.provider.Kind).Plural, health.LastAt.In(w.Location).Format("3:04 PM"))
	case health.Implicated || health.Partial:
		text, _ = w.describe(health)
	}
	return text
}

func recovered(health notify.ProviderStatus) bool {
	return health.Failures == 0 && health.AcceptedSince
}

func (w *providerMonitor) reword(ctx context.Context, text string) error {
	return w.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return w.Alarms.Reword(tx, w.provider.topic(), text) })
}

// describe returns the text of the alarm, and the channels that its notice should avoid.
func (w *providerMonitor) describe(health notify.ProviderStatus) (text string, downChannels []notify.Kind) {
	for _, other := range w.all {
		kind := other.provider.Kind
		if !slices.ContainsFunc(w.all, func(one *providerMonitor) bool { return one.provider.Kind == kind && one.works() }) {
			downChannels = append(downChannels, kind)
		}
	}
	noun := channels.Of(w.provider.Kind).Plural
	verb, effect := "send", "Other providers are taking over."
	withoutOwn := channels.Without(downChannels, func(kind notify.Kind) bool { return kind == w.provider.Kind })
	switch {
	case health.Last.Cause == notify.Unconfirmed && health.DeliveredSince:
		verb, effect = "confirm", "Receipts show that "+noun+" are still arriving. Some people may get more than one copy."
		downChannels = withoutOwn
	case health.Partial:
		noun, effect = "some "+noun, "They are retried, through other providers if there are any."
	case slices.Contains(downChannels, w.provider.Kind) && health.Uncertain:
		effect = "The latest " + noun + " all failed and are being retried. Either the provider or those addresses are at fault."
		// If the alarm gets through on this channel, that settles it.
		downChannels = withoutOwn
	case slices.Contains(downChannels, w.provider.Kind) && health.Last.Cause == notify.Unconfirmed:
		effect = fmt.Sprintf("NO %s are being confirmed, so they may not be going out; they are retried.", noun)
	case slices.Contains(downChannels, w.provider.Kind):
		effect = fmt.Sprintf("NO %s are going out; they wait and are retried.", noun)
	}
	cause := health.Last
	if shown, _ := w.provider.Limits().Providers.Excuse(cause.Cause, 1); shown != "" {
		cause.Cause = shown
	}
	fix := "Have IT run tocsin check."
	if misconfigured(health) {
		fix = "Have IT run tocsin check and, if it passes, give the provider this error."
	}
	text = fmt.Sprintf("Provider %q has failed to %s %s since %s. %s %s Cause: %s.",
		w.provider.Name(), verb, noun, health.Since.In(w.Location).Format("3:04 PM"), effect, fix, cause.Error())
	return text, downChannels
}
