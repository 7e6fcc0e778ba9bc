package server

import (
	"context"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A lane holds one class to its terms.
type lane struct {
	terms
	total *rate.Limiter
	turns turns

	mu      sync.Mutex
	callers recent[*rate.Limiter]
}

func newLane(t terms) *lane {
	return &lane{terms: t, total: t.all.limiter(), turns: newTurns(t.atOnce)}
}

func (q quota) limiter() *rate.Limiter {
	if q == (quota{}) {
		return rate.NewLimiter(rate.Inf, 0)
	}
	return rate.NewLimiter(rate.Limit(q.perSecond), q.burst)
}

// allow counts a request. One that is over its caller's quota takes nothing from everybody's.
func (l *lane) allow(caller string, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	own, known := l.callers.get(caller)
	if !known {
		own = l.each.limiter()
	}
	l.callers.put(caller, own)
	return own.AllowN(now, 1) && l.total.AllowN(now, 1)
}

// turns lets so many go at once, in order of arrival. Nil is no limit.
type turns chan struct{}

func newTurns(atOnce int) turns {
	if atOnce == 0 {
		return nil
	}
	return make(turns, atOnce)
}

// take reports whether a turn came before ctx ended. If so, give must follow.
func (t turns) take(ctx context.Context) bool {
	if t == nil {
		return true
	}
	select {
	case t <- struct{}{}: // first, since a client may close its half of the connection and still want the answer
		return true
	default:
	}
	select {
	case t <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (t turns) give() {
	if t != nil {
		<-t
	}
}

// remembered bounds the memory that callers can take by being many.
const remembered = 10_000

// recent is a map that keeps at least the last `remembered` keys put, and at most twice as many.
type recent[Value any] struct {
	newer, older map[string]Value
}

func (r *recent[Value]) get(key string) (Value, bool) {
	if value, found := r.newer[key]; found {
		return value, true
	}
	value, found := r.older[key]
	return value, found
}

func (r *recent[Value]) put(key string, value Value) {
	if r.newer == nil || len(r.newer) >= remembered {
		r.newer, r.older = make(map[string]Value), r.newer
	}
	r.newer[key] = value
}
