// Package failover combines several providers into one notify.Channel. Their rate limits add up, none is driven past
// its own, and the others take over from one that fails. Each address has a preferred provider, so a person usually
// sees the same sender.
package failover

import (
	"context"
	"errors"
	"slices"
	"sync"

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
	g.limits.Concurrency = 0
	for _, member := range members {
		s := newMemberState(member)
		g.members = append(g.members, s)
		g.limits.Concurrency += s.limits.Concurrency
		g.limits.Recipients = min(g.limits.Recipients, s.limits.Recipients) // any member must be able to take any message
	}
	g.limits.PerSecond, g.limits.Current = totalRate(g.members), g.currentRate
	return g
}

// totalRate adds up the members' rate limits. It returns zero, meaning no limit, if any member has none.
func totalRate(members []*memberState) (sum float64) {
	for _, s := range members {
		if s.limits.PerSecond == 0 {
			return 0
		}
		sum += s.limits.PerSecond
	}
	return sum
}

// Limits implements notify.Channel.
func (g *group) Limits() notify.Limits { return g.limits }

// currentRate leaves out the suspended members, unless all are suspended.
func (g *group) currentRate() float64 {
	healthy := slices.DeleteFunc(slices.Clone(g.members), func(s *memberState) bool { return !s.healthy() })
	if len(healthy) == 0 {
		return g.limits.PerSecond
	}
	return totalRate(healthy)
}

// Send implements notify.Channel. A message that a member may have accepted does not fail over: the dispatcher, which
// limits duplicates, retries it, and by then that member is suspended.
func (g *group) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	untried := rank(g.members, m.To)
	s, err := g.acquire(ctx, m, untried)
	if err != nil {
		return notify.Receipt{}, err
	}
	for {
		receipt, err := g.sendVia(ctx, s, m)
		failure, failed := errors.AsType[*notify.Failure](err)
		if !failed || !isProviderFault(failure.Cause) {
			return receipt, err
		}
		named := &notify.Failure{Cause: failure.Cause, Detail: s.name + ": " + failure.Detail}
		if !isSafeToFailOver(failure.Cause) {
			return receipt, named
		}
		untried = slices.DeleteFunc(untried, func(other *memberState) bool { return other == s })
		if s, err = g.acquire(ctx, m, untried); err != nil {
			return receipt, named // more useful than the error that no other member had capacity
		}
	}
}

func (g *group) sendVia(ctx context.Context, s *memberState, m notify.Message) (_ notify.Receipt, err error) {
	defer g.update(func() { s.release(m, err) })
	return s.Send(ctx, m)
}
