package db

import (
	"context"
	"net"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"
)

// A socketSet tracks a process's open connections to the server. When the network fails, a query
// would wait many minutes for TCP to time out, so all are closed as soon as one detects the failure.
type socketSet struct {
	open sync.Map
}

type trackedSocket struct {
	net.Conn
	all *socketSet
}

func (s *socketSet) tracking(dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		tracked := &trackedSocket{Conn: conn, all: s}
		s.open.Store(tracked, true)
		return tracked, nil
	}
}

func (s *socketSet) closeAll() {
	for open := range s.open.Range {
		open.(*trackedSocket).Close()
	}
}

func (s *trackedSocket) Close() error {
	s.all.open.Delete(s)
	return s.Conn.Close()
}
