package db

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

// copyBatch is how many rows go into one INSERT.
const copyBatch = 250

// Copied is how much a copy holds.
type Copied struct {
	Tables, Rows int
}

// Copy copies a snapshot of a site into an unused database. One of the two must be SQLite. It blocks
// no write to the source. It reads back everything that it wrote, and commits only if that matches.
func Copy(ctx context.Context, from, to *DB) (Copied, error) {
	last, err := LastID(to, "journal")
	if err != nil {
		return Copied{}, err
	}
	if last > 0 {
		return Copied{}, errors.New("the database to copy into already holds a site: name a new, empty one")
	}
	return copyTables(ctx, from.pool, to.pool)
}

// copyTables replaces all that to holds, in one transaction. The two must be at the same version.
func copyTables(ctx context.Context, from, to *sql.DB) (copied Copied, err error) {
	source, err := beginOn(ctx, from, "BEGIN", "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
	if err != nil {
		return copied, err
	}
	defer source.end()
	target, err := beginOn(ctx, to, "BEGIN IMMEDIATE", "BEGIN")
	if err != nil {
		return copied, err
	}
	defer target.end()

	tables, err := listTables(source, target)
	if err != nil {
		return copied, err
	}
	if err := target.deleteAll(tables); err != nil {
		return copied, err
	}
	for _, t := range tables {
		rows, err := t.copy(source, target)
		if err != nil {
			return Copied{}, fmt.Errorf("table %s: %w", t.Name, err)
		}
		copied.Tables, copied.Rows = copied.Tables+1, copied.Rows+rows
	}
	return copied, target.run("COMMIT")
}

// A copyTx is a transaction on the source or the target of a copy.
type copyTx struct {
	connection
	ctx      context.Context
	postgres bool
}

func beginOn(ctx context.Context, pool *sql.DB, onSQLite, onPostgres string) (*copyTx, error) {
	s := &copyTx{ctx: ctx, postgres: isPostgresPool(pool)}
	if err := s.connect(ctx, pool); err != nil {
		return nil, err
	}
	begin := onSQLite
	if s.postgres {
		begin = onPostgres + "; SET LOCAL enable_seqscan = on"
	}
	if err := s.run(begin); err != nil {
		s.end()
		return nil, err
	}
	return s, nil
}

func (s *copyTx) run(statement string) error {
	_, err := s.conn.ExecContext(s.ctx, statement)
	return err
}

func (s *copyTx) end() {
	_, _ = s.conn.ExecContext(context.WithoutCancel(s.ctx), "ROLLBACK") // there is none left after a commit
	_ = s.disconnect()
}

// deleteAll empties the tables, including the rows that migrations and a first start put into a new database.
func (s *copyTx) deleteAll(tables []table) error {
	var names, deletes []string
	for _, t := range tables {
		names, deletes = append(names, t.Name), append(deletes, "DELETE FROM "+t.Name)
	}
	if !s.postgres {
		return s.run("PRAGMA defer_foreign_keys = on; " + strings.Join(deletes, "; "))
	}
	return s.run(fmt.Sprintf(`
		SELECT pg_advisory_xact_lock(oid::int, %d) FROM pg_namespace WHERE nspname = current_schema();
		ALTER TABLE journal DISABLE TRIGGER USER; TRUNCATE %s; ALTER TABLE journal ENABLE TRIGGER USER`,
		writeLock, strings.Join(names, ", ")))
}

// A table's name and columns are quoted, ready for a statement.
type table struct {
	Name, Columns string
	Width         int
}

// listTables asks SQLite, which lists tables in order of creation, so each follows those that it references.
func listTables(source, target *copyTx) ([]table, error) {
	sqlite := source
	if source.postgres {
		sqlite = target
	}
	if sqlite.postgres {
		return nil, errors.New("both databases are PostgreSQL: copy by way of a SQLite file, or use pg_dump")
	}
	return All[table](sqlite, `
		SELECT printf('"%w"', t.name), group_concat(printf('"%w"', c.name), ', '), COUNT(*)
		FROM sqlite_schema t, pragma_table_info(t.name) c
		WHERE t.type = 'table' AND t.name <> 'goose_db_version' AND t.name NOT LIKE 'sqlite%'
		GROUP BY t.rowid ORDER BY t.rowid`)
}

func (t table) copy(source, target *copyTx) (rows int, err error) {
	var batch []any
	flush := func() error {
		if len(batch) == 0 {
			return nil
		}
		placeholders := "(?" + strings.Repeat(", ?", t.Width-1) + ")"
		stmt, err := target.statement(fmt.Sprintf("INSERT INTO %s (%s) VALUES %s%s",
			t.Name, t.Columns, placeholders, strings.Repeat(", "+placeholders, len(batch)/t.Width-1)))
		if err == nil {
			_, err = stmt.ExecContext(target.ctx, batch...)
		}
		batch = batch[:0]
		return err
	}
	read, err := t.scan(source, func(row []any) error {
		if batch = append(batch, row...); len(batch) == copyBatch*t.Width {
			return flush()
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	if err := flush(); err != nil {
		return 0, err
	}
	written, err := t.scan(target, func([]any) error { return nil })
	if err == nil && written != read {
		err = fmt.Errorf("the copy's %d rows differ from the original's %d, so nothing was kept", written.rows, read.rows)
	}
	return read.rows, err
}

func (t table) scan(s *copyTx, visit func(row []any) error) (sum digest, err error) {
	rows, err := s.conn.QueryContext(s.ctx, "SELECT "+t.Columns+" FROM "+t.Name)
	if err != nil {
		return sum, err
	}
	defer rows.Close()
	row, targets := make([]any, t.Width), make([]any, t.Width)
	for i := range row {
		targets[i] = &row[i]
	}
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return sum, err
		}
		sum.add(row)
		if err := visit(row); err != nil {
			return sum, err
		}
	}
	return sum, rows.Err()
}

// A digest sums the hashes of rows, so the order in which they come makes no difference.
type digest struct {
	rows int
	sum  uint64
}

func (d *digest) add(row []any) {
	var encoded []byte
	for _, value := range row {
		switch value := value.(type) {
		case int64:
			encoded = binary.AppendVarint(append(encoded, 'i'), value)
		case string:
			encoded = append(binary.AppendVarint(append(encoded, 's'), int64(len(value))), value...)
		default:
			encoded = fmt.Appendf(encoded, "%#v", value)
		}
	}
	hash := sha256.Sum256(encoded)
	d.rows, d.sum = d.rows+1, d.sum+binary.BigEndian.Uint64(hash[:])
}
