package smtpsim

import (
	"context"
	"fmt"
	"maps"
	"net"
	"slices"
)

// A listener tracks the relay's connections, which go-smtp does not expose.
type listener struct {
	net.Listener
	relay *Relay
}

func (l listener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: socket, relay: l.relay}
	l.relay.update(func() {
		l.relay.open[c] = true
		l.relay.connections++
	})
	return c, nil
}

type conn struct {
	net.Conn
	relay *Relay
}

func (c *conn) Close() error {
	defer c.relay.update(func() { delete(c.relay.open, c) })
	return c.Conn.Close()
}

// Connections counts those made since Start, open or not.
func (r *Relay) Connections() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.connections
}

// WaitDisconnected returns once no connection is open.
func (r *Relay) WaitDisconnected(ctx context.Context) error {
	if err := r.waitUntil(ctx, func() bool { return len(r.open) == 0 }); err != nil {
		return fmt.Errorf("relay: a connection is still open: %w", err)
	}
	return nil
}

// DropConnections closes every open connection without a reply. New connections are still accepted.
func (r *Relay) DropConnections() {
	r.mu.Lock()
	open := slices.Collect(maps.Keys(r.open))
	r.mu.Unlock()
	for _, c := range open {
		_ = c.Close()
	}
}
