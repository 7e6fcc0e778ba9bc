package email

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// After a relay refuses a connection, one more is tried after minProbeDelay. Each refused probe doubles the delay.
const (
	minProbeDelay = time.Second
	maxProbeDelay = 30 * time.Second
)

var errNoSlot = errors.New("the relay allows fewer connections than the connections setting, and all of them stayed busy")

// A slotLimiter limits how many senders hold a connection. The limit starts at the configured number, falls to what the
// relay allows, and rises again by probing. Senders wait in order of arrival.
type slotLimiter struct {
	clock      notify.Clock
	configured int
	// maxWait bounds the wait for a slot while the limit is lowered.
	maxWait time.Duration

	mu         sync.Mutex
	limit      int
	inUse      int
	waiting    []chan slot
	probing    bool
	probeAt    time.Time
	probeDelay time.Duration
}

// A slot is the right to use one connection.
type slot struct {
	// probe marks a slot above the limit. Its holder must open a new connection, to find out whether the relay allows it.
	probe bool
}

func newSlotLimiter(config Config) *slotLimiter {
	return &slotLimiter{
		clock: config.Clock, configured: config.Connections, maxWait: config.Timeout,
		limit: config.Connections, probeDelay: minProbeDelay,
	}
}

// acquire waits for a slot. Its error is the context's, or errNoSlot.
func (l *slotLimiter) acquire(ctx context.Context) (slot, error) {
	if err := ctx.Err(); err != nil {
		return slot{}, err
	}
	granted := make(chan slot, 1)
	l.mu.Lock()
	l.waiting = append(l.waiting, granted)
	l.grant()
	mayWaitLong := len(granted) == 0 && l.limit < l.configured
	l.mu.Unlock()

	if mayWaitLong {
		var cancel context.CancelCauseFunc
		ctx, cancel = context.WithCancelCause(ctx)
		defer cancel(nil)
		defer l.clock.At(l.clock.Now().Add(l.maxWait), func() { cancel(errNoSlot) })()
	}
	select {
	case s := <-granted:
		return s, nil
	case <-ctx.Done():
		l.stopWaiting(granted)
		return slot{}, context.Cause(ctx)
	}
}

func (l *slotLimiter) stopWaiting(granted chan slot) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := slices.Index(l.waiting, granted); i >= 0 {
		l.waiting = slices.Delete(l.waiting, i, i+1)
		return
	}
	l.free(<-granted)
}

// grant hands out the free slots, and a probe if one is due. The caller holds mu.
func (l *slotLimiter) grant() {
	for len(l.waiting) > 0 {
		var next slot
		if l.inUse >= l.limit {
			if l.probing || l.inUse >= l.configured || l.clock.Now().Before(l.probeAt) {
				return
			}
			next.probe, l.probing = true, true
		}
		l.inUse++
		l.waiting[0] <- next
		l.waiting = l.waiting[1:]
	}
}

// free takes a slot back. The caller holds mu.
func (l *slotLimiter) free(s slot) {
	l.inUse--
	if s.probe {
		l.probing = false
	}
	l.grant()
}

// release gives a slot back. connected says that the relay took the holder's connection.
func (l *slotLimiter) release(s slot, connected bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case s.probe && connected:
		l.limit, l.probeDelay = min(l.limit+1, l.configured), minProbeDelay
	case s.probe:
		l.probeAt = l.clock.Now().Add(l.probeDelay)
	}
	l.free(s)
}

// releaseRefused gives back a slot whose connection was one too many for the relay, and lowers the limit to the
// connections that remain, of which idle have no sender. It reports whether any remain to wait for.
func (l *slotLimiter) releaseRefused(s slot, idle int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	others := l.inUse - 1 + idle
	if s.probe {
		l.probeDelay = min(2*l.probeDelay, maxProbeDelay)
	}
	l.limit, l.probeAt = max(1, min(l.limit, others)), l.clock.Now().Add(l.probeDelay)
	l.free(s)
	return others > 0
}
