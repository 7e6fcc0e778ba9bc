package failover

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

// A Member wraps a channel, and tells the retry policy what becomes of each message. While it is healthy, that takes no lock.
type Member struct {
	notify.Channel
	name   string
	clock  notify.Clock
	health *notify.ProviderHealth
}

// Health is a provider's recent record of failures. Status has the whole of it.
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
// should not change. onFailure, which may be nil, is called after each failure that may be the provider's,
// and must not block.
func NewMember(name string, channel notify.Channel, c notify.Clock, onFailure func()) *Member {
	health := notify.NewProviderHealth(name, channel.Limits().PerSecond, onFailure)
	return &Member{Channel: channel, name: name, clock: clock.OrSystem(c), health: health}
}

// Name returns the member's name.
func (m *Member) Name() string { return m.name }

// Health returns the provider's current health.
func (m *Member) Health() Health {
	s := m.Status()
	return Health{Failures: s.Failures, Since: s.Since, Last: s.Last, LastAt: s.LastAt, TookSince: s.AcceptedSince}
}

// Status returns the retry policy's conclusion about the provider.
func (m *Member) Status() notify.ProviderStatus { return m.health.Status() }

// Limits implements notify.Channel.
func (m *Member) Limits() notify.Limits {
	limits := m.Channel.Limits()
	limits.Providers = notify.Providers{m.health}
	return limits
}

// Send implements notify.Channel. Each failure that it returns names the provider.
func (m *Member) Send(ctx context.Context, message notify.Message) (notify.Receipt, error) {
	result := notify.Result{To: message.To, History: message.History, StartedAt: m.clock.Now()}
	receipt, err := m.Channel.Send(ctx, message)
	if err != nil {
		failure, ok := errors.AsType[*notify.Failure](err)
		if !ok {
			return receipt, err
		}
		result.Failure = m.named(failure)
		m.health.Observe(m.clock.Now(), result)
		return receipt, result.Failure
	}

	receipt.Refused = slices.Clone(receipt.Refused)
	for i, refusal := range receipt.Refused {
		receipt.Refused[i].Failure = m.named(refusal.Failure)
	}
	now := m.clock.Now()
	if len(receipt.Refused) <= len(message.Also) {
		m.health.Observe(now, result)
		return receipt, nil
	}
	for _, refusal := range receipt.Refused {
		result.To, result.Failure = refusal.To, refusal.Failure
		m.health.Observe(now, result)
	}
	return receipt, nil
}

func (m *Member) named(failure *notify.Failure) *notify.Failure {
	named := *failure
	named.Provider = m.name
	return &named
}

// Dropped records that the provider accepted a message and later failed it. If the cause is notify.Misconfigured, the
// member is suspended. Other causes are ignored, since they cannot be judged without the address. A queue that knows
// the address should use notify.ProviderHealth.Observe instead.
func (m *Member) Dropped(failure *notify.Failure) {
	if failure.Cause == notify.Misconfigured {
		now := m.clock.Now()
		m.health.Observe(now, notify.Result{StartedAt: now, Failure: failure, Reported: true})
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
