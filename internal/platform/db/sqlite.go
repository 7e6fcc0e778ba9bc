package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/mattn/go-sqlite3"
)

const writerSettings = `
	-- SQLite's own wait backs off to 100 ms, too slow to slip in between the
	-- chunks of an import in another process. begin keeps asking instead.
	PRAGMA busy_timeout = 1;
	-- The syncer does what FULL would add.
	PRAGMA synchronous = NORMAL;
	-- A checkpoint stops the writer for three syncs, so they are made rare. This is in pages, and the rest in KiB and bytes.
	PRAGMA wal_autocheckpoint = 8000;
	PRAGMA cache_size = -4096;
	PRAGMA journal_size_limit = 67108864;
	-- What a statement needs to undo itself stays off the disk.
	PRAGMA temp_store = MEMORY`

func (d *DB) openSQLite(ctx context.Context, path string) (err error) {
	if err := createPrivateFile(path); err != nil {
		return fmt.Errorf("cannot create it: %w (check that its folder exists and is writable)", err)
	}
	d.reserve = &reserve{}
	if d.reserve.database, err = filepath.EvalSymlinks(path); err != nil {
		return err
	}
	d.reserve.releaseToOpen()
	if d.pool, err = sql.Open("sqlite3", dataSource(path)); err != nil {
		return err
	}
	sizePool(d.pool)
	if err := migrateSQLite(ctx, d.pool, path); err != nil {
		return err
	}
	session, err := newSQLiteSession(ctx, d.pool, d.reserve)
	if err != nil {
		return err
	}
	d.writer = startWriter(session, &d.signals)
	d.files = make(map[string]os.FileInfo)
	for _, path := range []string{d.reserve.database, d.reserve.database + "-wal"} {
		if info, err := os.Stat(path); err == nil {
			d.files[path] = info
		}
	}
	return nil
}

// FileIsGone reports whether the SQLite file or its log has been deleted, moved or replaced since it was opened. The open
// connections still work, but what they write will be lost. No more can be opened, so it stops the pool from trying.
func (d *DB) FileIsGone() bool {
	if d.files == nil {
		return false
	}
	gone := false
	for path, opened := range d.files {
		now, err := os.Stat(path)
		gone = gone || errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(opened, now)
	}
	if gone {
		d.pool.SetMaxOpenConns(max(d.pool.Stats().OpenConnections, minConnections))
	} else {
		sizePool(d.pool)
	}
	return gone
}

// createPrivateFile creates a file that only its owner can read, since it will hold the roster.
func createPrivateFile(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return file.Close()
}

func dataSource(path string) string {
	file := url.URL{Path: path}
	// secure_delete overwrites what is deleted, so that erasing a person leaves no copy.
	// SQLite's mutex is not needed, since database/sql gives a connection to one goroutine at a time.
	// mode=rw keeps a new connection from creating an empty database in place of a deleted one.
	return "file:" + file.EscapedPath() +
		"?mode=rw&_mutex=no&_synchronous=FULL&_foreign_keys=on&_secure_delete=on&_busy_timeout=5000&_txlock=immediate"
}

// A sqliteSession writes to a file.
type sqliteSession struct {
	connection
	syncer  *syncer
	reserve *reserve
	// durable is set during a transaction whose callers wait for the disk, and before is the count of changes at its start.
	durable bool
	before  int64
}

func newSQLiteSession(ctx context.Context, pool *sql.DB, r *reserve) (*sqliteSession, error) {
	s := &sqliteSession{reserve: r}
	if err := s.connect(ctx, pool); err != nil {
		return nil, err
	}
	var path string
	_, err := s.conn.ExecContext(ctx, writerSettings)
	if err == nil {
		err = s.conn.QueryRowContext(ctx, `SELECT file FROM pragma_database_list WHERE name = 'main'`).Scan(&path)
	}
	if err != nil {
		return nil, errors.Join(err, s.disconnect())
	}
	s.syncer = startSyncer(path)
	return s, nil
}

func (s *sqliteSession) begin(class Class) (term int64, err error) {
	if s.reserve.diskIsFull() {
		s.makeRoom()
	}
	if s.durable = class <= Durable; s.durable {
		if s.before, err = s.changes(); err != nil {
			return 0, err
		}
	}
	for start := time.Now(); ; {
		err := exec(s, "BEGIN IMMEDIATE")
		if cause, ok := errors.AsType[sqlite3.Error](err); !ok || cause.Code != sqlite3.ErrBusy {
			return 0, err
		}
		if time.Since(start) > writeLockTimeout {
			return 0, fmt.Errorf("%w: another program is writing to it; close that program", err)
		}
	}
}

// makeRoom readies a full disk for one transaction, which could not be run again if it failed. A checkpoint lets the
// log reuse its own space, so the reserve pays only for what the database grows. If that fails, the transaction says why.
func (s *sqliteSession) makeRoom() {
	const frameSize = pageSize + 24 // with its header
	type checkpoint struct{ Busy, Frames, Moved int64 }
	var done checkpoint
	pages, _ := One[int64](s, `PRAGMA page_count`) // without it, growFile only takes more tries
	r := s.reserve
	err := r.growFile(r.database, pages*pageSize, func() (err error) {
		done, err = One[checkpoint](s, `PRAGMA wal_checkpoint(PASSIVE)`)
		return err
	})
	if err == nil { // a reader may keep the log from starting over, so allow for adding to its end
		size := max(done.Frames, 0)*frameSize + walRoom
		_ = r.growFile(r.database+"-wal", size, func() error { return r.allocateWAL(size) })
	}
}

func (s *sqliteSession) changes() (int64, error) {
	return One[int64](s, `SELECT total_changes()`)
}

func (s *sqliteSession) commit([]Signal) error {
	return exec(s, "COMMIT")
}

func (s *sqliteSession) rollback() {
	_ = exec(s, "ROLLBACK") // SQLite may have rolled back already, as it does on a full disk
}

func (s *sqliteSession) confirm(group []*writeRequest) {
	if !s.durable {
		release(group)
		return
	}
	after, err := s.changes()
	s.syncer.pending <- pendingSync{writes: group, changed: after != s.before || err != nil}
}

func (s *sqliteSession) close() error {
	s.syncer.close()
	return s.disconnect()
}
