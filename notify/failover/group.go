// Package failover combines several providers into one notify.Channel. Their rate limits add up, none is driven past
// its own, and the others take over from one that fails. Each address has a preferred provider, so a person usually
// sees the same sender. The retry policy in package notify decides which providers are failing.
package failover

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// A group is a channel made of several members. Unlike a plain channel's, its Send may wait up to maxWait for a member
// to have capacity, and may try each member once.
type group struct {
	clock  notify.Clock
	limits notify.Limits

	mu        sync.Mutex
	members   []*memberState
	waiting   []*waiter // the most urgent first, then the oldest
	stopTimer func()
}

// Join returns a channel of one or more members, which must be of one kind, share a clock and have different names.
// A lone member is its own channel.
func Join(members ...*Member) notify.Channel {
	if len(members) == 1 {
		return members[0]
	}
	g := &group{clock: members[0].clock, limits: members[0].Limits(), stopTimer: func() {}}
	g.limits.Concurrency, g.limits.Providers = 0, nil
	for _, member := range members {
		s := newMemberState(member)
		g.members, g.limits.Providers = append(g.members, s), append(g.limits.Providers, s.health)
		g.limits.Concurrency += s.limits.Concurrency
		g.limits.Recipients = min(g.limits.Recipients, s.limits.Recipients) // any member must be able to take any message
	}
	g.limits.PerSecond, g.limits.Current = totalRate(g.members, g.clock.Now()), g.currentRate
	return g
}

// totalRate adds up the members' rate limits. It returns zero, meaning no limit, if any member has none.
func totalRate(members []*memberState, now time.Time) (sum float64) {
	for _, s := range members {
		rate := s.health.Rate(now)
		if rate == 0 {
			return 0
		}
		sum += rate
	}
	return sum
}

// Limits implements notify.Channel.
func (g *group) Limits() notify.Limits { return g.limits }

// currentRate leaves out the members that are down, unless all are.
func (g *group) currentRate() float64 {
	healthy := slices.DeleteFunc(slices.Clone(g.members), func(s *memberState) bool { return !s.healthy() })
	if len(healthy) == 0 {
		healthy = g.members
	}
	return totalRate(healthy, g.clock.Now())
}

// Send implements notify.Channel. A message that a member may have accepted does not fail over here: the dispatcher,
// which limits duplicates, retries it, and its History then leads it to another member.
func (g *group) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	untried := g.candidates(m)
	s, err := g.acquire(ctx, m, untried, false)
	if err != nil {
		return notify.Receipt{}, err
	}
	for earlier := (*notify.Failure)(nil); ; {
		receipt, err := g.sendVia(ctx, s, m)
		failure, failed := errors.AsType[*notify.Failure](err)
		if !failed {
			g.confirmThrottling(earlier)
			return receipt, err
		}
		failure.Earlier, earlier = earlier, failure
		if !m.History.FailsOverAtOnce(failure.Cause) {
			return receipt, failure
		}
		untried = slices.DeleteFunc(untried, func(other *memberState) bool { return other == s })
		if s, err = g.acquire(ctx, m, untried, true); err != nil {
			return receipt, failure // more useful than the error that no other member had capacity
		}
	}
}

// candidates returns the members that may take m, best first.
func (g *group) candidates(m notify.Message) []*memberState {
	ranked := rank(g.members, m.To)
	if len(m.History) == 0 {
		return ranked
	}
	providers := make(notify.Providers, len(ranked))
	for i, s := range ranked {
		providers[i] = s.health
	}
	var chosen []*memberState
	for _, p := range providers.Choose(m.History) {
		chosen = append(chosen, ranked[slices.Index(providers, p)])
	}
	return chosen
}

// confirmThrottling is called once a message has got through, which shows that its address was not why it was throttled.
func (g *group) confirmThrottling(failures *notify.Failure) {
	for _, failure := range failures.Sequence() {
		if failure.Cause == notify.Throttled {
			g.limits.Providers.Named(failure.Provider).ConfirmThrottling(g.clock.Now())
		}
	}
}

func (g *group) sendVia(ctx context.Context, s *memberState, m notify.Message) (notify.Receipt, error) {
	defer g.update(func() { s.inFlight-- })
	return s.Send(ctx, m)
}
