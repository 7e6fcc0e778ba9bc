package server

import (
	"context"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A classLimiter enforces the limits of one class.
type classLimiter struct {
	classLimits
	shared *rate.Limiter
	slots  semaphore

	mu      sync.Mutex
	clients recentMap[*rate.Limiter]
}

func newClassLimiter(limits classLimits) *classLimiter {
	return &classLimiter{classLimits: limits, shared: limits.total.limiter(), slots: newSemaphore(limits.concurrency)}
}

func (q quota) limiter() *rate.Limiter {
	if q == (quota{}) {
		return rate.NewLimiter(rate.Inf, 0)
	}
	return rate.NewLimiter(rate.Limit(q.perSecond), q.burst)
}

// allow counts a request. One that is over its client's quota takes nothing from the shared quota.
func (l *classLimiter) allow(key string, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	own, known := l.clients.get(key)
	if !known {
		own = l.perClient.limiter()
	}
	l.clients.put(key, own)
	return own.AllowN(now, 1) && l.shared.AllowN(now, 1)
}

// A semaphore bounds concurrency and admits waiters in order of arrival. Nil is no limit.
type semaphore chan struct{}

func newSemaphore(concurrency int) semaphore {
	if concurrency == 0 {
		return nil
	}
	return make(semaphore, concurrency)
}

// acquire reports whether it got a slot before ctx ended. If so, the caller must call release.
func (s semaphore) acquire(ctx context.Context) bool {
	if s == nil {
		return true
	}
	select {
	case s <- struct{}{}: // tried first, since a client may half-close its connection and still want the response
		return true
	default:
	}
	select {
	case s <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (s semaphore) release() {
	if s != nil {
		<-s
	}
}

// maxRecentKeys bounds the memory that a large number of clients can use.
const maxRecentKeys = 10_000

// A recentMap keeps at least the last maxRecentKeys keys put, and at most twice as many.
type recentMap[Value any] struct {
	newer, older map[string]Value
}

func (r *recentMap[Value]) get(key string) (Value, bool) {
	if value, found := r.newer[key]; found {
		return value, true
	}
	value, found := r.older[key]
	return value, found
}

func (r *recentMap[Value]) put(key string, value Value) {
	if r.newer == nil || len(r.newer) >= maxRecentKeys {
		r.newer, r.older = make(map[string]Value), r.newer
	}
	r.newer[key] = value
}
