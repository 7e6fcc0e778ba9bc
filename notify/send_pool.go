package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// shutdownGrace is real time, not the injected clock's: it bounds a process's exit.
const shutdownGrace = 5 * time.Second

// A sendPool runs one channel's concurrent attempts. An attempt holds its slot until its outcome is recorded, which is
// why a crash repeats at most Limits.Concurrency of them.
type sendPool struct {
	worker     *channelWorker
	capacity   int
	slotsInUse atomic.Int64 // taken
	inFlight   sync.WaitGroup

	// Sender goroutines are reused, since growing a new goroutine's stack costs more than composing an email.
	senders  int
	attempts chan attempt
	outcomes chan []Outcome

	ctx       context.Context
	cancelAll context.CancelFunc
	// cancels is kept only for a channel that is Interruptible.
	cancels sync.Map // job id → context.CancelFunc
}

// An attempt is one call to Send, for one job or several that share a message.
type attempt struct {
	ctx       context.Context
	jobs      []Job
	startedAt time.Time
}

func newSendPool(w *channelWorker) *sendPool {
	p := &sendPool{worker: w, capacity: max(w.limits.Concurrency, 1)}
	p.attempts, p.outcomes = make(chan attempt, p.capacity), make(chan []Outcome, p.capacity)
	p.ctx, p.cancelAll = context.WithCancel(context.Background())
	return p
}

func (p *sendPool) full() bool { return int(p.slotsInUse.Load()) >= p.capacity }

func (p *sendPool) takeSlot() (taken int) {
	p.inFlight.Add(1)
	return int(p.slotsInUse.Add(1))
}

func (p *sendPool) start(jobs []Job, now time.Time) {
	ctx := p.ctx
	if p.worker.limits.Interruptible {
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		p.cancels.Store(jobs[0].ID, cancel)
	}
	if p.takeSlot() > p.senders {
		p.senders++
		go p.sendLoop()
	}
	p.attempts <- attempt{ctx, jobs, now}
}

// skip records outcomes for jobs that will not be attempted.
func (p *sendPool) skip(jobs []Job, failure *Failure) {
	p.takeSlot()
	p.outcomes <- unattempted(jobs, failure)
}

func (p *sendPool) sendLoop() {
	for a := range p.attempts {
		message := a.jobs[0].Message
		for _, job := range a.jobs[1:] {
			message.Also = append(message.Also, job.To)
		}
		receipt, failure := p.send(a.ctx, message)
		p.cancel(message.ID) // only to free its context
		now := p.worker.clock.Now()
		p.worker.observeOwnHealth(message, a.startedAt, now, failure)

		outcomes := make([]Outcome, len(a.jobs))
		for i, job := range a.jobs {
			outcomes[i] = p.outcome(a.startedAt, now, job, receipt, cmp.Or(failure, receipt.refusalOf(job.To)))
		}
		p.outcomes <- outcomes
	}
}

func (p *sendPool) outcome(startedAt, now time.Time, job Job, receipt Receipt, failure *Failure) Outcome {
	if failure == ErrNoCapacity && job.Attempts == 0 {
		return Outcome{ID: job.ID} // it keeps its place in the queue
	}
	if failure != nil && failure.Untried {
		return Outcome{ID: job.ID, Failure: failure, RetryAt: later(failure.NotBefore, now)}
	}
	outcome := Outcome{ID: job.ID, Attempted: true, Receipt: receipt, Failure: failure}
	if failure != nil {
		outcome.RetryAt = p.worker.providers.RetryAt(now, FailedAttempt{
			Attempts: job.Attempts, Doubts: job.Doubts, History: job.History, Failure: failure, StartedAt: startedAt,
		})
		if !outcome.RetryAt.IsZero() {
			outcome.RetryAt = later(outcome.RetryAt, failure.NotBefore)
		}
	}
	return outcome
}

func (r Receipt) refusalOf(to string) *Failure {
	for _, refusal := range r.Refused {
		if refusal.To == to {
			return refusal.Failure
		}
	}
	return nil
}

// send turns a panic or an untyped error into a Failure, so that a faulty channel cannot stop the others.
func (p *sendPool) send(ctx context.Context, m Message) (receipt Receipt, failure *Failure) {
	defer func() {
		if cause := recover(); cause != nil {
			failure = &Failure{Cause: Unconfirmed, Detail: fmt.Sprint("the channel panicked: ", cause)}
		}
	}()
	receipt, err := p.worker.channel.Send(ctx, m)
	if err == nil {
		return receipt, nil
	}
	if failure, ok := errors.AsType[*Failure](err); ok {
		return Receipt{}, failure
	}
	return Receipt{}, &Failure{Cause: Unconfirmed, Detail: fmt.Sprintf("the channel returned a %T", err)}
}

// recordLoop stores outcomes as they arrive, batching all that are ready. It returns after drain.
func (p *sendPool) recordLoop(ctx context.Context) {
	var batch []Outcome
	for first := range p.outcomes {
		batch = append(batch[:0], first...)
		ended := 1 + len(p.outcomes)
		for range ended - 1 {
			batch = append(batch, <-p.outcomes...)
		}
		p.worker.recordOutcomes(ctx, batch)
		if p.worker.observe != nil {
			p.worker.observe(p.worker.kind, batch)
		}
		p.slotsInUse.Add(int64(-ended))
		p.inFlight.Add(-ended)
		p.worker.wake() // a message may have been waiting for one of these
	}
}

func (p *sendPool) cancel(id string) {
	if cancel, ok := p.cancels.LoadAndDelete(id); ok {
		cancel.(context.CancelFunc)()
	}
}

// drain waits until every attempt has ended and been recorded.
func (p *sendPool) drain() {
	if p.worker.limits.Interruptible {
		p.cancelAll()
	}
	graceTimer := time.AfterFunc(shutdownGrace, p.cancelAll)
	defer graceTimer.Stop()
	p.inFlight.Wait()
	close(p.attempts)
	close(p.outcomes)
}
