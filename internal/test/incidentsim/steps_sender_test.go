package incidentsim

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// These steps stand in for the dispatcher, the providers and the passing of time.

const (
	retryDelay = 20 * time.Second
	longStop   = 30 * time.Minute
	// fullBatch is the size of a claim when the sender is not slow.
	fullBatch = 50
	// maxBatches is more than any story needs to settle.
	maxBatches = 200
)

// An attempt is a claimed message.
type attempt struct {
	*receipt
	id         string
	providerID string
	expired    bool
}

type senderState struct {
	batches int
	// playing holds the pages that have begun, and unreported the texts whose receipts may still come.
	playing, unreported []attempt
	// failed has the ids of the messages that a provider has asked to have again.
	failed         []string
	retriesPending bool
	// readings saves parsing the same words for each recipient.
	readings map[string]reading
}

func (r *runner) claim(channel notify.Kind, limit int) (attempts []attempt) {
	batch, err := r.outbox.Claim(r.ctx, channel, limit)
	for try := 0; err == nil && len(batch.Jobs) == 0 && batch.Next.Equal(r.clock.Now()) && try < maxBatches; try++ {
		batch, err = r.outbox.Claim(r.ctx, channel, limit)
	}
	r.must(err)
	r.sender.batches++
	for i, job := range batch.Jobs {
		to := r.check.recipientAt(address{channel, job.To})
		if to == nil {
			r.check.fail(ruleAudience, "%s is nobody's address on %s", job.To, channel)
			continue
		}
		got := &receipt{reading: r.read(job.Text), to: to, batch: r.sender.batches, batchLimit: limit}
		got.retry = slices.Contains(r.sender.failed, job.ID)
		r.check.attempted(got)
		attempts = append(attempts, attempt{got, job.ID, fmt.Sprintf("%d-%d", got.batch, i), !r.clock.Now().Before(job.Expires)})
	}
	return attempts
}

func (r *runner) read(text string) reading {
	if r.sender.readings == nil {
		r.sender.readings = make(map[string]reading)
	}
	if _, known := r.sender.readings[text]; !known {
		r.sender.readings[text] = read(text)
	}
	return r.sender.readings[text]
}

func (r *runner) record(attempts []attempt, outcomeOf func(attempt) notify.Outcome) {
	outcomes := make([]notify.Outcome, len(attempts))
	for i, a := range attempts {
		if a.expired {
			outcomes[i].Failure = &notify.Failure{Cause: notify.Expired}
		} else {
			outcomes[i] = outcomeOf(a)
		}
		outcomes[i].ID = a.id
	}
	if len(outcomes) > 0 {
		r.must(r.outbox.Record(r.ctx, outcomes))
	}
}

func (r *runner) deliver(a attempt) notify.Outcome {
	r.check.received(a.receipt)
	return r.accepted(a)
}

func (r *runner) accepted(a attempt) notify.Outcome {
	r.logMessage("got", a)
	r.count("sent on " + string(a.to.channel))
	if a.to.channel == notify.SMS {
		r.sender.unreported = append(r.sender.unreported, a)
	}
	return notify.Outcome{Attempted: true, Receipt: notify.Receipt{ProviderID: a.providerID}}
}

func (r *runner) postpone(a attempt) notify.Outcome {
	r.logMessage("deferred", a)
	r.noteFailed(a)
	return notify.Outcome{Attempted: true, Failure: &notify.Failure{Cause: notify.Deferred}, RetryAt: r.clock.Now().Add(retryDelay)}
}

func (r *runner) noteFailed(a attempt) {
	a.to.retried, r.sender.retriesPending = true, true
	r.sender.failed, a.to.missed = append(r.sender.failed, a.id), append(a.to.missed, a.receipt)
}

// send makes a few attempts, one or two to a claim, as a sender does that is at its rate limit.
func (r *runner) send(s step) {
	outcomeOf := r.deliver
	if s.verb == fail {
		outcomeOf = r.postpone
	}
	for _, channel := range s.channels {
		if channel == notify.PA {
			r.finishPages()
		}
		for left := s.count; left > 0; {
			attempts := r.claim(channel, min(left, 1+s.count/4))
			if len(attempts) == 0 {
				break
			}
			r.record(attempts, outcomeOf)
			left -= len(attempts)
		}
	}
}

func (r *runner) speak(step) {
	r.finishPages()
	r.sender.playing = r.claim(notify.PA, fullBatch)
}

