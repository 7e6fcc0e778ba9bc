package notify

import (
	"math/bits"
	"time"
)

// A provider can fail many messages and still deliver others, so that no long run of failures ever gives it away.

const (
	// resultWindow is how many of a provider's latest first attempts are weighed together.
	resultWindow = 64
	// Failures are spread if there are minSpreadFailures of them, in minSpreadRuns separate runs, and they make up a third
	// of the results. A block of dead addresses is one run, or a few when probes are mixed in.
	minSpreadFailures = 8
	minSpreadRuns     = 5
	// maxPartialAttempts bounds what is spent on a message that such a provider keeps refusing, since the address may be
	// at fault after all. If three attempts in four fail, it leaves 1 message in 100 unsent.
	maxPartialAttempts = 16
)

// recentResults holds one bit for each of the latest first attempts, set if it failed. The lowest bit is the newest.
type recentResults uint64

func (r *recentResults) addSuccesses(count int) { *r <<= min(count, resultWindow) }
func (r *recentResults) addFailure()            { *r = *r<<1 | 1 }

func (r recentResults) failuresAreSpread() bool {
	failures, runs := bits.OnesCount64(uint64(r)), bits.OnesCount64(uint64(r&^(r<<1)))
	return failures >= minSpreadFailures && runs >= minSpreadRuns && 3*failures >= bits.Len64(uint64(r))
}

// A partialFault is the evidence against a provider that goes on delivering some messages.
type partialFault struct {
	// refusals counts the reports that blame the sender, whatever succeeds between them. One carrier's daily cap is like that.
	refusals int
	// spread is set once failures of any kind have been spread among the successes.
	spread bool
	// since is when the first failure happened that may belong to it.
	since, lastAt time.Time
	last          Failure
}

func (f *partialFault) concluded() bool { return f.spread || f.refusals >= failingAfter }

// observePartial weighs a failure whatever has succeeded around it, and reports whether it counts against the provider.
func (p *ProviderHealth) observePartial(now time.Time, s *stage, r Result, isNew bool) (counted bool) {
	cause, fault := r.Failure.Cause, &p.partial
	if cause.namesAddress() || cause == Throttled { // rosters have many dead numbers, and the rate has its own rule
		if isNew {
			s.recent.addSuccesses(1)
		}
		return false
	}
	if !isNew && fault.lastAt.IsZero() {
		return false
	}
	if !fault.concluded() && fault.refusals == 0 && p.requests.recent|p.reports.recent == 0 {
		fault.since = now
	}
	blamesSender := r.Reported && cause == Misconfigured
	if isNew {
		s.recent.addFailure()
		fault.spread = fault.spread || s.recent.failuresAreSpread()
		if blamesSender {
			fault.refusals++
		}
	}
	counted = fault.spread || blamesSender && fault.refusals > 0
	if counted || isNew && fault.refusals == 0 {
		fault.last, fault.lastAt = *r.Failure, now
	}
	if fault.spread {
		p.excuseRefusals()
	}
	return counted
}

// expirePartial forgets the evidence once it is old, and the spread once a whole window has succeeded.
func (p *ProviderHealth) expirePartial(now time.Time) {
	if now.Sub(p.partial.lastAt) > reportsExpireAfter {
		p.partial, p.requests.recent, p.reports.recent = partialFault{}, 0, 0
	}
	if p.requests.recent|p.reports.recent == 0 {
		p.partial.spread = false
	}
}

func (p *ProviderHealth) excuseRefusals() {
	p.review.ExcuseRefusalsSince = p.partial.since
	p.reviewDue.Store(true)
}

// ExcusesRefusal reports whether a message that failed in this way is requeued by Review.ExcuseRefusalsSince.
// Temporary failures are retried anyway, and unconfirmed ones keep their limit while other messages get through.
func ExcusesRefusal(cause Cause, attempts int) bool {
	return (cause == Rejected || cause == Filtered) && attempts < maxPartialAttempts
}
