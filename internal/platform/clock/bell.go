package clock

import (
	"context"
	"time"
)

// A Bell wakes one goroutine that has run out of work. A ring while it is busy
// is remembered, and many rings count as one.
type Bell chan struct{}

// NewBell returns a bell that has not rung.
func NewBell() Bell { return make(Bell, 1) }

// Ring never blocks.
func (b Bell) Ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// Wait returns when the bell rings, the context ends, or until comes.
// A zero until never comes.
func (b Bell) Wait(ctx context.Context, c Clock, until time.Time) {
	if !until.IsZero() {
		stop := c.At(until, b.Ring)
		defer stop()
	}
	select {
	case <-b:
	case <-ctx.Done():
	}
}
