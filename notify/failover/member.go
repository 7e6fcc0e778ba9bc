package failover

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

const (
	// tolerance is how many failures in a row set a member aside. Fewer cost little, since another takes over at once.
	tolerance = 3
	firstRest = time.Second
	lastRest  = 30 * time.Second
	// distrust is how long it counts for nothing that a provider takes messages, after it has dropped one over our settings.
	distrust = time.Minute
)

// A Member is a channel whose health is kept. While it is well, that costs a send one atomic load.
type Member struct {
	notify.Channel
	name      string
	clock     notify.Clock
	onFailure func()
	failing   atomic.Bool

	mu     sync.Mutex
	health Health
	// rests counts the times that it has been set aside since it last took a message.
	rests                    int
	restUntil, distrustUntil time.Time
}

// Health is how a provider has been answering. Trouble with one address is no part of it.
type Health struct {
	// Failures counts those since the provider last took a message, the first of which was at Since.
	Failures int
	Since    time.Time
	// Last is the latest failure, at LastAt. Both outlast a recovery.
	Last   notify.Failure
	LastAt time.Time
	// TookSince is set once it has taken a message after Last, even if it may yet drop that one.
	TookSince bool
}

// NewMember wraps a channel. Its name decides which addresses it usually serves, so it
// should not change. onFailure, which may be nil, is called after each failure and must not block.
func NewMember(name string, channel notify.Channel, c notify.Clock, onFailure func()) *Member {
	return &Member{Channel: channel, name: name, clock: clock.OrSystem(c), onFailure: onFailure}
}

// Name returns the member's name.
func (m *Member) Name() string { return m.name }

// Health returns how the provider has been answering.
func (m *Member) Health() Health {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.health
}

// Send implements notify.Channel.
func (m *Member) Send(ctx context.Context, message notify.Message) (notify.Receipt, error) {
	receipt, err := m.Channel.Send(ctx, message)
	if err == nil {
		if m.failing.Load() {
			m.succeed()
		}
	} else if failure, ok := errors.AsType[*notify.Failure](err); ok && blamesProvider(failure.Cause) {
		// An unconfirmed message cannot be passed on at once, and its retry must not come back here.
		m.fail(*failure, failure.Cause == notify.Unconfirmed)
	}
	return receipt, err
}

// Dropped notes that the provider gave up on a message after taking it.
func (m *Member) Dropped(failure *notify.Failure) {
	if failure.Cause != notify.Misconfigured {
		return // a full queue passes, and the rest concern one address
	}
	m.mu.Lock()
	m.distrustUntil = m.clock.Now().Add(distrust)
	m.restUntil = later(m.restUntil, m.clock.Now().Add(lastRest))
	m.rests++
	m.mu.Unlock()
	m.fail(*failure, true)
}

func blamesProvider(cause notify.Cause) bool {
	return tookNothing(cause) || cause == notify.Unconfirmed
}

// tookNothing reports whether another provider can be tried with no risk of a duplicate.
func tookNothing(cause notify.Cause) bool {
	return cause == notify.Unavailable || cause == notify.Throttled || cause == notify.Misconfigured
}

func (m *Member) succeed() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.health.TookSince = true
	if m.clock.Now().Before(m.distrustUntil) {
		return
	}
	m.failing.Store(false)
	m.health.Failures, m.rests = 0, 0
	m.health.Since, m.restUntil = time.Time{}, time.Time{}
}

func (m *Member) fail(failure notify.Failure, grave bool) {
	if m.onFailure != nil {
		defer m.onFailure()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.clock.Now()
	m.failing.Store(true)
	if m.health.Failures == 0 {
		m.health.Since = now
	}
	m.health.Failures++
	m.health.Last, m.health.LastAt, m.health.TookSince = failure, now, false

	// Requests that were already in flight when a rest began do not lengthen it.
	if (grave || m.rests > 0 || m.health.Failures >= tolerance) && !now.Before(m.restUntil) {
		m.restUntil = now.Add(min(firstRest<<min(m.rests, 10), lastRest))
		m.rests++
	}
}

// aside reports whether the member is set aside, and if so when it may be given a message on trial.
func (m *Member) aside() (aside bool, until time.Time) {
	if !m.failing.Load() {
		return false, time.Time{}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.rests > 0, m.restUntil
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
