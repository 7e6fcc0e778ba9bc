package clock

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Fake is a clock that stands still until a test moves it.
type Fake struct {
	mu         sync.Mutex
	now        time.Time
	timers     []*fakeTimer
	timerAdded chan struct{} // closed and replaced whenever a timer is set
}

type fakeTimer struct {
	at   time.Time
	wake func()
}

// NewFake returns a clock stopped at now.
func NewFake(now time.Time) *Fake {
	return &Fake{now: now, timerAdded: make(chan struct{})}
}

// Now implements Clock.
func (f *Fake) Now() time.Time {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.now
}

// At implements Clock.
func (f *Fake) At(t time.Time, wake func()) func() {
	timer := &fakeTimer{at: t, wake: wake}
	f.mu.Lock()
	f.timers = append(f.timers, timer)
	slices.SortStableFunc(f.timers, func(a, w *fakeTimer) int { return a.at.Compare(w.at) })
	close(f.timerAdded)
	f.timerAdded = make(chan struct{})
	f.mu.Unlock()
	f.Advance(0)

	return func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.timers = slices.DeleteFunc(f.timers, func(a *fakeTimer) bool { return a == timer })
	}
}

// Advance moves the clock forward and fires the timers that are due.
func (f *Fake) Advance(d time.Duration) {
	f.mu.Lock()
	f.now = f.now.Add(d)
	var due []*fakeTimer
	for len(f.timers) > 0 && !f.timers[0].at.After(f.now) {
		due = append(due, f.timers[0])
		f.timers = f.timers[1:]
	}
	f.mu.Unlock()
	for _, a := range due {
		a.wake()
	}
}

// SetBack sets the wall clock back. Like the system's, each timer still has as long to run as it had.
func (f *Fake) SetBack(d time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.now = f.now.Add(-d)
	for _, timer := range f.timers {
		timer.at = timer.at.Add(-d)
	}
}

// Step waits until a timer is set no more than horizon ahead, then moves the clock to it.
func (f *Fake) Step(ctx context.Context, horizon time.Duration) error {
	for {
		f.mu.Lock()
		timerAdded := f.timerAdded
		pending := len(f.timers) > 0
		var ahead time.Duration
		if pending {
			ahead = max(f.timers[0].at.Sub(f.now), 0)
		}
		f.mu.Unlock()

		if pending && ahead <= horizon {
			f.Advance(ahead)
			return nil
		}
		select {
		case <-timerAdded:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
