package db

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
)

// A Class sets a write's priority and durability. Every class survives a crash of the process. On PostgreSQL
// every class waits for the disk, since the server can lose power while a long job keeps running.
type Class int

const (
	// Decision goes ahead of every other write and survives a power failure.
	Decision Class = iota
	// Durable survives a power failure.
	Durable
	// Progress does not wait for the disk. It is for records whose loss in a power failure would
	// only repeat work. The next durable write syncs them too.
	Progress
	// Bulk is Progress for one batch of a long job. A batch should take a few milliseconds,
	// since a Decision may be waiting behind it.
	Bulk
	classes
)

// Tx is a write in progress.
type Tx struct {
	session  session
	onCommit []func()
	signals  []Signal
}

// Write runs work in a transaction, and commits it unless work returns an
// error. work must not call Write. Once work has begun, ctx cannot stop it.
func (d *DB) Write(ctx context.Context, class Class, work func(*Tx) error) error {
	err := d.writer.submit(ctx, class, work)
	if err == nil && class <= Durable {
		noteCommit(ctx)
	}
	if d.reserve != nil && isDiskFull(err) && !d.reserve.refused.Swap(true) {
		d.signals.raise([]Signal{StorageChanged})
	}
	return d.diskFull.observe(err)
}

// Result is DB.Write for work that returns a value.
func Result[T any](ctx context.Context, d *DB, class Class, work func(*Tx) (T, error)) (T, error) {
	var result T
	err := d.Write(ctx, class, func(tx *Tx) (err error) {
		result, err = work(tx)
		return err
	})
	if err != nil {
		var none T
		return none, err
	}
	return result, nil
}

// OnCommit calls callback after the commit, which may not be durable yet, and before Write returns. It
// must not block. It affects only this process: to wake a worker or invalidate a cache, use Signal.
func (tx *Tx) OnCommit(callback func()) {
	tx.onCommit = append(tx.onCommit, callback)
}

// Signal raises s on every node once tx commits. On this one, that is before Write returns.
func (tx *Tx) Signal(s Signal) {
	if !slices.Contains(tx.signals, s) {
		tx.signals = append(tx.signals, s)
	}
}

// Try runs optional work in a savepoint. If work fails, only its writes are undone, and
// failed says why. err is a failure of the whole transaction.
func (tx *Tx) Try(work func(*Tx) error) (failed, err error) {
	part := &writeRequest{work: work, tx: Tx{session: tx.session}}
	if err := part.runInSavepoint(); err != nil {
		return nil, err
	}
	if part.err == nil {
		tx.onCommit = append(tx.onCommit, part.tx.onCommit...)
		tx.signals = append(tx.signals, part.tx.signals...)
	}
	return part.err, nil
}

// Exec runs a statement.
func (tx *Tx) Exec(query string, args ...any) error {
	_, err := tx.ExecCount(query, args...)
	return err
}

// ExecCount runs a statement and returns how many rows it changed.
func (tx *Tx) ExecCount(query string, args ...any) (int, error) {
	stmt, err := tx.statement(query)
	if err != nil {
		return 0, fmt.Errorf("prepare %q: %w", query, err)
	}
	if args, err = encodeArgs(args); err != nil {
		return 0, err
	}
	result, err := stmt.Exec(args...)
	if err != nil {
		return 0, err
	}
	changed, err := result.RowsAffected()
	return int(changed), err
}

// NextID returns the named counter's next number, starting from 1.
func (tx *Tx) NextID(counter string) (int64, error) {
	return tx.NextIDs(counter, 1)
}

// NextIDs takes count numbers in a row and returns the first.
func (tx *Tx) NextIDs(counter string, count int) (int64, error) {
	last, err := One[int64](tx, `
		INSERT INTO counters (name, value) VALUES (?, ?)
		ON CONFLICT (name) DO UPDATE SET value = counters.value + excluded.value
		RETURNING value`, counter, count)
	return last - int64(count) + 1, err
}

// LastID returns the last number that the named counter gave out, or 0.
func LastID(r Reader, counter string) (int64, error) {
	last, _, err := Find[int64](r, `SELECT value FROM counters WHERE name = ?`, counter)
	return last, err
}

func (tx *Tx) statement(query string) (*sql.Stmt, error) {
	return tx.session.statement(query)
}
