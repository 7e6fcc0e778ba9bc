package db

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Each commit that changes anything is announced with NOTIFY: its origin, and then its signals.

func (s *server) newsChannel() string {
	return fmt.Sprintf("tocsin_%d", uint32(s.site))
}

func (s *server) renewOrigin() {
	s.origin.Store(new(rand.Text()))
}

// announcement returns the statement that tells the other nodes of the transaction that it is part of.
func (s *server) announcement(signals []Signal) string {
	payload := *s.origin.Load()
	for _, signal := range signals {
		payload += "," + strings.ReplaceAll(string(signal), "'", "''")
	}
	return fmt.Sprintf(`SELECT pg_notify('%s', '%s') WHERE %t OR pg_current_xact_id_if_assigned() IS NOT NULL`,
		s.newsChannel(), payload, len(signals) > 0)
}

func (s *server) hear(notice *pgconn.Notification, n *news) {
	parts := strings.Split(notice.Payload, ",")
	if parts[0] == *s.origin.Load() {
		return
	}
	var signals []Signal
	for _, name := range parts[1:] {
		signals = append(signals, Signal(name))
	}
	n.raise(signals)
	n.change()
}

// startListening passes on other nodes' commits until the server is closed.
func (s *server) startListening(ctx context.Context, n *news) error {
	listen := "LISTEN " + s.newsChannel()
	conn, err := s.dialWatched(ctx, listen)
	if err != nil {
		return err
	}
	ctx, s.stopListening = context.WithCancel(context.WithoutCancel(ctx))
	s.listening.Go(func() {
		for {
			err := s.keepAlive(ctx, conn, func(time.Time) {}, func(notice *pgconn.Notification) { s.hear(notice, n) })
			hangUp(conn)
			if pgconn.Timeout(err) {
				s.sockets.closeAll()
			}
			for err != nil {
				if pause(ctx, pulse) != nil {
					return
				}
				conn, err = s.dialWatched(ctx, listen)
			}
			n.raiseAll()
		}
	})
	return nil
}

// dialWatched returns a connection that the server ends, with all its locks, once it is silent for too long.
func (s *server) dialWatched(ctx context.Context, first string) (*pgx.Conn, error) {
	conn, err := s.dial(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	if _, err := conn.Exec(ctx, fmt.Sprintf("SET idle_session_timeout = %d; %s", s.patience.Milliseconds(), first)); err != nil {
		hangUp(conn)
		return nil, err
	}
	return conn, nil
}

// keepAlive returns when ctx ends or conn fails. It tells answered when each ping that came back had been sent.
func (s *server) keepAlive(
	ctx context.Context, conn *pgx.Conn, answered func(time.Time), heard func(*pgconn.Notification),
) error {
	for {
		if err := hearUntil(ctx, conn, time.Now().Add(pulse), heard); err != nil {
			return err
		}
		sent := time.Now()
		ping, cancel := context.WithTimeout(ctx, s.patience)
		err := conn.Ping(ping)
		cancel()
		if err != nil {
			return err
		}
		answered(sent)
	}
}

// hearUntil keeps reading, so it also learns at once of a connection that has been closed.
func hearUntil(ctx context.Context, conn *pgx.Conn, until time.Time, heard func(*pgconn.Notification)) error {
	waiting, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	for {
		notice, err := conn.WaitForNotification(waiting)
		if notice != nil {
			heard(notice)
		}
		if waiting.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			return err
		}
	}
}

func hangUp(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), pulse)
	defer cancel()
	conn.Close(ctx)
}
