package notify

import (
	"math"
	"time"
)

const (
	// minThrottled is how many messages must be throttled before the rate is lowered. Fewer are only retried.
	minThrottled = 3
	// throttleMemory is how long a throttled message counts while waiting to get through.
	throttleMemory = 30 * time.Second
	// A lowered rate doubles in doublingTime, and is forgotten after loweredFor.
	doublingTime = 5 * time.Second
	loweredFor   = time.Minute
	// minRate keeps a trickle going. A provider with no stated limit is taken to allow at least assumedRate.
	minRate     = 0.5
	assumedRate = 20
)

// A rateLimit lowers a provider's rate when it throttles. A message that is throttled and later gets through shows that
// the rate was at fault. An address that is always throttled shows nothing, and so slows nobody else.
type rateLimit struct {
	allowed float64

	// These count from the first throttled message since the rate was last lowered.
	countingSince       time.Time
	requests, throttled int

	lowered   float64
	loweredAt time.Time
}

func (r *rateLimit) active(now time.Time) bool {
	return now.Sub(r.countingSince) < throttleMemory || now.Sub(r.loweredAt) < loweredFor
}

func (r *rateLimit) countRequest() { r.requests++ }

func (r *rateLimit) countThrottled(now time.Time, isNew bool) {
	if !isNew {
		return
	}
	if now.Sub(r.countingSince) >= throttleMemory {
		r.countingSince, r.requests, r.throttled = now, 1, 0
	}
	r.throttled++
}

func (r *rateLimit) suspect(now time.Time) bool {
	return r.throttled >= minThrottled && now.Sub(r.countingSince) < throttleMemory
}

// lower cuts the rate by the share of requests that were throttled, and by half at most.
func (r *rateLimit) lower(now time.Time) {
	if !r.suspect(now) {
		return
	}
	rate := r.current(now)
	if rate == 0 {
		rate = max(float64(r.requests)/max(now.Sub(r.countingSince), minRetryDelay).Seconds(), assumedRate)
	}
	kept := max(1-float64(r.throttled)/float64(r.requests), 0.5)
	*r = rateLimit{allowed: r.allowed, lowered: max(rate*kept, minRate), loweredAt: now}
}

// current returns zero for no limit.
func (r *rateLimit) current(now time.Time) float64 {
	elapsed := max(now.Sub(r.loweredAt), 0)
	if elapsed >= loweredFor {
		return r.allowed
	}
	rate := r.lowered * math.Exp2(elapsed.Seconds()/doublingTime.Seconds())
	if r.allowed > 0 {
		return min(rate, r.allowed)
	}
	return rate
}

// Rate returns the rate at which to send now, or zero for no limit.
func (p *ProviderHealth) Rate(now time.Time) float64 {
	if !p.troubled.Load() {
		return p.allowed
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.rate.current(now)
}

// SuspectsRate reports whether a queue should retry a throttled message out of turn, to show whether the rate is too high.
func (all Providers) SuspectsRate(now time.Time) (suspect bool) {
	for _, p := range all {
		p.inspect(func(*failureRun) { suspect = suspect || p.rate.suspect(now) })
	}
	return suspect
}

// ConfirmThrottling records that another provider has taken a message that this one had just throttled.
func (p *ProviderHealth) ConfirmThrottling(now time.Time) {
	p.update(now, func() { p.rate.lower(now) })
}
