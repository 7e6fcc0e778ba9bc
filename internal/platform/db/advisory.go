package db

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// An advisoryLock is one of the PostgreSQL advisory locks that coordinate the nodes.
type advisoryLock int32

// The numbers spell "Toc" and a digit, to keep clear of other programs' locks.
const (
	writeLock     advisoryLock = 0x546f6301 + iota // held by each transaction
	leaderLock                                     // held by the leader, the one daemon that sends
	daemonsLock                                    // shared by every daemon, or held exclusively to lock them out
	migrationLock                                  // held while the schema version is checked and upgraded
)

var errDaemonsRunning = errors.New("a Tocsin daemon is using it: stop the daemon on every machine first")

// lockKey returns the arguments that name a lock.
func (s *postgresServer) lockKey(lock advisoryLock) string {
	return fmt.Sprintf("%d, %d", s.schemaID, lock)
}

// tryLock calls one of the pg_try_advisory functions.
func (s *postgresServer) tryLock(ctx context.Context, conn *pgx.Conn, function string, lock advisoryLock) (got bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, s.livenessTimeout)
	defer cancel()
	err = conn.QueryRow(ctx, fmt.Sprintf("SELECT %s(%s)", function, s.lockKey(lock))).Scan(&got)
	return got, err
}

// holdLock takes a lock on a dedicated connection. If it is already held, holdLock returns busy or, if that is nil, waits.
func (s *postgresServer) holdLock(ctx context.Context, lock advisoryLock, busy error) (unlock func(), err error) {
	conn, err := s.dialWithIdleTimeout(ctx, "")
	if err != nil {
		return nil, err
	}
	for got := false; ; {
		if got, err = s.tryLock(ctx, conn, "pg_try_advisory_lock", lock); got {
			break
		}
		if err = errors.Join(err, busy); err == nil {
			err = sleep(ctx, heartbeatInterval)
		}
		if err != nil {
			closeConn(conn)
			return nil, err
		}
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_ = s.keepAlive(ctx, conn, func(time.Time) {}, func(*pgconn.Notification) {})
		s.unlockAndClose(conn)
	}()
	return func() {
		stop()
		<-stopped
	}, nil
}

// unlockAndClose closes a connection, and makes sure that its locks are released before it returns.
func (s *postgresServer) unlockAndClose(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), s.livenessTimeout)
	defer cancel()
	_, _ = conn.Exec(ctx, "SELECT pg_advisory_unlock_all()") // on failure, closing the connection releases them
	closeConn(conn)
}

// LockOutDaemons fails if any daemon is using a database. Otherwise none can start on it until unlock.
func LockOutDaemons(ctx context.Context, address string) (unlock func(), err error) {
	if err := CheckAddress(address); err != nil {
		return nil, err
	}
	if !IsPostgres(address) {
		return LockLeader(address)
	}
	s, err := checkServer(ctx, address)
	if err == nil {
		unlock, err = s.holdLock(ctx, daemonsLock, errDaemonsRunning)
	}
	if err != nil {
		return nil, fmt.Errorf("database %s: %w", RedactAddress(address), err)
	}
	return unlock, nil
}
