package failover

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// maxWait is short because a message that waits here can no longer be withdrawn.
const maxWait = 2 * time.Second

// A waiter is a message that is waiting for a member.
type waiter struct {
	message    notify.Message
	candidates []*memberState // the preferred one first
	since      time.Time
	// failingOver is set if another member has just failed the message.
	failingOver bool
	// assigned receives a member that is reserved for the message, or nil if none is available.
	assigned chan *memberState
}

// acquire waits for one of the candidates to have capacity for m, and reserves it.
func (g *group) acquire(
	ctx context.Context, m notify.Message, candidates []*memberState, failingOver bool,
) (*memberState, error) {
	w := &waiter{
		message: m, candidates: candidates, since: g.clock.Now(), failingOver: failingOver, assigned: make(chan *memberState, 1),
	}
	g.update(func() {
		index := slices.IndexFunc(g.waiting, func(other *waiter) bool { return other.message.Priority > m.Priority })
		if index < 0 {
			index = len(g.waiting)
		}
		g.waiting = slices.Insert(g.waiting, index, w)
	})
	select {
	case s := <-w.assigned:
		if s == nil {
			return nil, notify.ErrNoCapacity
		}
		return s, nil
	case <-ctx.Done():
		g.update(func() { g.cancelWait(w) })
		return nil, &notify.Failure{Cause: notify.Interrupted}
	}
}

func (g *group) cancelWait(w *waiter) {
	g.waiting = slices.DeleteFunc(g.waiting, func(other *waiter) bool { return other == w })
	if len(w.assigned) == 0 {
		return
	}
	if s := <-w.assigned; s != nil {
		s.inFlight--
	}
}

// update runs edit under the lock, assigns members to as many waiters as it can, and sets a timer for the rest.
func (g *group) update(edit func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	edit()
	g.stopTimer()
	if len(g.waiting) == 0 {
		return
	}
	p := assignPass{now: g.clock.Now()}
	g.waiting = slices.DeleteFunc(g.waiting, p.assignPreferred)
	g.waiting = slices.DeleteFunc(g.waiting, p.assignSpare)
	if len(g.waiting) > 0 {
		g.stopTimer = g.clock.At(p.nextCheck, func() { go g.update(func() {}) })
	}
}

// An assignPass is one pass over the waiters. Its assign methods report whether the waiter is done waiting.
type assignPass struct {
	now time.Time
	// nextCheck is the earliest time at which a remaining waiter may become assignable.
	nextCheck time.Time
}

// usable excludes a member that is down, except for a trial message, which must be one that has never failed. When all
// of a message's candidates are down, all are used, and the retry policy decides how often.
func (p *assignPass) usable(s *memberState, w *waiter) bool {
	down, trialAt := s.health.Down()
	switch {
	case !down:
		return true
	case w.failingOver:
		return false
	case !slices.ContainsFunc(w.candidates, (*memberState).healthy):
		return true
	default:
		return !p.now.Before(trialAt) && s.inFlight == 0 && len(w.message.History) == 0
	}
}

// assignPreferred gives a waiter its preferred member or, once preferredWait has run out, any member.
func (p *assignPass) assignPreferred(w *waiter) bool {
	preferred := p.preferred(w)
	switch {
	case preferred == nil:
		w.assigned <- nil
		return true
	case preferred.ready(p.now):
		return p.assign(w, preferred)
	}
	limit := w.since.Add(preferred.preferredWait(w.message))
	p.recheckAt(limit)
	return (!p.now.Before(limit) || preferred.nextStart().After(limit)) && p.assignAny(w)
}

// assignSpare uses the spare capacity of a member that no waiter prefers.
func (p *assignPass) assignSpare(w *waiter) bool {
	spareFrom := w.since
	if preferred := p.preferred(w); preferred != nil {
		spareFrom = spareFrom.Add(preferred.preferredWait(w.message) / 2)
	}
	if !p.now.Before(spareFrom) && p.assignAny(w) {
		return true
	}
	if p.now.Sub(w.since) >= maxWait {
		w.assigned <- nil
		return true
	}
	p.recheckAt(spareFrom)
	p.recheckAt(w.since.Add(maxWait))
	for _, s := range w.candidates {
		p.recheckAt(s.nextStart())
	}
	return false
}

func (p *assignPass) preferred(w *waiter) *memberState {
	for _, s := range w.candidates {
		if p.usable(s, w) {
			return s
		}
	}
	return nil
}

func (p *assignPass) assignAny(w *waiter) bool {
	i := slices.IndexFunc(w.candidates, func(s *memberState) bool { return s.ready(p.now) && p.usable(s, w) })
	return i >= 0 && p.assign(w, w.candidates[i])
}

func (p *assignPass) assign(w *waiter, s *memberState) bool {
	if !s.healthy() && slices.ContainsFunc(w.candidates, (*memberState).healthy) {
		s.health.StartTrial(p.now)
	}
	s.reserve(p.now, w.message)
	p.recheckAt(s.nextStart())
	w.assigned <- s
	return true
}

func (p *assignPass) recheckAt(at time.Time) {
	if at.After(p.now) && (p.nextCheck.IsZero() || at.Before(p.nextCheck)) {
		p.nextCheck = at
	}
}
