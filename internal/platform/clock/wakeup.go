package clock

import (
	"context"
	"time"
)

// A Wakeup wakes one goroutine that has run out of work. A notification sent while it is
// busy is remembered, and several count as one.
type Wakeup chan struct{}

// NewWakeup returns a Wakeup with no notification pending.
func NewWakeup() Wakeup { return make(Wakeup, 1) }

// Notify wakes the waiting goroutine. It never blocks.
func (w Wakeup) Notify() {
	select {
	case w <- struct{}{}:
	default:
	}
}

// Wait returns when notified, when ctx ends, or at until. A zero until means no deadline.
func (w Wakeup) Wait(ctx context.Context, c Clock, until time.Time) {
	if !until.IsZero() {
		stop := c.At(until, w.Notify)
		defer stop()
	}
	select {
	case <-w:
	case <-ctx.Done():
	}
}
