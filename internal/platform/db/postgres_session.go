package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// ErrInDoubt means that a write may or may not have taken effect.
var ErrInDoubt = errors.New("the connection to PostgreSQL broke or hung during a commit, which may have taken effect")

// A postgresSession writes to PostgreSQL. Services read and then write assuming that writes
// are serialized, so every transaction, on any node, first takes the same lock.
type postgresSession struct {
	connection
	server  *postgresServer
	standby *standbyWatch
	pool    *sql.DB
}

const (
	// beginLocked reads the term in a statement of its own, so as to see what the lock's last holder wrote.
	beginLocked = `
		BEGIN ISOLATION LEVEL READ COMMITTED;
		SET LOCAL idle_in_transaction_session_timeout = %d;
		SET LOCAL lock_timeout = '1s';
		SELECT pg_advisory_xact_lock(%s);
		SET LOCAL lock_timeout = DEFAULT;
		SELECT term FROM sender`

	// terminateStalled disconnects a lock holder that has stalled in mid-query, where the timeout above does not apply.
	terminateStalled = `
		SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
		WHERE locktype = 'advisory' AND granted AND datname = current_database() AND (classid::int, objid::int) = (%s)
		  AND wait_event IN ('ClientRead', 'ClientWrite') AND state_change < clock_timestamp() - interval '%d ms'`

	lockNotAvailable = "55P03"
)

func (s *postgresSession) begin(Class) (term int64, err error) {
	timeoutMillis, key := s.server.livenessTimeout.Milliseconds(), s.server.lockKey(writeLock)
	for start := time.Now(); time.Since(start) < writeLockTimeout; {
		if s.conn == nil {
			if err := s.connect(context.Background(), s.pool); err != nil {
				return 0, err
			}
		}
		var results []*pgconn.Result
		if results, err = s.script(fmt.Sprintf(beginLocked, timeoutMillis, key)); err == nil {
			return strconv.ParseInt(string(results[len(results)-1].Rows[0][0]), 10, 64)
		}
		s.rollback()
		switch {
		case s.conn == nil: // it broke while idle, and nothing has been done yet
		case sqlState(err) == lockNotAvailable:
			_, _ = s.script(fmt.Sprintf(terminateStalled, key, timeoutMillis)) // another user's session cannot be ended
			_, _ = s.script(s.standby.cancelAbandonedWait())
			err = fmt.Errorf("%w: another program is writing to it; wait for that to finish", err)
		default:
			return 0, err
		}
	}
	return 0, err
}

func (s *postgresSession) commit(signals []Signal) error {
	statements := s.standby.commitSettings() + s.server.notifyStatement(signals) + "; COMMIT"
	err := s.raw(func(conn *pgconn.PgConn) error { return s.standby.commit(conn, statements) })
	if err != nil && s.broken() {
		s.server.renewOrigin() // so that if it did commit, we get its notification like any other node
		return fmt.Errorf("%w (%w)", ErrInDoubt, err)
	}
	return err
}

func (s *postgresSession) rollback() {
	if _, err := s.script("ROLLBACK"); err != nil {
		_ = s.disconnect() // it is broken already
		s.conn = nil
	}
}

func (*postgresSession) confirm(group []*writeRequest) { release(group) }

func (s *postgresSession) close() error {
	if s.conn == nil {
		return nil
	}
	return s.disconnect()
}

// script runs several statements in one round trip.
func (s *postgresSession) script(statements string) (results []*pgconn.Result, err error) {
	err = s.raw(func(conn *pgconn.PgConn) (err error) {
		results, err = conn.Exec(context.Background(), statements).ReadAll()
		return err
	})
	return results, err
}

func (s *postgresSession) broken() bool {
	return s.raw(func(conn *pgconn.PgConn) error {
		if conn.IsClosed() {
			return sql.ErrConnDone
		}
		return nil
	}) != nil
}

func (s *postgresSession) raw(use func(*pgconn.PgConn) error) error {
	return s.conn.Raw(func(conn any) error { return use(conn.(translatingConn).conn.Conn().PgConn()) })
}