func (r *runner) cutPagesShort() {
	if len(r.sender.playing) == 0 {
		return
	}
	withdrawn, err := r.outbox.Withdrawn(r.ctx, notify.PA)
	r.must(err)
	var cut, rest []attempt
	for _, a := range r.sender.playing {
		if slices.Contains(withdrawn, a.id) {
			cut = append(cut, a)
		} else {
			rest = append(rest, a)
		}
	}
	r.sender.playing = rest
	r.record(cut, func(a attempt) notify.Outcome {
		r.logMessage("cut short", a)
		return notify.Outcome{Attempted: true, Failure: &notify.Failure{Cause: notify.Interrupted}, RetryAt: r.clock.Now()}
	})
}

func (r *runner) finishPages() {
	r.record(r.sender.playing, func(a attempt) notify.Outcome {
		r.check.finishedPlaying(a.receipt)
		return r.accepted(a)
	})
	r.sender.playing = nil
}

// report fails the last few texts by receipt. One that failed for good counts as received, since Tocsin can do no more.
func (r *runner) report(s step) {
	split := max(len(r.sender.unreported)-s.count, 0)
	for _, a := range r.sender.unreported[split:] {
		failure := &notify.Failure{Cause: notify.Unreachable}
		if s.verb == lose {
			failure.Cause = notify.Throttled
			r.noteFailed(a)
			r.check.lost(a.receipt)
		}
		r.logMessage(string(s.verb), a)
		r.must(r.outbox.Report(r.ctx, notify.Report{MessageID: a.id, ProviderID: a.providerID, Failure: failure}))
	}
	r.sender.unreported = r.sender.unreported[:split]
}

func (r *runner) wait(s step) {
	r.finishPages()
	r.pass(s.duration)
}

// pass moves the clock, and fires the timers that are then due. Receipts do not come that late.
func (r *runner) pass(d time.Duration) {
	r.advance(d)
	if d > time.Minute {
		r.sender.unreported = nil
	}
	if r.timers {
		_, err := r.drills.Tick(r.ctx)
		r.must(err)
		_, err = r.eoc.Tick(r.ctx)
		r.must(err)
	}
}

// restart is a crash, and rule 6.
func (r *runner) restart(s step) {
	wasPaused, err := r.paused()
	r.must(err)
	alarmBefore, err := r.lastAlarm()
	r.must(err)
	if s.count > 0 {
		for i, a := range r.claim(notify.SMS, s.count) {
			a.to.retried, a.to.missed = true, append(a.to.missed, a.receipt)
			if i == 0 && !a.expired {
				r.deliver(a)
			}
		}
	}
	r.sender.playing, r.sender.unreported, r.check.lastRequeue = nil, nil, r.check.step
	r.advance(s.duration)
	r.start()
	r.must(r.alerts.Recover(r.ctx))

	paused, err := r.paused()
	r.must(err)
	alarmAfter, err := r.lastAlarm()
	r.must(err)
	switch {
	case s.duration > longStop && r.check.setPaused(true) && !paused:
		r.check.fail(rulePause, "messages were queued, but nothing waits for dispatch")
	case paused && !wasPaused && s.duration <= longStop:
		r.check.fail(rulePause, "messages wait for dispatch after a short stop")
	case paused && !wasPaused && alarmAfter <= alarmBefore:
		r.check.fail(ruleAlarm, "messages wait for dispatch, with no alarm")
	case paused:
		r.count("paused")
	}
	r.pass(0)
}

func (r *runner) resolve(s step) {
	paused, err := r.paused()
	if r.must(err); !paused {
		return
	}
	r.must(r.alerts.ResolvePaused(r.ctx, dispatch.caller().Actor, s.verb != discards))
	r.check.setPaused(false)
	r.check.lastRequeue, r.check.lastEvent = r.check.step, r.check.step
	if s.verb == discards {
		r.check.discarded()
	}
	r.must(r.runWorkers())
}

// settle sends everything, retries included. Dispatch resumes whatever is paused.
func (r *runner) settle(s step) {
	r.finishPages()
	r.resolve(s)
	r.drain()
	if r.sender.retriesPending {
		r.advance(retryDelay)
		r.check.afterStep()
		r.drain()
		r.sender.retriesPending = false
	}
	r.check.afterStep()
	r.check.settled()
}

func (r *runner) drain() {
	for _, channel := range channels {
		for batches := 0; ; batches++ {
			attempts := r.claim(channel, fullBatch)
			if len(attempts) == 0 {
				break
			}
			if batches == maxBatches {
				r.check.fail(ruleNoError, "sending on %s never ends", channel)
				return
			}
			r.record(attempts, r.deliver)
		}
	}
}
