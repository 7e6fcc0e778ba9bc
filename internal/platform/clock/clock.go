// Package clock provides an injectable clock, so that tests control time, and a Wakeup for idle workers.
package clock

import (
	"context"
	"time"
)

// A Clock tells the time and sets timers. A timer takes a time, not a duration, so a test
// that moves the clock cannot race with the code that sets it.
type Clock interface {
	Now() time.Time
	// At calls wake, which must not block, once t has come. stop cancels the call.
	At(t time.Time, wake func()) (stop func())
}

// System is the real clock.
type System struct{}

// Now implements Clock.
func (System) Now() time.Time { return time.Now() }

// At implements Clock.
func (System) At(t time.Time, wake func()) func() {
	timer := time.AfterFunc(time.Until(t), wake)
	return func() { timer.Stop() }
}

// OrSystem returns c, or the real clock if c is nil.
func OrSystem(c Clock) Clock {
	if c == nil {
		return System{}
	}
	return c
}

// SleepUntil returns nil once t has come, or the context's error if it ends first.
func SleepUntil(ctx context.Context, c Clock, t time.Time) error {
	if !c.Now().Before(t) {
		return ctx.Err()
	}
	due := make(chan struct{})
	stop := c.At(t, func() { close(due) })
	defer stop()
	select {
	case <-due:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
