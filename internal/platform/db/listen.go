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

func (s *postgresServer) notifyChannel() string {
	return fmt.Sprintf("tocsin_%d", uint32(s.schemaID))
}

func (s *postgresServer) renewOrigin() {
	s.origin.Store(new(rand.Text()))
}

// notifyStatement returns the statement that notifies the other nodes when the current transaction commits.
func (s *postgresServer) notifyStatement(signals []Signal) string {
	payload := *s.origin.Load()
	for _, signal := range signals {
		payload += "," + strings.ReplaceAll(string(signal), "'", "''")
	}
	return fmt.Sprintf(`SELECT pg_notify('%s', '%s') WHERE %t OR pg_current_xact_id_if_assigned() IS NOT NULL`,
		s.notifyChannel(), payload, len(signals) > 0)
}

func (s *postgresServer) handleNotification(notification *pgconn.Notification, bus *signalBus) {
	parts := strings.Split(notification.Payload, ",")
	if parts[0] == *s.origin.Load() {
		return
	}
	var signals []Signal
	for _, name := range parts[1:] {
		signals = append(signals, Signal(name))
	}
	bus.raise(signals)
	bus.notifyChanged()
}

// startListening relays other nodes' commits to the signal bus until the server is closed.
func (s *postgresServer) startListening(ctx context.Context, bus *signalBus) error {
	listen := "LISTEN " + s.notifyChannel()
	conn, err := s.dialWithIdleTimeout(ctx, listen)
	if err != nil {
		return err
	}
	ctx, s.stopListening = context.WithCancel(context.WithoutCancel(ctx))
	s.listening.Go(func() {
		for {
			err := s.keepAlive(ctx, conn, func(time.Time) {}, func(notification *pgconn.Notification) {
				s.handleNotification(notification, bus)
			})
			closeConn(conn)
			if pgconn.Timeout(err) {
				s.sockets.closeAll()
			}
			for err != nil {
				if sleep(ctx, heartbeatInterval) != nil {
					return
				}
				conn, err = s.dialWithIdleTimeout(ctx, listen)
			}
			bus.raiseAll()
		}
	})
	return nil
}

// dialWithIdleTimeout returns a connection that the server closes, releasing its locks, if it is silent for too long.
func (s *postgresServer) dialWithIdleTimeout(ctx context.Context, first string) (*pgx.Conn, error) {
	conn, err := s.dial(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, s.livenessTimeout)
	defer cancel()
	setup := fmt.Sprintf("SET idle_session_timeout = %d; %s", s.livenessTimeout.Milliseconds(), first)
	if _, err := conn.Exec(ctx, setup); err != nil {
		closeConn(conn)
		return nil, err
	}
	return conn, nil
}

// keepAlive pings conn until ctx ends or conn fails. It calls onPing with the send time of each ping that succeeds.
func (s *postgresServer) keepAlive(
	ctx context.Context, conn *pgx.Conn, onPing func(time.Time), onNotification func(*pgconn.Notification),
) error {
	for {
		if err := receiveUntil(ctx, conn, time.Now().Add(heartbeatInterval), onNotification); err != nil {
			return err
		}
		sent := time.Now()
		ping, cancel := context.WithTimeout(ctx, s.livenessTimeout)
		err := conn.Ping(ping)
		cancel()
		if err != nil {
			return err
		}
		onPing(sent)
	}
}

// receiveUntil reads notifications until a deadline. Reading also detects a closed connection at once.
func receiveUntil(ctx context.Context, conn *pgx.Conn, until time.Time, onNotification func(*pgconn.Notification)) error {
	waiting, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	for {
		notification, err := conn.WaitForNotification(waiting)
		if notification != nil {
			onNotification(notification)
		}
		if waiting.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			return err
		}
	}
}

func closeConn(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), heartbeatInterval)
	defer cancel()
	conn.Close(ctx)
}
