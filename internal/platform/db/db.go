// Package db opens the database, migrates it and runs transactions. Each
// service owns its tables and queries.
//
// The same queries run on SQLite and PostgreSQL. Write them as for SQLite, with
// keywords in capitals: placeholders are ?, INTEGER means 64 bits, TEXT sorts by
// its bytes, LIKE ignores the case of ASCII, and ids come from Tx.NextID. Times
// are stored as Unix milliseconds (0 for none), booleans as 0 or 1, and slices
// and structs as JSON.
//
// PostgreSQL is stricter. A condition is not a number, a ? whose type cannot be inferred
// needs a CAST, and after a statement fails the rest of its write (or Tx.Try) does too.
package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"sync"
)

const (
	maxReaders = 8
	// minConnections is the writer's and one reader's.
	minConnections = 2
)

// DB is an open database. Reads run concurrently. Writes are serialized, even across processes.
type DB struct {
	pool     *sql.DB
	prepared sync.Map // query → *sql.Stmt
	writer   *writer
	signals  signalBus
	diskFull diskFullState
	// files holds the database and its write-ahead log, by path. It and reserve are nil for PostgreSQL.
	files   map[string]os.FileInfo
	reserve *reserve
	// server and standby are nil for SQLite.
	server  *postgresServer
	standby *standbyWatch
}

// Open opens a SQLite file or a postgres:// URL, creating and migrating the tables as needed.
func Open(ctx context.Context, address string) (*DB, error) {
	if err := CheckAddress(address); err != nil {
		return nil, err
	}
	d := &DB{}
	open := d.openSQLite
	if IsPostgres(address) {
		open = d.openPostgres
	}
	if err := open(ctx, address); err != nil {
		d.Close()
		return nil, fmt.Errorf("database %s: %w", RedactAddress(address), err)
	}
	return d, nil
}

func sizePool(pool *sql.DB) {
	pool.SetMaxOpenConns(maxReaders + 1)
	pool.SetMaxIdleConns(maxReaders + 1)
}

// Shared reports whether several daemons may use the database, which is true of PostgreSQL.
func (d *DB) Shared() bool {
	return d.server != nil
}

// Close waits for the write in progress, if any, and closes the database.
func (d *DB) Close() (err error) {
	if d.writer != nil {
		err = d.writer.close()
	}
	if d.pool != nil {
		err = errors.Join(err, d.pool.Close())
	}
	if d.standby != nil {
		d.standby.close()
	}
	if d.server != nil {
		d.server.close()
	}
	return err
}

func (d *DB) statement(query string) (*sql.Stmt, error) {
	if known, ok := d.prepared.Load(query); ok {
		return known.(*sql.Stmt), nil
	}
	stmt, err := d.pool.Prepare(query)
	if err != nil {
		return nil, err
	}
	known, raced := d.prepared.LoadOrStore(query, stmt)
	if raced {
		stmt.Close()
	}
	return known.(*sql.Stmt), nil
}
