package notify

import (
	"math/bits"
	"slices"
	"time"
)

// A provider can fail many messages and still deliver others, so that no long run of failures ever gives it away.

const (
	// resultWindow is how many of a provider's latest first attempts are weighed together.
	resultWindow = 64
	// A provider is suspected when a quarter of them have failed, in a few separate runs. That is not proof, since the
	// receipts of one block of dead addresses can arrive mixed with others.
	suspectFailures, suspectRuns = 4, 3
	// It is blamed once it takes messages that it had refused, or once more have failed than a classroom has people.
	provingSuccesses           = 2
	blamedFailures, blamedRuns = 26, 8
	// These bound what is spent on a message that it keeps refusing, since the address may be at fault after all.
	attemptsIfSuspected, attemptsIfBlamed = 3, 12
	// hastenInterval is how often the waiting messages get an early turn, while the provider keeps taking some of them.
	hastenInterval = 3 * time.Second
)

// recentResults holds one bit for each of the latest first attempts, set if it failed. The lowest bit is the newest.
type recentResults uint64

func (r *recentResults) addSuccesses(count int) { *r <<= min(count, resultWindow) }
func (r *recentResults) addFailure()            { *r = *r<<1 | 1 }

// hasSpread reports whether there are this many failures, in this many runs, and they are a quarter of the results.
func (r recentResults) hasSpread(minFailures, minRuns int) bool {
	failures, runs := bits.OnesCount64(uint64(r)), bits.OnesCount64(uint64(r&^(r<<1)))
	return failures >= minFailures && runs >= minRuns && 4*failures >= bits.Len64(uint64(r))
}

// A partialFault is the evidence against a provider that goes on delivering some messages.
type partialFault struct {
	// refusals counts the reports that blame the sender, whatever succeeds between them. One carrier's daily cap is like that.
	refusals int
	// suspected and blamed are the conclusions from failures of any kind that are spread among successes.
	suspected, blamed bool
	// taken counts the messages that it refused while it was not failing outright, and took later.
	taken               int
	takenAt, hastenedAt time.Time
	// since is when the first failure happened that may belong to it.
	since, lastAt time.Time
	last          Failure
}

func (f *partialFault) concluded() bool { return f.blamed || f.refusals >= failingAfter }

// intermittent reports whether trying again has lately worked. Pausing would then only delay people.
func (f *partialFault) intermittent(now time.Time) bool {
	return f.blamed && now.Sub(f.takenAt) < recentSuccess/2
}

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
		*fault = partialFault{since: now}
	}
	blamesSender := r.Reported && cause == Misconfigured
	if isNew {
		s.recent.addFailure()
		fault.suspected = fault.suspected || s.recent.hasSpread(suspectFailures, suspectRuns)
		fault.blamed = fault.blamed || s.recent.hasSpread(blamedFailures, blamedRuns)
		if blamesSender {
			fault.refusals++
		}
	}
	counted = fault.blamed || blamesSender && fault.refusals > 0
	if counted || isNew && fault.refusals == 0 {
		fault.last, fault.lastAt = *r.Failure, now
	}
	p.excuseRefusals()
	return counted
}

// observeTaken notes that the provider has taken a message that it had failed.
func (p *ProviderHealth) observeTaken(now time.Time) {
	fault := &p.partial
	if !fault.suspected {
		return
	}
	fault.taken, fault.takenAt = fault.taken+1, now
	if !fault.blamed && fault.taken >= provingSuccesses {
		fault.blamed = true
		if p.onFailure != nil {
			p.onFailure()
		}
	}
	if fault.blamed && now.Sub(fault.hastenedAt).Abs() >= hastenInterval {
		fault.hastenedAt, p.review.Intermittent = now, true
		p.excuseRefusals()
	}
}

// expirePartial forgets the evidence once it is old, and the conclusions once a whole window has succeeded.
func (p *ProviderHealth) expirePartial(now time.Time) {
	if now.Sub(p.partial.lastAt) > reportsExpireAfter {
		p.partial, p.requests.recent, p.reports.recent = partialFault{}, 0, 0
	}
	if p.requests.recent|p.reports.recent == 0 {
		p.partial.suspected, p.partial.blamed = false, false
	}
}

func (p *ProviderHealth) excuseRefusals() {
	if !p.partial.suspected {
		return
	}
	p.review.Refusals = Refusals{Since: p.partial.since, Blamed: p.partial.blamed}
	p.reviewDue.Store(true)
}

// Refusals says which failures to put down to a provider that fails only some messages.
type Refusals struct {
	Since time.Time
	// Blamed is set once the provider is more than suspected. Until then, a failure that is left out may yet be included.
	Blamed bool
}

// Includes reports whether a message that failed in this way is one of them. Unconfirmed messages are not, so that they
// keep their limit while other messages get through.
func (r Refusals) Includes(cause Cause, attempts int) bool {
	mayPass := slices.Contains([]Cause{Rejected, Filtered, Misconfigured, Unavailable}, cause)
	return mayPass && (attempts < attemptsIfSuspected || r.Blamed && attempts < attemptsIfBlamed)
}
