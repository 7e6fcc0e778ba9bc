package db

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/stdlib"
)

// A translatingConn is a pgx connection that accepts SQLite's queries and text. It implements
// few of database/sql's optional methods, so that every query goes through Prepare.
type translatingConn struct {
	conn *stdlib.Conn
}

func (t translatingConn) Prepare(query string) (driver.Stmt, error) {
	return translatingStmt{t, translate(query)}, nil // pgx prepares it at its first use
}

func (t translatingConn) Begin() (driver.Tx, error) {
	return t.BeginTx(context.Background(), driver.TxOptions{})
}

func (t translatingConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	tx, err := t.conn.BeginTx(ctx, options)
	return tx, t.markBadConn(err)
}

func (t translatingConn) IsValid() bool {
	const idle = 'I'
	return !t.conn.Conn().IsClosed() && t.conn.Conn().PgConn().TxStatus() == idle
}

func (t translatingConn) Close() error { return t.conn.Close() }

// markBadConn wraps the error of a broken connection, so that database/sql retries a read on another.
func (t translatingConn) markBadConn(err error) error {
	if err != nil && t.conn.Conn().IsClosed() && !errors.Is(err, driver.ErrBadConn) {
		return fmt.Errorf("%w: %w", driver.ErrBadConn, err)
	}
	return err
}

type translatingStmt struct {
	translatingConn
	query string
}

var errNoContext = errors.New("database/sql does not call this")

func (translatingStmt) Close() error                               { return nil }
func (translatingStmt) NumInput() int                              { return -1 }
func (translatingStmt) Exec([]driver.Value) (driver.Result, error) { return nil, errNoContext }
func (translatingStmt) Query([]driver.Value) (driver.Rows, error)  { return nil, errNoContext }

func (t translatingStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	result, err := t.conn.ExecContext(ctx, t.query, escapeAll(args))
	return result, t.markBadConn(err)
}

func (t translatingStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	rows, err := t.conn.QueryContext(ctx, t.query, escapeAll(args))
	if err != nil {
		return nil, t.markBadConn(err)
	}
	return unescapingRows{rows}, nil
}

func escapeAll(args []driver.NamedValue) []driver.NamedValue {
	for i, arg := range args {
		if text, ok := arg.Value.(string); ok {
			args[i].Value = escapeText(text)
		}
	}
	return args
}

type unescapingRows struct{ driver.Rows }

func (u unescapingRows) Next(row []driver.Value) error {
	if err := u.Rows.Next(row); err != nil {
		return err
	}
	for i, value := range row {
		if text, ok := value.(string); ok && strings.Contains(text, escapePrefix) {
			row[i] = unescapeText(text)
		}
	}
	return nil
}
