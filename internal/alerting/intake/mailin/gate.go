package mailin

import (
	"io"
	"net"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

const (
	maxConnections = 128
	maxFromOneHost = 16
	maxStay        = 5 * time.Minute
)

// A gate limits how many connections there are and how long each lasts, so that
// one stuck or hostile host cannot keep a fire panel out.
type gate struct {
	net.Listener
	clock clock.Clock

	mu     sync.Mutex
	guests map[string]int
	total  int
}

func (g *gate) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		if err != nil {
			return nil, err
		}
		host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
		if g.admit(host) {
			stop := g.clock.At(g.clock.Now().Add(maxStay), func() { conn.Close() })
			return guest{conn, sync.OnceFunc(func() {
				stop()
				g.release(host)
			})}, nil
		}
		_, _ = io.WriteString(conn, "421 4.3.2 Too many connections: try again shortly\r\n") // it is being closed anyway
		conn.Close()
	}
}

func (g *gate) admit(host string) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.total == maxConnections || g.guests[host] == maxFromOneHost {
		return false
	}
	g.total++
	g.guests[host]++
	return true
}

func (g *gate) occupied() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.total > 0
}

func (g *gate) release(host string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.total--
	if g.guests[host]--; g.guests[host] == 0 {
		delete(g.guests, host)
	}
}

type guest struct {
	net.Conn
	leave func()
}

func (g guest) Close() error {
	g.leave()
	return g.Conn.Close()
}
