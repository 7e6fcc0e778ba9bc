package email

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

// tryAcquire returns a slot if one is free now.
func tryAcquire(l *slotLimiter) (slot, bool) {
	granted := make(chan slot, 1)
	l.mu.Lock()
	l.waiting = append(l.waiting, granted)
	l.grant()
	l.mu.Unlock()
	if len(granted) == 0 {
		l.stopWaiting(granted)
		return slot{}, false
	}
	return <-granted, true
}

// fillTo takes every free slot, as a relay that allows so many connections would answer, and returns how many it refused.
func fillTo(l *slotLimiter, allowed int) (refused int) {
	for {
		s, ok := tryAcquire(l)
		switch {
		case !ok:
			return refused
		case l.inUse > allowed:
			l.releaseRefused(s, 0)
			refused++
		case s.probe:
			l.release(s, true)
		}
	}
}

func TestTheLimitSettlesOnTheRelaysAndProbesUpward(t *testing.T) {
	now := clock.NewFake(noon)
	l := newSlotLimiter(Config{Connections: 8, Clock: now})
	refused := 0
	for range 300 {
		refused += fillTo(l, 2)
		if l.inUse != 2 {
			t.Fatalf("%d connections are in use, want the relay's 2", l.inUse)
		}
		now.Advance(time.Second)
	}
	// At 0, 1, 3, 7, 15 and 31 seconds, and then every 30.
	if refused != 14 {
		t.Errorf("%d connections were refused in five minutes, want 14", refused)
	}
	now.Advance(maxProbeDelay)
	if fillTo(l, 100); l.inUse != 8 {
		t.Errorf("%d connections are in use once the relay allows more, want the configured 8", l.inUse)
	}
}

func TestAWaitForALoweredLimitEnds(t *testing.T) {
	l := newSlotLimiter(Config{Connections: 2, Clock: clock.NewFake(noon)})
	fillTo(l, 1)
	l.clock, l.probeAt = instantClock{}, time.Now().AddDate(100, 0, 0)
	if _, err := l.acquire(context.Background()); !errors.Is(err, errNoSlot) || len(l.waiting) > 0 {
		t.Errorf("got %v with %d waiting, want errNoSlot and none", err, len(l.waiting))
	}
}

func TestARelayThatRefusesEveryConnectionFailsEverySender(t *testing.T) {
	s := startScriptedRelay(t, None, func(stage string, _ int) string {
		return respondAt(greeting, 0, "421 4.7.0 Error: too many connections")(stage, 0)
	})
	channel := newChannel(t, s.config)
	failures := make(chan error)
	for range defaultConnections {
		go func() { failures <- send(t, channel, recipient) }()
	}
	for range defaultConnections {
		wantFailure(t, <-failures, notify.Throttled, "too many connections")
	}
}
