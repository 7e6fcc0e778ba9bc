package db

import (
	"context"
	"errors"
)

// ownTables picks the site's tables out of PostgreSQL's pg_class.
const ownTables = `relkind = 'r' AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())`

// Size returns how many bytes the database holds.
func (d *DB) Size() (int64, error) {
	if d.Shared() {
		return One[int64](d, `SELECT SUM(pg_total_relation_size(oid)) FROM pg_class WHERE `+ownTables)
	}
	return One[int64](d, `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`)
}

// Vacuum vacuums the database, removing the copies of old rows that remain in unused parts of pages
// even with secure_delete. It blocks every write until it is done, for a time that grows with Size.
func (d *DB) Vacuum(ctx context.Context) error {
	vacuum := "VACUUM"
	if d.Shared() {
		tables, err := One[string](d, `SELECT string_agg(quote_ident(relname), ', ') FROM pg_class WHERE `+ownTables)
		if err != nil {
			return err
		}
		vacuum = "VACUUM (FULL, ANALYZE) " + tables // its statistics hold samples of the rows too
	}
	_, err := d.pool.ExecContext(ctx, vacuum)
	return err
}

// TruncateWAL truncates SQLite's write-ahead log, which holds old copies of pages. It reports
// false if a long read is still using it. PostgreSQL's log is left to its administrator.
func (d *DB) TruncateWAL(ctx context.Context) (emptied bool, err error) {
	if d.Shared() {
		return true, nil
	}
	conn, err := d.pool.Conn(ctx)
	if err != nil {
		return false, err
	}
	defer conn.Close()
	// Writes wait while a checkpoint waits for readers, so it must give up early.
	var previous string
	if err := conn.QueryRowContext(ctx, "PRAGMA busy_timeout").Scan(&previous); err != nil {
		return false, err
	}
	defer func() {
		_, restoreErr := conn.ExecContext(context.WithoutCancel(ctx), "PRAGMA busy_timeout = "+previous)
		err = errors.Join(err, restoreErr)
	}()
	if _, err := conn.ExecContext(ctx, "PRAGMA busy_timeout = 100"); err != nil {
		return false, err
	}
	var busy, pages, moved int
	err = conn.QueryRowContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)").Scan(&busy, &pages, &moved)
	return err == nil && busy == 0, err
}
