package email

import (
	"sync"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// maxIdle is shorter than the time in which relays and firewalls usually forget a quiet connection.
const maxIdle = 30 * time.Second

// A pool keeps connections open between messages. A sender holds one slot and at most one connection at a time, so the
// slotLimiter limits the number of connections.
type pool struct {
	clock notify.Clock

	mu     sync.Mutex
	idle   []idleSession // the last used is last
	closed bool
}

type idleSession struct {
	*session
	since time.Time
}

func (p *pool) idleCount() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.idle)
}

// take returns the last used connection, or nil if none is recent enough to trust.
func (p *pool) take() *session {
	for {
		last, ok := p.pop()
		if !ok {
			return nil
		}
		if p.clock.Now().Sub(last.since) < maxIdle {
			return last.session
		}
		last.quit()
	}
}

func (p *pool) pop() (idleSession, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return idleSession{}, false
	}
	last := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return last, true
}

func (p *pool) put(s *session) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		s.quit()
		return
	}
	p.idle = append(p.idle, idleSession{session: s, since: p.clock.Now()})
}

// closeIdle closes every idle connection.
func (p *pool) closeIdle() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, s := range p.idle {
		s.quit()
	}
	p.idle = nil
}

func (p *pool) close() {
	p.mu.Lock()
	p.closed = true
	p.mu.Unlock()
	p.closeIdle()
}
