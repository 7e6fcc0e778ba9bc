package notify

import (
	"log/slog"
	"sync"
	"time"
)

const (
	minRetryDelay = 250 * time.Millisecond
	maxRetryDelay = 30 * time.Second
	minPause      = 100 * time.Millisecond
	maxPause      = 5 * time.Second
	// maxUnconfirmed limits the duplicates that one person can get from a provider that never confirms.
	maxUnconfirmed = 4
	// outageThreshold is how many failures in a row show that the fault is not in one message.
	outageThreshold = 5
)

// retryAt returns when to try the job again, or zero for never.
func retryAt(now time.Time, job Job, failure *Failure) time.Time {
	if failure == nil || !failure.Cause.Temporary() {
		return time.Time{}
	}
	if failure.Cause == Unconfirmed && job.Doubts+1 >= maxUnconfirmed {
		return time.Time{}
	}
	return now.Add(exponentialDelay(minRetryDelay, job.Attempts, maxRetryDelay))
}

func exponentialDelay(initial time.Duration, doublings int, limit time.Duration) time.Duration {
	return min(initial<<min(doublings, 20), limit)
}

// A channelBackoff pauses a whole channel while its provider is failing or throttling, for longer each time.
type channelBackoff struct {
	log *slog.Logger

	mu       sync.Mutex
	failures int // in a row
	pauses   int // since the last success
	resumeAt time.Time
}

func (b *channelBackoff) observe(now time.Time, failure *Failure) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if failure == nil {
		if b.failures >= outageThreshold {
			b.log.Info("the provider is taking messages again")
		}
		b.failures, b.pauses = 0, 0
		return
	}
	switch failure.Cause {
	case Throttled, Unavailable, Misconfigured, Unconfirmed:
		b.failures++
	default:
		return
	}
	// Requests that were already in flight when the pause began do not lengthen it.
	if now.Before(b.resumeAt) || failure.Cause != Throttled && b.failures < outageThreshold {
		return
	}
	pause := exponentialDelay(minPause, b.pauses, maxPause)
	b.pauses++
	b.resumeAt = now.Add(pause)
	b.log.Warn("pausing", "for", pause, "because", failure.Error())
}

func (b *channelBackoff) pausedUntil() time.Time {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.resumeAt
}

func (b *channelBackoff) endPause() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.resumeAt = time.Time{}
}
