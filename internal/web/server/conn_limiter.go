package server

import (
	"container/list"
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// fairShareDivisor sets a network's fair share of the connections. A network that has more evicts its own.
const fairShareDivisor = 16

// A trackedConn is one client connection and its eviction state.
type trackedConn struct {
	// raw is beneath any TLS, so closing it never waits for the peer.
	raw     net.Conn
	peer    netip.Addr
	network string
	// ctx is canceled when the server closes the connection.
	ctx    context.Context
	cancel context.CancelFunc
	// throttledUntil is when its next request may be read. Only the connection's own goroutine uses it.
	throttledUntil time.Time

	// The remaining fields are guarded by connLimiter.mu.
	used, authenticated, closed bool
	inAll, inNetwork            *list.Element
}

// connLimiter caps unauthenticated connections. A new one may be dispatch, so at the cap it closes the least
// recently used one instead.
type connLimiter struct {
	onEvict func()

	mu     sync.Mutex
	byConn map[net.Conn]*trackedConn
	// The lists hold the evictable connections, least recently used first.
	all       list.List
	byNetwork map[string]*list.List
}

func newConnLimiter(onEvict func()) *connLimiter {
	return &connLimiter{onEvict: onEvict, byConn: make(map[net.Conn]*trackedConn), byNetwork: make(map[string]*list.List)}
}

type connKey struct{}

// trackConn is the http.Server's ConnContext.
func (s *Server) trackConn(ctx context.Context, conn net.Conn) context.Context {
	c := &trackedConn{raw: conn, peer: parseAddress(conn.RemoteAddr().String())}
	if tlsConn, ok := conn.(*tls.Conn); ok {
		c.raw = tlsConn.NetConn()
	}
	c.network = networkOf(c.peer)
	c.ctx, c.cancel = context.WithCancel(ctx)
	s.conns.add(conn, c, s.site.Load().Limits.Connections)
	return context.WithValue(c.ctx, connKey{}, c)
}

// onConnState is the http.Server's ConnState. It runs on the connection's own goroutine, so sleeping here delays
// that connection's next request and not the response that was just sent.
func (s *Server) onConnState(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateIdle:
		if c := s.conns.find(conn); !c.throttledUntil.IsZero() {
			_ = clock.SleepUntil(c.ctx, s.clock, c.throttledUntil) // fails only if the connection was closed
			c.throttledUntil = time.Time{}
		}
	case http.StateClosed:
		s.conns.remove(conn)
	case http.StateHijacked:
		s.conns.handOver(conn)
	default:
	}
}

func (l *connLimiter) add(conn net.Conn, c *trackedConn, limit int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.all.Len() >= limit {
		from := &l.all
		if sameNetwork := l.byNetwork[c.network]; sameNetwork != nil && sameNetwork.Len() > limit/fairShareDivisor {
			from = sameNetwork
		}
		l.closeConn(from.Front().Value.(*trackedConn))
		l.onEvict()
	}
	l.byConn[conn] = c
	l.addEvictable(c)
}

func (l *connLimiter) find(conn net.Conn) *trackedConn {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.byConn[conn]
}

func (l *connLimiter) remove(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closeConn(l.byConn[conn])
	delete(l.byConn, conn)
}

// handOver stops tracking a connection that a handler has taken over, such as a screen's event stream. It no longer
// counts toward the limit, so the handler must have a limit of its own, and must close it.
func (l *connLimiter) handOver(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c := l.byConn[conn]
	c.closed = true
	l.removeEvictable(c)
	c.cancel()
	delete(l.byConn, conn)
}

// touch marks a connection as the most recently used.
func (l *connLimiter) touch(c *trackedConn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c.used = true
	l.removeEvictable(c)
	l.addEvictable(c)
}

// protect exempts a connection from eviction until its next touch, or permanently if it is authenticated.
func (l *connLimiter) protect(c *trackedConn, authenticated bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c.authenticated = c.authenticated || authenticated
	l.removeEvictable(c)
}

func (l *connLimiter) closeUnused() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.byConn {
		if !c.used {
			l.closeConn(c)
		}
	}
}

func (l *connLimiter) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.byConn)
}

func (l *connLimiter) closeConn(c *trackedConn) {
	c.closed = true
	l.removeEvictable(c)
	c.cancel()
	c.raw.Close()
}

func (l *connLimiter) addEvictable(c *trackedConn) {
	if c.authenticated || c.closed {
		return
	}
	if l.byNetwork[c.network] == nil {
		l.byNetwork[c.network] = list.New()
	}
	c.inAll, c.inNetwork = l.all.PushBack(c), l.byNetwork[c.network].PushBack(c)
}

func (l *connLimiter) removeEvictable(c *trackedConn) {
	if c.inAll == nil {
		return
	}
	sameNetwork := l.byNetwork[c.network]
	l.all.Remove(c.inAll)
	sameNetwork.Remove(c.inNetwork)
	c.inAll, c.inNetwork = nil, nil
	if sameNetwork.Len() == 0 {
		delete(l.byNetwork, c.network)
	}
}
