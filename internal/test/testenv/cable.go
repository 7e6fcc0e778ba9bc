package testenv

import (
	"bytes"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// A Cable carries TCP between a test's own programs on loopback, and can be made to fail as a network does.
type Cable struct {
	// Address is where to connect in place of the far end.
	Address string

	mu sync.Mutex
	// whole is closed while the cable carries anything.
	whole chan struct{}
	conns []net.Conn
	// breakAfter is set while the cable is waiting to lose the answer to a commit.
	breakAfter []byte
}

// NewCable returns a cable to an address.
func NewCable(t testing.TB, to string) *Cable {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	c := &Cable{Address: listener.Addr().String(), whole: make(chan struct{})}
	c.Mend()
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			go c.join(near, to)
		}
	}()
	t.Cleanup(func() {
		listener.Close()
		c.Reset()
		c.Mend()
	})
	return c
}

// Cut holds back everything, and tells neither end.
func (c *Cable) Cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.whole = make(chan struct{})
}

// Mend delivers what was held back, and carries on.
func (c *Cable) Mend() {
	c.mu.Lock()
	defer c.mu.Unlock()
	select {
	case <-c.whole:
	default:
		close(c.whole)
	}
}

// Reset closes every connection that there is now.
func (c *Cable) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, conn := range c.conns {
		conn.Close()
	}
	c.conns = nil
}

// LoseCommitAfter breaks the next PostgreSQL connection that carries text, at its next COMMIT. The
// server gets that COMMIT, and the client never gets the answer.
func (c *Cable) LoseCommitAfter(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.breakAfter = []byte(text)
}

// takeBreak reports whether data has the text that LoseCommitAfter is waiting for.
func (c *Cable) takeBreak(data []byte) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	found := c.breakAfter != nil && bytes.Contains(data, c.breakAfter)
	if found {
		c.breakAfter = nil
	}
	return found
}

func (c *Cable) join(near net.Conn, to string) {
	far, err := net.Dial("tcp", to)
	if err != nil {
		near.Close()
		return
	}
	c.mu.Lock()
	c.conns = append(c.conns, near, far)
	c.mu.Unlock()
	var doomed, committing atomic.Bool
	go c.carry(near, far, func(request []byte) bool {
		if c.takeBreak(request) {
			doomed.Store(true)
		}
		committing.Store(doomed.Load() && bytes.Contains(request, []byte("; COMMIT")))
		return true
	})
	c.carry(far, near, func([]byte) bool { return !committing.Load() })
}

// carry copies until either end fails, or passes refuses something.
func (c *Cable) carry(from, to net.Conn, passes func([]byte) bool) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, readErr := from.Read(buffer)
		c.mu.Lock()
		whole := c.whole
		c.mu.Unlock()
		<-whole
		if !passes(buffer[:n]) {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil || readErr != nil {
			return
		}
	}
}
