package notify

import "time"

const (
	// catchUpWindow is how late a send may start without lowering the overall rate.
	catchUpWindow = 10 * time.Millisecond
	// jitterMargin allows for requests that reach the provider closer together than they started.
	jitterMargin = 6 * time.Millisecond
)

// A pacer spaces sends evenly. It runs below the rate limit by catchUpWindow and jitterMargin each second, so that no
// one-second window exceeds the limit.
type pacer struct {
	perSecond     float64
	reservedUntil time.Time
}

func (p *pacer) nextStart() time.Time {
	return p.reservedUntil.Add(-catchUpWindow)
}

func (p *pacer) reserve(now time.Time, cost int) {
	if p.perSecond <= 0 {
		return
	}
	interval := time.Duration(float64(cost)/p.perSecond*float64(time.Second+catchUpWindow+jitterMargin)) + time.Nanosecond
	p.reservedUntil = later(p.reservedUntil, now).Add(interval)
}
