package notify

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A lane decides when each of one channel's jobs may start.
type lane struct {
	kind    Kind
	channel Channel
	limits  Limits
	queue   Queue
	clock   clock.Clock
	log     *slog.Logger
	observe func(Kind, []Outcome)

	bell        clock.Wakeup
	interrupted atomic.Bool

	stock   stock
	pacer   pacer
	brake   *brake
	flights *flights
}

func newLane(kind Kind, channel Channel, queue Queue, c clock.Clock, log *slog.Logger) *lane {
	l := &lane{kind: kind, channel: channel, limits: channel.Limits(), queue: queue, clock: c, log: log, bell: clock.NewWakeup()}
	l.stock.lane, l.stock.answer = l, make(chan Batch, 1)
	l.pacer.perSecond = l.limits.PerSecond
	l.brake = &brake{log: log}
	return l
}

func (l *lane) run(ctx context.Context) {
	l.flights = newFlights(l)
	go l.flights.record(ctx)
	for ctx.Err() == nil {
		if idle, until := l.step(ctx); idle {
			l.bell.Wait(ctx, l.clock, until)
		}
	}
	l.putBack(ctx)
	l.flights.land()
}

// step does the next thing, or reports that there is nothing to do until some time or the bell.
func (l *lane) step(ctx context.Context) (idle bool, until time.Time) {
	if l.interrupted.Swap(false) {
		l.putBack(ctx)
		l.brake.release() // the provider may be back, and a new alert should find out at once
		l.cutWithdrawn(ctx)
		return false, time.Time{}
	}
	if l.stock.replenish(ctx) {
		l.cutWithdrawn(ctx) // a claim may find that a newer message has overtaken one in flight
		return false, time.Time{}
	}
	if len(l.stock.jobs) == 0 {
		return true, l.stock.nextLook()
	}
	if l.flights.full() {
		return true, time.Time{}
	}
	now := l.clock.Now()
	if start := later(l.pacer.next(), l.brake.until()); start.After(now) {
		return true, start
	}

	jobs := l.stock.take()
	if now.Before(jobs[0].Expires) {
		if l.limits.Current != nil {
			l.pacer.perSecond = l.limits.Current()
		}
		l.pacer.spend(now, l.cost(jobs[0].Message))
		l.flights.start(jobs)
	} else {
		l.flights.skip(jobs, &Failure{Cause: Expired})
	}
	return false, time.Time{}
}

// wake says that the queue may have something new.
func (l *lane) wake() {
	l.stock.news.Store(true)
	l.bell.Notify()
}

func (l *lane) cost(m Message) int {
	if l.limits.Cost == nil {
		return 1
	}
	return l.limits.Cost(m)
}

func (l *lane) putBack(ctx context.Context) {
	if jobs := l.stock.empty(); len(jobs) > 0 {
		l.store(ctx, unattempted(jobs, nil))
	}
}

func unattempted(jobs []Job, why *Failure) []Outcome {
	outcomes := make([]Outcome, len(jobs))
	for i, job := range jobs {
		outcomes[i] = Outcome{ID: job.ID, Failure: why}
	}
	return outcomes
}

func (l *lane) cutWithdrawn(ctx context.Context) {
	if !l.limits.Interruptible {
		return
	}
	ids, err := l.queue.Withdrawn(ctx, l.kind)
	if err != nil {
		l.log.Error("cannot tell which messages were withdrawn", "error", err)
	}
	for _, id := range ids {
		l.flights.cut(id)
	}
}

// store keeps trying until the outcomes are safe or, once ctx has ended, tries one last time.
func (l *lane) store(ctx context.Context, outcomes []Outcome) {
	for {
		err := l.queue.Record(context.WithoutCancel(ctx), outcomes)
		if err == nil {
			return
		}
		l.log.Error("cannot record what was sent, so sending waits", "error", err)
		if clock.SleepUntil(ctx, l.clock, l.clock.Now().Add(queueRetry)) != nil {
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
