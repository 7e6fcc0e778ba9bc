package notify

import (
	"context"
	"slices"
	"sync/atomic"
	"time"
)

const (
	// A worker claims about claimAhead's worth of sending at a time.
	claimAhead = 250 * time.Millisecond
	// Claims start small and grow, so that the first message does not wait for many to be claimed.
	minClaim    = 8
	claimGrowth = 4
	maxClaim    = 1024
	// queueRetryDelay is the wait after the queue itself fails.
	queueRetryDelay = time.Second
)

// A prefetch holds the jobs that a worker has claimed and not started. It claims more when half are gone, so that the
// worker is not idle while a claim is written to disk.
type prefetch struct {
	worker *channelWorker
	jobs   []Job
	// queueChanged is set when the queue may have gained messages since the last claim.
	queueChanged atomic.Bool

	claimSize      int // of the last claim, or 0 to start small
	claimStartedAt time.Time
	claiming       bool
	result         chan Batch
	// queueEmpty is set when the last claim found nothing. claimAgainAt is then when to claim even if not woken.
	queueEmpty   bool
	claimAgainAt time.Time
}

// refill collects a finished claim or starts a new one. It reports whether a claim finished.
func (p *prefetch) refill(ctx context.Context) (ended bool) {
	if p.claiming {
		if len(p.result) == 0 {
			return false
		}
		p.finishClaim()
		return true
	}
	now := p.worker.clock.Now()
	if p.wantsMore(now) {
		p.startClaim(ctx, now)
	}
	return false
}

func (p *prefetch) wantsMore(now time.Time) bool {
	if !p.queueEmpty {
		return len(p.jobs) <= p.claimSize/2
	}
	return len(p.jobs) == 0 && (p.queueChanged.Load() || !p.claimAgainAt.IsZero() && !now.Before(p.claimAgainAt))
}

// nextClaimAt returns when to claim again without a wakeup, or zero for never.
func (p *prefetch) nextClaimAt() time.Time {
	if p.claiming {
		return time.Time{}
	}
	return p.claimAgainAt
}

func (p *prefetch) startClaim(ctx context.Context, now time.Time) {
	p.claimSize = p.nextSize(now.Sub(p.claimStartedAt))
	p.claiming, p.claimStartedAt = true, now
	p.queueChanged.Store(false)
	w, limit := p.worker, p.claimSize
	go func() {
		batch, err := w.queue.Claim(ctx, w.kind, limit)
		if err != nil {
			if ctx.Err() == nil {
				w.log.Error("cannot read the queue", "error", err)
			}
			batch = Batch{Next: w.clock.Now().Add(queueRetryDelay)}
		}
		p.result <- batch
		w.wakeup.Notify()
	}()
}

// nextSize grows while claims are used up quickly, and shrinks when they are not.
func (p *prefetch) nextSize(sinceLastClaim time.Duration) int {
	limits := p.worker.limits
	perMessage := max(limits.Recipients, 1)
	size := p.claimSize
	switch {
	case p.queueEmpty:
	case sinceLastClaim < claimAhead/claimGrowth:
		size *= claimGrowth
	case sinceLastClaim > claimAhead:
		size /= 2
	}
	size = min(max(size, minClaim*perMessage), max(maxClaim, perMessage))
	if limits.PerSecond > 0 {
		// When recipients share messages, claim several messages' worth, or those in a rarer language would go half empty.
		messages := max(limits.PerSecond*claimAhead.Seconds()+1, float64(min(perMessage, claimGrowth)))
		size = int(min(messages*float64(perMessage), float64(size)))
	}
	return size
}

func (p *prefetch) finishClaim() {
	batch := <-p.result
	p.jobs = append(p.jobs, batch.Jobs...)
	p.claiming, p.queueEmpty, p.claimAgainAt = false, len(batch.Jobs) == 0, batch.Next
}

// take removes the first job, and as many that can share its message as the channel allows.
func (p *prefetch) take() []Job {
	taken := []Job{p.jobs[0]}
	p.jobs[0] = Job{} // so that its content can be garbage collected
	p.jobs = p.jobs[1:]
	if p.worker.limits.Recipients > 1 {
		p.jobs = slices.DeleteFunc(p.jobs, func(job Job) bool {
			shares := len(taken) < p.worker.limits.Recipients && taken[0].canShare(job.Message)
			if shares {
				taken = append(taken, job)
			}
			return shares
		})
	}
	return taken
}

// canShare reports whether m and other can be sent as one message with two recipients.
func (m Message) canShare(other Message) bool {
	return m.Calendar == "" && other.Calendar == "" && m.Priority == other.Priority && m.Expires.Equal(other.Expires) &&
		m.Language == other.Language && m.Subject == other.Subject && m.Text == other.Text && m.HTML == other.HTML &&
		slices.Equal(m.History, other.History)
}

// takeAll removes and returns every job, including those of a claim in progress, and resets the claim size.
func (p *prefetch) takeAll() []Job {
	if p.claiming {
		p.finishClaim()
	}
	jobs := p.jobs
	p.jobs, p.claimSize, p.queueEmpty, p.claimAgainAt = nil, 0, false, time.Time{}
	return jobs
}
