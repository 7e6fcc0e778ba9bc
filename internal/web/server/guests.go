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

// hogShare is the fraction of the connections beyond which an address makes room for its own.
const hogShare = 16

// A guest is one connection.
type guest struct {
	// conn is beneath any TLS, so closing it never waits for the peer.
	conn    net.Conn
	peer    netip.Addr
	network string
	// gone ends when the connection is closed from this side.
	gone   context.Context
	cancel context.CancelFunc
	// restUntil is when its next request may be read. Only the connection's own goroutine uses it.
	restUntil time.Time

	// The rest is guarded by guests.mu.
	used, proven, closed bool
	inAll, inNetwork     *list.Element
}

// guests limits strangers' connections. A new one is never turned away, since it
// may be dispatch: the stranger who was heard from longest ago goes instead.
type guests struct {
	evicted func()

	mu     sync.Mutex
	byConn map[net.Conn]*guest
	// The lists hold the guests who may be made to leave, the first to go in front.
	all       list.List
	byNetwork map[string]*list.List
}

func newGuests(evicted func()) *guests {
	return &guests{evicted: evicted, byConn: make(map[net.Conn]*guest), byNetwork: make(map[string]*list.List)}
}

type guestKey struct{}

// welcome is the http.Server's ConnContext.
func (s *Server) welcome(ctx context.Context, conn net.Conn) context.Context {
	g := &guest{conn: conn, peer: parseAddress(conn.RemoteAddr().String())}
	if secured, ok := conn.(*tls.Conn); ok {
		g.conn = secured.NetConn()
	}
	g.network = networkOf(g.peer)
	g.gone, g.cancel = context.WithCancel(ctx)
	s.guests.add(conn, g, s.site.Load().Limits.Connections)
	return context.WithValue(g.gone, guestKey{}, g)
}

// follow is the http.Server's ConnState. It is called on the connection's own goroutine, so waiting here
// holds back that connection's next request, and not the answer that it has just been sent.
func (s *Server) follow(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateIdle:
		if g := s.guests.find(conn); !g.restUntil.IsZero() {
			_ = clock.SleepUntil(g.gone, s.clock, g.restUntil) // or it has been closed
			g.restUntil = time.Time{}
		}
	case http.StateClosed, http.StateHijacked:
		s.guests.remove(conn)
	default:
	}
}

func (gs *guests) add(conn net.Conn, g *guest, most int) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	for gs.all.Len() >= most {
		from := &gs.all
		if own := gs.byNetwork[g.network]; own != nil && own.Len() > most/hogShare {
			from = own
		}
		gs.dismiss(from.Front().Value.(*guest))
		gs.evicted()
	}
	gs.byConn[conn] = g
	gs.enlist(g)
}

func (gs *guests) find(conn net.Conn) *guest {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	return gs.byConn[conn]
}

func (gs *guests) remove(conn net.Conn) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	gs.dismiss(gs.byConn[conn])
	delete(gs.byConn, conn)
}

// heard makes a guest the last to go.
func (gs *guests) heard(g *guest) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	g.used = true
	gs.delist(g)
	gs.enlist(g)
}

// shelter keeps a guest from being made to leave until it is next heard, or for good if it is proven.
func (gs *guests) shelter(g *guest, proven bool) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	g.proven = g.proven || proven
	gs.delist(g)
}

func (gs *guests) dismissUnused() {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	for _, g := range gs.byConn {
		if !g.used {
			gs.dismiss(g)
		}
	}
}

func (gs *guests) count() int {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	return len(gs.byConn)
}

func (gs *guests) dismiss(g *guest) {
	g.closed = true
	gs.delist(g)
	g.cancel()
	g.conn.Close()
}

func (gs *guests) enlist(g *guest) {
	if g.proven || g.closed {
		return
	}
	if gs.byNetwork[g.network] == nil {
		gs.byNetwork[g.network] = list.New()
	}
	g.inAll, g.inNetwork = gs.all.PushBack(g), gs.byNetwork[g.network].PushBack(g)
}

func (gs *guests) delist(g *guest) {
	if g.inAll == nil {
		return
	}
	own := gs.byNetwork[g.network]
	gs.all.Remove(g.inAll)
	own.Remove(g.inNetwork)
	g.inAll, g.inNetwork = nil, nil
	if own.Len() == 0 {
		delete(gs.byNetwork, g.network)
	}
}
