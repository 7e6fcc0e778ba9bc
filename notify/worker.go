package notify

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A channelWorker decides when each of one channel's jobs may start.
type channelWorker struct {
	kind    Kind
	channel Channel
	limits  Limits
	queue   Queue
	clock   clock.Clock
	log     *slog.Logger
	observe func(Kind, []Outcome)

	wakeup      clock.Wakeup
	interrupted atomic.Bool

	prefetch prefetch
	pacer    pacer
	pool     *sendPool

	providers Providers
	// ownHealth is set for a channel that does not keep its providers' health itself.
	ownHealth *ProviderHealth
	// suspicion is the last one for which the prefetched jobs were put back, and skippedPause the end of a pause cut short.
	suspicion, skippedPause time.Time
}

func newChannelWorker(kind Kind, channel Channel, queue Queue, c clock.Clock, log *slog.Logger) *channelWorker {
	w := &channelWorker{
		kind: kind, channel: channel, limits: channel.Limits(), queue: queue, clock: c, log: log, wakeup: clock.NewWakeup(),
	}
	w.prefetch.worker, w.prefetch.result = w, make(chan Batch, 1)
	w.pacer.perSecond = w.limits.PerSecond
	if w.providers = w.limits.Providers; len(w.providers) == 0 {
		w.ownHealth = NewProviderHealth("", w.limits.PerSecond, nil)
		w.providers = Providers{w.ownHealth}
	}
	return w
}

func (w *channelWorker) run(ctx context.Context) {
	w.pool = newSendPool(w)
	go w.pool.recordLoop(ctx)
	for ctx.Err() == nil {
		if idle, until := w.step(ctx); idle {
			w.wakeup.Wait(ctx, w.clock, until)
		}
	}
	w.requeuePrefetched(ctx)
	w.pool.drain()
}

// step does one unit of work, or reports that the worker is idle until the given time or the next wakeup.
func (w *channelWorker) step(ctx context.Context) (idle bool, until time.Time) {
	if w.interrupted.Swap(false) {
		w.requeuePrefetched(ctx)
		w.skippedPause = w.providers.pausedUntil() // the provider may be back, and a new alert should find out at once
		w.cancelWithdrawn(ctx)
		return false, time.Time{}
	}
	if since, _ := w.providers.Suspicion(); since.After(w.suspicion) {
		w.suspicion = since
		w.logFailing()
		w.requeuePrefetched(ctx) // so that the queue's probes go next
	}
	if w.prefetch.refill(ctx) {
		w.cancelWithdrawn(ctx) // a claim may find that a newer message has overtaken one in flight
		return false, time.Time{}
	}
	if len(w.prefetch.jobs) == 0 {
		return true, w.prefetch.nextClaimAt()
	}
	if w.pool.full() {
		return true, time.Time{}
	}
	now := w.clock.Now()
	if start := later(w.pacer.nextStart(), w.pausedUntil()); start.After(now) {
		return true, start
	}

	jobs := w.prefetch.take()
	if now.Before(jobs[0].Expires) {
		w.pacer.perSecond = w.rate(now)
		w.pacer.reserve(now, w.cost(jobs[0].Message))
		w.pool.start(jobs, now)
	} else {
		w.pool.skip(jobs, &Failure{Cause: Expired})
	}
	return false, time.Time{}
}

func (w *channelWorker) logFailing() {
	for _, p := range w.providers {
		if status := p.Status(); status.Failing {
			w.log.Warn("several messages have failed in a row", "provider", p.name, "last", status.Last.Error())
		}
	}
}

func (w *channelWorker) pausedUntil() time.Time {
	if until := w.providers.pausedUntil(); !until.Equal(w.skippedPause) {
		return until
	}
	return time.Time{}
}

func (w *channelWorker) rate(now time.Time) float64 {
	if w.limits.Current != nil {
		return w.limits.Current()
	}
	return w.providers[0].Rate(now)
}

// observeOwnHealth counts only the failures that name no address. A plain channel's addresses may be separate devices,
// and its queue may have no way to probe.
func (w *channelWorker) observeOwnHealth(m Message, startedAt, now time.Time, failure *Failure) {
	if w.ownHealth == nil || failure != nil && (!failure.Cause.Temporary() || failure.Cause == Deferred) {
		return
	}
	w.ownHealth.Observe(now, Result{To: m.To, History: m.History, StartedAt: startedAt, Failure: failure})
}

// wake says that the queue may have something new.
func (w *channelWorker) wake() {
	w.prefetch.queueChanged.Store(true)
	w.wakeup.Notify()
}

func (w *channelWorker) cost(m Message) int {
	if w.limits.Cost == nil {
		return 1
	}
	return w.limits.Cost(m)
}

func (w *channelWorker) requeuePrefetched(ctx context.Context) {
	if jobs := w.prefetch.takeAll(); len(jobs) > 0 {
		w.recordOutcomes(ctx, unattempted(jobs, nil))
	}
}

func unattempted(jobs []Job, failure *Failure) []Outcome {
	outcomes := make([]Outcome, len(jobs))
	for i, job := range jobs {
		outcomes[i] = Outcome{ID: job.ID, Failure: failure}
	}
	return outcomes
}

func (w *channelWorker) cancelWithdrawn(ctx context.Context) {
	if !w.limits.Interruptible {
		return
	}
	ids, err := w.queue.Withdrawn(ctx, w.kind)
	if err != nil {
		w.log.Error("cannot tell which messages were withdrawn", "error", err)
	}
	for _, id := range ids {
		w.pool.cancel(id)
	}
}

// recordOutcomes retries until the outcomes are stored. Once ctx has ended, it stops at the first failure.
func (w *channelWorker) recordOutcomes(ctx context.Context, outcomes []Outcome) {
	for {
		err := w.queue.Record(context.WithoutCancel(ctx), outcomes)
		if err == nil {
			return
		}
		w.log.Error("cannot record what was sent, so sending waits", "error", err)
		if clock.SleepUntil(ctx, w.clock, w.clock.Now().Add(queueRetryDelay)) != nil {
			return
		}
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
