package testenv

import (
	"net"
	"sync"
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

func (c *Cable) join(near net.Conn, to string) {
	far, err := net.Dial("tcp", to)
	if err != nil {
		near.Close()
		return
	}
	c.mu.Lock()
	c.conns = append(c.conns, near, far)
	c.mu.Unlock()
	go c.carry(near, far)
	c.carry(far, near)
}

func (c *Cable) carry(from, to net.Conn) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, readErr := from.Read(buffer)
		c.mu.Lock()
		whole := c.whole
		c.mu.Unlock()
		<-whole
		if _, err := to.Write(buffer[:n]); err != nil || readErr != nil {
			return
		}
	}
}
