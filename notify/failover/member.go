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
	// failureThreshold is how many failures in a row suspend a member. Fewer cost little, since another member takes
	// over at once.
	failureThreshold = 3
	minCooldown      = time.Second
	maxCooldown      = 30 * time.Second
	// probationPeriod is how long accepted messages do not count as recovery, after a provider has dropped one because
	// of our settings.
	probationPeriod = time.Minute
)

// A Member wraps a channel and tracks its health. While it is healthy, that adds one atomic load to a send.
type Member struct {
	notify.Channel
	name      string
	clock     notify.Clock
	onFailure func()
	failing   atomic.Bool

	mu     sync.Mutex
	health Health
	// cooldowns counts its suspensions since it last accepted a message.
	cooldowns                     int
	cooldownUntil, probationUntil time.Time
}

// Health is a provider's recent record of failures. Failures that concern only one address do not count.
type Health struct {
	// Failures counts the failures since the provider last accepted a message. Since is when the first of them happened.
	Failures int
	Since    time.Time
	// Last is the latest failure, and LastAt is its time. Both are kept after a recovery.
	Last   notify.Failure
	LastAt time.Time
	// TookSince is true if the provider has accepted a message since Last, even if it may still drop that message.
	TookSince bool
}

// NewMember wraps a channel. Its name decides which addresses it usually serves, so it
// should not change. onFailure, which may be nil, is called after each failure and must not block.
func NewMember(name string, channel notify.Channel, c notify.Clock, onFailure func()) *Member {
	return &Member{Channel: channel, name: name, clock: clock.OrSystem(c), onFailure: onFailure}
}

// Name returns the member's name.
func (m *Member) Name() string { return m.name }

// Health returns the provider's current health.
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
			m.recordSuccess()
		}
	} else if failure, ok := errors.AsType[*notify.Failure](err); ok && isProviderFault(failure.Cause) {
		// An unconfirmed message cannot fail over at once, so suspend this member to send the retry elsewhere.
		m.recordFailure(*failure, failure.Cause == notify.Unconfirmed)
	}
	return receipt, err
}

// Dropped records that the provider accepted a message and later failed it. If the cause is notify.Misconfigured, the
// member is suspended. Other causes are ignored.
func (m *Member) Dropped(failure *notify.Failure) {
	if failure.Cause != notify.Misconfigured {
		return // a full queue is temporary, and the other causes concern one address
	}
	m.mu.Lock()
	m.probationUntil = m.clock.Now().Add(probationPeriod)
	m.cooldownUntil = later(m.cooldownUntil, m.clock.Now().Add(maxCooldown))
	m.cooldowns++
	m.mu.Unlock()
	m.recordFailure(*failure, true)
}

func isProviderFault(cause notify.Cause) bool {
	return isSafeToFailOver(cause) || cause == notify.Unconfirmed
}

// isSafeToFailOver reports whether another provider can be tried with no risk of a duplicate.
func isSafeToFailOver(cause notify.Cause) bool {
	return cause == notify.Unavailable || cause == notify.Throttled || cause == notify.Misconfigured
}

func (m *Member) recordSuccess() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.health.TookSince = true
	if m.clock.Now().Before(m.probationUntil) {
		return
	}
	m.failing.Store(false)
	m.health.Failures, m.cooldowns = 0, 0
	m.health.Since, m.cooldownUntil = time.Time{}, time.Time{}
}

func (m *Member) recordFailure(failure notify.Failure, suspendNow bool) {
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

	// Requests that were already in flight when a cooldown began do not lengthen it.
	if (suspendNow || m.cooldowns > 0 || m.health.Failures >= failureThreshold) && !now.Before(m.cooldownUntil) {
		m.cooldownUntil = now.Add(min(minCooldown<<min(m.cooldowns, 10), maxCooldown))
		m.cooldowns++
	}
}

// suspension reports whether the member is suspended, and if so when it may be given a trial message.
func (m *Member) suspension() (suspended bool, until time.Time) {
	if !m.failing.Load() {
		return false, time.Time{}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.cooldowns > 0, m.cooldownUntil
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
