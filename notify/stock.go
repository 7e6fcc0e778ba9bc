package notify

import (
	"context"
	"slices"
	"sync/atomic"
	"time"
)

const (
	// A lane claims about claimAhead's worth of sending at a time.
	claimAhead = 250 * time.Millisecond
	// Claims start small and grow, so that the first message does not wait for many to be claimed.
	firstClaim  = 8
	claimGrowth = 4
	maxClaim    = 1024
	// queueRetry is the wait after the queue itself fails.
	queueRetry = time.Second
)

// A stock is the jobs that a lane has claimed and not started. It asks for more
// when half are gone, so that the lane does not stand idle while a claim reaches the disk.
type stock struct {
	lane *lane
	jobs []Job
	// news is set when the queue may have something that it had not at the last claim.
	news atomic.Bool

	size    int // of the last claim, or 0 to start small
	askedAt time.Time
	asking  bool
	answer  chan Batch
	// dry is set when the last claim found nothing, and due is then when to ask even with no news.
	dry bool
	due time.Time
}

// replenish takes in a claim that has ended, or starts one. It reports whether one ended.
func (s *stock) replenish(ctx context.Context) (ended bool) {
	if s.asking {
		if len(s.answer) == 0 {
			return false
		}
		s.receive()
		return true
	}
	now := s.lane.clock.Now()
	if s.wantsMore(now) {
		s.ask(ctx, now)
	}
	return false
}

func (s *stock) wantsMore(now time.Time) bool {
	if !s.dry {
		return len(s.jobs) <= s.size/2
	}
	return len(s.jobs) == 0 && (s.news.Load() || !s.due.IsZero() && !now.Before(s.due))
}

// nextLook returns when an empty stock may fill without the bell ringing, or zero.
func (s *stock) nextLook() time.Time {
	if s.asking {
		return time.Time{}
	}
	return s.due
}

func (s *stock) ask(ctx context.Context, now time.Time) {
	s.size = s.nextSize(now.Sub(s.askedAt))
	s.asking, s.askedAt = true, now
	s.news.Store(false)
	l, most := s.lane, s.size
	go func() {
		batch, err := l.queue.Claim(ctx, l.kind, most)
		if err != nil {
			if ctx.Err() == nil {
				l.log.Error("cannot read the queue", "error", err)
			}
			batch = Batch{Next: l.clock.Now().Add(queueRetry)}
		}
		s.answer <- batch
		l.bell.Notify()
	}()
}

// nextSize grows while claims are used up quickly, and shrinks when they are not.
func (s *stock) nextSize(lasted time.Duration) int {
	limits := s.lane.limits
	each := max(limits.Recipients, 1)
	size := s.size
	switch {
	case s.dry:
	case lasted < claimAhead/claimGrowth:
		size *= claimGrowth
	case lasted > claimAhead:
		size /= 2
	}
	size = min(max(size, firstClaim*each), max(maxClaim, each))
	if limits.PerSecond > 0 {
		// Where messages are shared, a few messages' worth, or those in a rarer language would go half empty.
		messages := max(limits.PerSecond*claimAhead.Seconds()+1, float64(min(each, claimGrowth)))
		size = int(min(messages*float64(each), float64(size)))
	}
	return size
}

func (s *stock) receive() {
	batch := <-s.answer
	s.jobs = append(s.jobs, batch.Jobs...)
	s.asking, s.dry, s.due = false, len(batch.Jobs) == 0, batch.Next
}

// take removes the first job, and as many that can share its message as the channel allows.
func (s *stock) take() []Job {
	taken := []Job{s.jobs[0]}
	s.jobs[0] = Job{} // so that its words can be freed
	s.jobs = s.jobs[1:]
	if s.lane.limits.Recipients > 1 {
		s.jobs = slices.DeleteFunc(s.jobs, func(job Job) bool {
			shares := len(taken) < s.lane.limits.Recipients && taken[0].canShare(job.Message)
			if shares {
				taken = append(taken, job)
			}
			return shares
		})
	}
	return taken
}

// canShare reports whether one message could stand for both.
func (m Message) canShare(other Message) bool {
	return m.Calendar == "" && other.Calendar == "" && m.Priority == other.Priority && m.Expires.Equal(other.Expires) &&
		m.Language == other.Language && m.Subject == other.Subject && m.Text == other.Text && m.HTML == other.HTML
}

// empty returns every job, those of a claim under way too, and starts afresh.
func (s *stock) empty() []Job {
	if s.asking {
		s.receive()
	}
	jobs := s.jobs
	s.jobs, s.size, s.dry, s.due = nil, 0, false, time.Time{}
	return jobs
}
