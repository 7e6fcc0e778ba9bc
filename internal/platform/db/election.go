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

// A Candidate is a daemon on a Shared database, ready to be the sender.
//
// The sender is whoever holds a PostgreSQL lock, which the server takes back from a silent connection.
// Its holder may not hear of that, so it also has a lease, which it renews by pinging that connection,
// and its successor waits for as long as a lease can last before it sends.
type Candidate struct {
	db   *DB
	conn *pgx.Conn
	// held is the number of the last term in which this node sent.
	held int64
}

// JoinElection makes this process one of a Shared database's daemons.
func (d *DB) JoinElection(ctx context.Context) (*Candidate, error) {
	c := &Candidate{db: d}
	return c, c.connect(ctx)
}

func (c *Candidate) connect(ctx context.Context) (err error) {
	s := c.db.server
	if c.conn, err = s.dialWatched(ctx, ""); err != nil {
		return err
	}
	admitted, err := s.try(ctx, c.conn, "pg_try_advisory_lock_shared", daemonsLock)
	if err == nil && !admitted {
		err = errors.New("the database is being restored, copied or upgraded: start the daemon when that has finished")
	}
	if err != nil {
		c.Withdraw()
	}
	return err
}

// Withdraw lets go of every lock. It must not be called beside Serve.
func (c *Candidate) Withdraw() {
	if c.conn != nil {
		c.db.server.letGo(c.conn)
		c.conn = nil
	}
}

// Serve waits until this node is the sender, and calls work. The context that work is given ends with the
// term, and writes made under it are refused once there is another. Serve returns why the term ended, or
// never began, and may then be called again.
func (c *Candidate) Serve(ctx context.Context, work func(context.Context)) error {
	defer c.Withdraw()
	since, err := c.awaitLock(ctx)
	if err != nil {
		return err
	}
	s := c.db.server
	term := newTerm(ctx, since, s.patience)
	defer term.lapse()

	// The lock is kept after ctx ends, for as long as work takes to finish what it has in flight.
	renewing, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		err := s.keepAlive(renewing, c.conn, term.renew, func(*pgconn.Notification) {})
		_ = term.end(fmt.Errorf("the connection that held the sender's lock was lost: %w", err))
	}()
	defer func() {
		stop()
		<-stopped
	}()

	if err := c.succeed(term); err != nil {
		return err
	}
	s.term.Store(term)
	c.db.news.change() // for whoever is waiting on Sending
	work(context.WithValue(term.ctx, termKey{}, term))
	term.stop(errors.New("the sender's work has ended"))
	c.resign(term)
	return context.Cause(term.ctx)
}

// awaitLock returns a moment at which the server had yet to hear the request that won.
func (c *Candidate) awaitLock(ctx context.Context) (since time.Time, err error) {
	if c.conn == nil {
		if err := pause(ctx, pulse); err != nil {
			return since, err
		}
		if err := c.connect(ctx); err != nil {
			return since, err
		}
	}
	for {
		since = time.Now()
		if won, err := c.db.server.try(ctx, c.conn, "pg_try_advisory_lock", senderLock); won || err != nil {
			return since, err
		}
		if err := pause(ctx, pulse); err != nil {
			return since, err
		}
	}
}

// succeed numbers a new term, which shuts out the last sender's writes, and waits out that sender's lease.
func (c *Candidate) succeed(term *LeaderTerm) error {
	type predecessor struct{ Term, LeaseMillis int64 }
	won := time.Now()
	host, _ := os.Hostname() // it is only for people to read
	last, err := Result(term.ctx, c.db, Decision, func(tx *Tx) (predecessor, error) {
		last, err := One[predecessor](tx, `SELECT term, lease_millis FROM sender`)
		if err == nil {
			err = term.check() // or a node that won, froze and woke would depose its own successor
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
	if last.Term != c.held {
		if err := pause(term.ctx, time.Until(won.Add(time.Duration(last.LeaseMillis)*time.Millisecond))); err != nil {
			return err
		}
	}
	c.held = term.number
	return term.check()
}

// resign tells the next sender that there is no lease to wait out. If it fails, that one merely waits.
func (c *Candidate) resign(term *LeaderTerm) {
	if c.db.server.downSince.Load() != nil {
		return
	}
	_ = c.db.Write(context.Background(), Decision, func(tx *Tx) error {
		return tx.Exec(`UPDATE sender SET lease_millis = 0 WHERE term = ?`, term.number)
	})
}

// Nodes is who is using a Shared database.
type Nodes struct {
	Daemons int
	// Sender names the machine and process that holds the sender's lock, or is "" if none does.
	Sender string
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
		FROM sender`, d.server.site, daemonsLock, senderLock)
}
