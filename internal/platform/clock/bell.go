package clock

import (
	"context"
	"time"
)

// A Wakeup wakes one goroutine that has run out of work. A ring while it is busy
// is remembered, and many rings count as one.
type Wakeup chan struct{}

// NewWakeup returns a bell that has not rung.
func NewWakeup() Wakeup { return make(Wakeup, 1) }

// Notify never blocks.
func (b Wakeup) Notify() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// Wait returns when the bell rings, the context ends, or until comes.
// A zero until never comes.
func (b Wakeup) Wait(ctx context.Context, c Clock, until time.Time) {
	if !until.IsZero() {
		stop := c.At(until, b.Notify)
		defer stop()
	}
	select {
	case <-b:
	case <-ctx.Done():
	}
}
