package clock

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Fake is a clock that stands still until a test moves it.
type Fake struct {
	mu       sync.Mutex
	now      time.Time
	alarms   []*alarm
	alarmSet chan struct{} // closed and replaced whenever an alarm is set
}

type alarm struct {
	at   time.Time
	wake func()
}

// NewFake returns a clock stopped at now.
func NewFake(now time.Time) *Fake {
	return &Fake{now: now, alarmSet: make(chan struct{})}
}

// Now implements Clock.
func (f *Fake) Now() time.Time {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.now
}

// At implements Clock.
func (f *Fake) At(t time.Time, wake func()) func() {
	set := &alarm{at: t, wake: wake}
	f.mu.Lock()
	f.alarms = append(f.alarms, set)
	slices.SortStableFunc(f.alarms, func(a, b *alarm) int { return a.at.Compare(b.at) })
	close(f.alarmSet)
	f.alarmSet = make(chan struct{})
	f.mu.Unlock()
	f.Advance(0)

	return func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.alarms = slices.DeleteFunc(f.alarms, func(a *alarm) bool { return a == set })
	}
}

// Advance moves the clock forward and sounds the alarms that have come due.
func (f *Fake) Advance(d time.Duration) {
	f.mu.Lock()
	f.now = f.now.Add(d)
	var due []*alarm
	for len(f.alarms) > 0 && !f.alarms[0].at.After(f.now) {
		due = append(due, f.alarms[0])
		f.alarms = f.alarms[1:]
	}
	f.mu.Unlock()
	for _, a := range due {
		a.wake()
	}
}

// Step waits until an alarm is set no more than horizon ahead, then moves the clock to it.
func (f *Fake) Step(ctx context.Context, horizon time.Duration) error {
	for {
		f.mu.Lock()
		alarmSet := f.alarmSet
		pending := len(f.alarms) > 0
		var ahead time.Duration
		if pending {
			ahead = max(f.alarms[0].at.Sub(f.now), 0)
		}
		f.mu.Unlock()

		if pending && ahead <= horizon {
			f.Advance(ahead)
			return nil
		}
		select {
		case <-alarmSet:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
