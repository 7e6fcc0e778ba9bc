package db

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A Candidate is a daemon on a Shared database that can become the leader, the one node that sends.
//
// The leader is the node that holds a PostgreSQL advisory lock, which the server releases if the
// connection goes silent. The holder may not notice that, so it also has a lease, which it renews
// by pinging that connection. A new leader waits for the length of a lease before it sends.
type Candidate struct {
	db   *DB
	conn *pgx.Conn
	// lastTerm is the number of the last term in which this node was the leader.
	lastTerm int64
}

// JoinElection makes this process one of a Shared database's daemons.
func (d *DB) JoinElection(ctx context.Context) (*Candidate, error) {
	c := &Candidate{db: d}
	return c, c.connect(ctx)
}

func (c *Candidate) connect(ctx context.Context) (err error) {
	s := c.db.server
	if c.conn, err = s.dialWithIdleTimeout(ctx, ""); err != nil {
		return err
	}
	admitted, err := s.tryLock(ctx, c.conn, "pg_try_advisory_lock_shared", daemonsLock)
	if err == nil && !admitted {
		err = errors.New("the database is being restored, copied or upgraded: start the daemon when that has finished")
	}
	if err != nil {
		c.Withdraw()
	}
	return err
}

// Withdraw releases every lock. It must not be called concurrently with Serve.
func (c *Candidate) Withdraw() {
	if c.conn != nil {
		c.db.server.unlockAndClose(c.conn)
		c.conn = nil
	}
}

// Serve waits until this node is the leader, and calls work. The context passed to work ends
// with the term, and writes made under it are refused once there is a new leader. Serve
// returns why the term ended or never began, and may then be called again.
func (c *Candidate) Serve(ctx context.Context, work func(context.Context)) error {
	defer c.Withdraw()
	since, err := c.awaitLock(ctx)
	if err != nil {
		return err
	}
	s := c.db.server
	term := newTerm(ctx, since, s.livenessTimeout)
	defer term.expire()

	// The lock is kept after ctx ends, for as long as work takes to finish what it has in flight.
	renewing, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		err := s.keepAlive(renewing, c.conn, term.renew, func(*pgconn.Notification) {})
		_ = term.end(fmt.Errorf("the connection that held the leader lock was lost: %w", err))
	}()
	defer func() {
		stop()
		<-stopped
	}()

	if err := c.takeOver(term); err != nil {
		return err
	}
	s.term.Store(term)
	c.db.signals.notifyChanged() // wake anything that is waiting for this node to become the leader
	work(context.WithValue(term.ctx, termKey{}, term))
	term.stop(errors.New("the leader's work has ended"))
	c.resign(term)
	return context.Cause(term.ctx)
}

// awaitLock waits for the leader lock. It returns a time just before the winning request, from which the lease is measured.
func (c *Candidate) awaitLock(ctx context.Context) (since time.Time, err error) {
	if c.conn == nil {
		if err := sleep(ctx, heartbeatInterval); err != nil {
			return since, err
		}
		if err := c.connect(ctx); err != nil {
			return since, err
		}
	}
	for {
		since = time.Now()
		if won, err := c.db.server.tryLock(ctx, c.conn, "pg_try_advisory_lock", leaderLock); won || err != nil {
			return since, err
		}
		if err := sleep(ctx, heartbeatInterval); err != nil {
			return since, err
		}
	}
}

// takeOver increments the term, which fences off the previous leader's writes, and waits for that leader's lease to expire.
func (c *Candidate) takeOver(term *LeaderTerm) error {
	type predecessor struct{ Term, LeaseMillis int64 }
	won := time.Now()
	host, _ := os.Hostname() // it is only for people to read
	last, err := Result(term.ctx, c.db, Decision, func(tx *Tx) (predecessor, error) {
		last, err := One[predecessor](tx, `SELECT term, lease_millis FROM sender`)
		if err == nil {
			err = term.check() // otherwise a node that won, froze and resumed would displace its successor
		}
		if err != nil {
			return last, err
		}
		// The longer lease is kept on record, in case we die before the other has run out.
		return last, tx.Exec(`UPDATE sender SET term = term + 1, lease_millis = ?, node = ?, since = ?`,
			max(last.LeaseMillis, term.length.Milliseconds()), fmt.Sprintf("%s, process %d", host, os.Getpid()), won)
	})
	if err != nil {
		return err
	}
	term.number = last.Term + 1
	if last.Term != c.lastTerm {
		if err := sleep(term.ctx, time.Until(won.Add(time.Duration(last.LeaseMillis)*time.Millisecond))); err != nil {
			return err
		}
	}
	c.lastTerm = term.number
	return term.check()
}

// resign tells the next leader that there is no lease to wait for. If it fails, that leader just waits.
func (c *Candidate) resign(term *LeaderTerm) {
	if c.db.server.downSince.Load() != nil {
		return
	}
	_ = c.db.Write(context.Background(), Decision, func(tx *Tx) error {
		return tx.Exec(`UPDATE sender SET lease_millis = 0 WHERE term = ?`, term.number)
	})
}

// Nodes describes the daemons that are using a Shared database.
type Nodes struct {
	Daemons int
	// Leader names the machine and process of the leader, or is "" if there is none.
	Leader string
	Since  time.Time
}

// Nodes asks the server which daemons are connected.
func (d *DB) Nodes() (Nodes, error) {
	return One[Nodes](d, `
		WITH held AS (
			SELECT objid::int AS lock, mode FROM pg_locks JOIN pg_database ON pg_database.oid = database
			WHERE locktype = 'advisory' AND granted AND datname = current_database() AND classid::int = ?)
		SELECT (SELECT COUNT(*) FROM held WHERE lock = ? AND mode = 'ShareLock'),
		       CASE WHEN EXISTS (SELECT 1 FROM held WHERE lock = ?) THEN node ELSE '' END, since
		FROM sender`, d.server.schemaID, daemonsLock, leaderLock)
}
