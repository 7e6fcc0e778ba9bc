package db

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// PostgreSQL makes a commit wait forever for a synchronous standby that is down. An alert cannot wait, so after
// standbyTimeout the wait is canceled, which leaves the transaction committed on the primary. Later commits
// do not wait at all, until a test write shows that the standby is back.
const (
	standbyTimeout = 2 * time.Second
	// standbyProbeInterval is the pause between test writes.
	standbyProbeInterval = time.Second
	// commitTimeout bounds a commit that hangs for any other reason, so that a request is answered within 10 seconds.
	commitTimeout = 8 * time.Second

	cancelStandbyWait = `SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE pid = $1 AND wait_event = 'SyncRep'`
	standbyProbe      = `INSERT INTO counters (name, value) VALUES ('standby probe', 1)
		ON CONFLICT (name) DO UPDATE SET value = counters.value + 1`
)

// StorageChanged is raised, in this process only, when StandbyDown or the state of the disk may have changed.
const StorageChanged Signal = "db.storage"

// A standbyWatch tracks whether the server's synchronous standby is confirming commits.
type standbyWatch struct {
	server  *postgresServer
	signals *signalBus
	down    atomic.Bool

	ctx     context.Context
	stop    context.CancelFunc
	probing sync.WaitGroup
}

func newStandbyWatch(server *postgresServer, signals *signalBus) *standbyWatch {
	w := &standbyWatch{server: server, signals: signals}
	w.ctx, w.stop = context.WithCancel(context.Background())
	return w
}

// StandbyDown reports whether this process has stopped waiting for PostgreSQL's synchronous standby.
func (d *DB) StandbyDown() bool {
	return d.standby != nil && d.standby.down.Load()
}

// commit runs statements that end in a commit.
func (w *standbyWatch) commit(conn *pgconn.PgConn, statements string) error {
	replicated, err := w.execBounded(conn, statements)
	if !replicated && w.down.CompareAndSwap(false, true) {
		w.signals.raise([]Signal{StorageChanged})
		w.probing.Go(w.probeUntilBack)
	}
	return err
}

// execBounded reports false if it had to cancel a wait for the standby.
func (w *standbyWatch) execBounded(conn *pgconn.PgConn, statements string) (replicated bool, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), commitTimeout)
	defer cancel()
	pid, finished, canceled := conn.PID(), make(chan struct{}), make(chan bool, 1)
	timer := time.AfterFunc(standbyTimeout, func() { canceled <- w.cancelWait(ctx, pid, finished) })
	_, err = conn.Exec(ctx, statements).ReadAll()
	close(finished)
	// Wait for the canceler, or it could hit this connection's next transaction.
	return timer.Stop() || !<-canceled, err
}

// cancelWait reports whether it found the server process waiting for the standby before its statement had finished.
func (w *standbyWatch) cancelWait(ctx context.Context, pid uint32, finished <-chan struct{}) bool {
	for {
		if conn, err := w.server.dial(ctx); err == nil {
			result, err := conn.Exec(ctx, cancelStandbyWait, int64(pid))
			closeConn(conn)
			if err == nil && result.RowsAffected() > 0 {
				return true
			}
		}
		select {
		case <-finished:
			return false
		case <-time.After(heartbeatInterval):
		}
	}
}

// probeUntilBack goes by behavior, since only a privileged user may read the state of replication.
func (w *standbyWatch) probeUntilBack() {
	for sleep(w.ctx, standbyProbeInterval) == nil {
		conn, err := w.server.dial(w.ctx)
		if err != nil {
			continue
		}
		replicated, err := w.execBounded(conn.PgConn(), standbyProbe)
		closeConn(conn)
		if replicated && err == nil {
			w.down.Store(false)
			w.signals.raise([]Signal{StorageChanged})
			return
		}
	}
}

// commitSettings returns what a transaction must run before its commit.
func (w *standbyWatch) commitSettings() string {
	if w.down.Load() {
		return "SET LOCAL synchronous_commit = local; "
	}
	return ""
}

// cancelAbandonedWait returns a statement that ends the wait of a node that died while it held the write lock.
func (w *standbyWatch) cancelAbandonedWait() string {
	return fmt.Sprintf(`
		SELECT pg_cancel_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
		WHERE locktype = 'advisory' AND granted AND datname = current_database() AND (classid::int, objid::int) = (%s)
		  AND wait_event = 'SyncRep' AND state_change < clock_timestamp() - interval '%d ms'`,
		w.server.lockKey(writeLock), (standbyTimeout + time.Second).Milliseconds())
}

func (w *standbyWatch) close() {
	w.stop()
	w.probing.Wait()
}
