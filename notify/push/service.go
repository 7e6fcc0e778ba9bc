package push

import (
	"context"
	"net/http/httptrace"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// Each push service is limited and judged by itself. A push for one that is down, or too slow to keep up, goes back to
// the queue untried, so that it does not hold a sender that a device on another service could use.
const (
	// A service is slow once it has gone this long with no prompt answer. These are real time.
	slowAfter = 150 * time.Millisecond
	// slowAfterAlone applies while a site uses only its own service, where waiting delays nobody else.
	slowAfterAlone = 2 * time.Second

	// postponeFor is the least time that an untried push waits.
	postponeFor = 500 * time.Millisecond
	// trialInterval is how often a service that is down is given a push, to see whether it is back.
	trialInterval = time.Second
)

// A service is the state of one push service.
type service struct {
	name   string
	health *notify.ProviderHealth
	slots  chan struct{}
	// promptAt is when it last answered promptly, or was idle, as elapsed gives it.
	promptAt atomic.Int64

	mu sync.Mutex
	// pausedUntil is the time that it has asked us to wait for.
	pausedUntil, trialAt time.Time
	// connected is closed once the first request after a quiet time has a connection. usedAt is as elapsed gives it.
	connected chan struct{}
	usedAt    time.Duration
}

// services holds each service that has been used. The Allowlist bounds their number.
type services struct {
	concurrency int
	onFailure   func()
	// sole names the origin of a site that has added only one, and so may use no other.
	sole   string
	byName sync.Map // name → *service
	count  atomic.Int32
}

func (all *services) get(name string) *service {
	found, known := all.byName.Load(name)
	if !known {
		health := notify.NewProviderHealth(ProviderName, 0, all.onFailure)
		found, known = all.byName.LoadOrStore(name, &service{name: name, health: health, slots: make(chan struct{}, all.concurrency)})
		if !known {
			all.count.Add(1)
		}
	}
	return found.(*service)
}

func (all *services) slowAfter(name string) time.Duration {
	if name == all.sole && all.count.Load() == 1 {
		return slowAfterAlone
	}
	return slowAfter
}

// acquire takes a slot, waiting for one only while the service answers promptly.
func (s *service) acquire(ctx context.Context, slowAfter time.Duration) bool {
	if len(s.slots) == 0 {
		s.promptAt.Store(int64(elapsed()))
	}
	select {
	case s.slots <- struct{}{}:
		return true
	default:
	}
	for {
		patience := slowAfter - (elapsed() - time.Duration(s.promptAt.Load()))
		if patience <= 0 {
			return false
		}
		timer := time.NewTimer(patience)
		select {
		case s.slots <- struct{}{}:
			timer.Stop()
			return true
		case <-ctx.Done():
			return false
		case <-timer.C:
		}
	}
}

func (s *service) release(acquiredAt, slowAfter time.Duration) {
	if now := elapsed(); now-acquiredAt < slowAfter {
		s.promptAt.Store(int64(now))
	}
	<-s.slots
}

// awaitConnection lets the first request after a quiet time connect by itself. Otherwise hundreds would each begin a TLS
// handshake, which delays them all, for a connection that HTTP/2 does not need. Call done when the request has ended.
func (s *service) awaitConnection(ctx context.Context) (_ context.Context, done func()) {
	s.mu.Lock()
	now := elapsed()
	isFirst := now-s.usedAt > idleTimeout/2
	if s.usedAt = now; isFirst {
		s.connected = make(chan struct{})
	}
	connected := s.connected
	s.mu.Unlock()
	if isFirst {
		done = sync.OnceFunc(func() { close(connected) })
		time.AfterFunc(slowAfter, done)
		return httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { done() }}), done
	}
	<-connected
	return ctx, func() {}
}

// holdBack returns the failure of a push that must not be tried now, or nil.
func (s *service) holdBack(now time.Time) *notify.Failure {
	down, _ := s.health.Down()
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case now.Before(s.pausedUntil):
		return s.untried(notify.Throttled, "has asked for a pause", s.pausedUntil)
	case !down:
		return nil
	case now.Before(s.trialAt) && s.trialAt.Sub(now) <= trialInterval: // unless the clock was set back
		return s.untried(notify.Unavailable, "is failing every push", now.Add(postponeFor))
	}
	s.trialAt = now.Add(trialInterval)
	return nil
}

func (s *service) untried(cause notify.Cause, why string, until time.Time) *notify.Failure {
	return &notify.Failure{Cause: cause, Detail: s.name + " " + why, Untried: true, NotBefore: until}
}

// observe takes a result into account, and may change the failure's cause.
func (s *service) observe(now time.Time, result notify.Result) {
	failure := result.Failure
	if failure != nil && !failure.Cause.Temporary() {
		return // it concerns one device
	}
	s.health.Observe(now, result)
	if failure == nil {
		return
	}
	status := s.health.Status()
	// Only a few unconfirmed attempts are made. While nothing gets through, a lost push is likelier than a duplicate, and worse.
	if failure.Cause == notify.Unconfirmed && status.Implicated {
		failure.Cause = notify.Unavailable
	}
	// One device may be over a limit of its own, so a pause applies to the others only if they are being refused too.
	if status.Failing {
		s.mu.Lock()
		defer s.mu.Unlock()
		if failure.NotBefore.After(s.pausedUntil) {
			s.pausedUntil = failure.NotBefore
		}
	}
}

// Services returns the health of each push service that the channel knows of, by name.
func (c *Channel) Services() map[string]notify.ProviderStatus {
	all := make(map[string]notify.ProviderStatus)
	c.services.byName.Range(func(name, s any) bool {
		all[name.(string)] = s.(*service).health.Status()
		return true
	})
	return all
}
