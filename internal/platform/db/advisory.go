package db

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// An advisoryLock is one of the PostgreSQL locks through which nodes agree.
type advisoryLock int32

// The numbers spell "Toc" and a digit, to keep clear of other programs' locks.
const (
	writeLock     advisoryLock = 0x546f6301 + iota // held by each transaction
	senderLock                                     // held by the one daemon that sends
	daemonsLock                                    // shared by every daemon, or held alone to keep them out
	migrationLock                                  // held while the format is checked and changed
)

var errDaemonsRunning = errors.New("a Tocsin daemon is using it: stop the daemon on every machine first")

// key returns the arguments that name a lock.
func (s *server) key(lock advisoryLock) string {
	return fmt.Sprintf("%d, %d", s.site, lock)
}

// try calls one of the pg_try_advisory functions.
func (s *server) try(ctx context.Context, conn *pgx.Conn, function string, lock advisoryLock) (got bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	err = conn.QueryRow(ctx, fmt.Sprintf("SELECT %s(%s)", function, s.key(lock))).Scan(&got)
	return got, err
}

// hold takes a lock on a connection of its own. If another has it, hold returns busy or, if that is nil, waits.
func (s *server) hold(ctx context.Context, lock advisoryLock, busy error) (unlock func(), err error) {
	conn, err := s.dialWatched(ctx, "")
	if err != nil {
		return nil, err
	}
	for got := false; ; {
		if got, err = s.try(ctx, conn, "pg_try_advisory_lock", lock); got {
			break
		}
		if err = errors.Join(err, busy); err == nil {
			err = pause(ctx, pulse)
		}
		if err != nil {
			hangUp(conn)
			return nil, err
		}
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_ = s.keepAlive(ctx, conn, func(time.Time) {}, func(*pgconn.Notification) {})
		s.letGo(conn)
	}()
	return func() {
		stop()
		<-stopped
	}, nil
}

// letGo ends a connection, and sees to it that its locks are free by the time it returns.
func (s *server) letGo(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), s.patience)
	defer cancel()
	_, _ = conn.Exec(ctx, "SELECT pg_advisory_unlock_all()") // or else they go with the connection
	hangUp(conn)
}

// KeepDaemonsOut fails if any daemon is using a database. Otherwise none can start on it until unlock.
func KeepDaemonsOut(ctx context.Context, address string) (unlock func(), err error) {
	if err := CheckAddress(address); err != nil {
		return nil, err
	}
	if !IsPostgres(address) {
		return LockSender(address)
	}
	s, err := findServer(ctx, address)
	if err == nil {
		unlock, err = s.hold(ctx, daemonsLock, errDaemonsRunning)
	}
	if err != nil {
		return nil, fmt.Errorf("database %s: %w", Describe(address), err)
	}
	return unlock, nil
}
