package db

import (
	"context"
	"net"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"
)

// sockets is a process's open connections to the server. When the network fails, a query
// would wait many minutes for TCP to give up, so they are all closed as soon as one finds out.
type sockets struct {
	open sync.Map
}

type socket struct {
	net.Conn
	all *sockets
}

func (s *sockets) tracking(dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		tracked := &socket{Conn: conn, all: s}
		s.open.Store(tracked, true)
		return tracked, nil
	}
}

func (s *sockets) closeAll() {
	for open := range s.open.Range {
		open.(*socket).Close()
	}
}

func (s *socket) Close() error {
	s.all.open.Delete(s)
	return s.Conn.Close()
}
