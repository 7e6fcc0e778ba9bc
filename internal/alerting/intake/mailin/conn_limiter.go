package mailin

import (
	"io"
	"net"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

const (
	maxConnections  = 128
	maxPerHost      = 16
	maxConnDuration = 5 * time.Minute
)

// A connLimiter limits the number and duration of connections, so that one stuck or hostile host cannot block a fire panel.
type connLimiter struct {
	net.Listener
	clock clock.Clock

	mu      sync.Mutex
	perHost map[string]int
	total   int
}

func (l *connLimiter) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
		if l.acquire(host) {
			stop := l.clock.At(l.clock.Now().Add(maxConnDuration), func() { conn.Close() })
			return trackedConn{conn, sync.OnceFunc(func() {
				stop()
				l.release(host)
			})}, nil
		}
		_, _ = io.WriteString(conn, "421 4.3.2 Too many connections: try again shortly\r\n") // it is being closed anyway
		conn.Close()
	}
}

func (l *connLimiter) acquire(host string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.total == maxConnections || l.perHost[host] == maxPerHost {
		return false
	}
	l.total++
	l.perHost[host]++
	return true
}

func (l *connLimiter) hasConnections() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.total > 0
}

func (l *connLimiter) release(host string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.total--
	if l.perHost[host]--; l.perHost[host] == 0 {
		delete(l.perHost, host)
	}
}

type trackedConn struct {
	net.Conn
	release func()
}

func (c trackedConn) Close() error {
	c.release()
	return c.Conn.Close()
}
