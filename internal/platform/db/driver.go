package db

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/stdlib"
)

// A translator is a pgx connection that takes the queries and text that SQLite would.
// It has few of database/sql's optional methods, so that every query goes through Prepare.
type translator struct {
	conn *stdlib.Conn
}

func (t translator) Prepare(query string) (driver.Stmt, error) {
	return translated{t, translate(query)}, nil // pgx prepares it at its first use
}

func (t translator) Begin() (driver.Tx, error) {
	return t.BeginTx(context.Background(), driver.TxOptions{})
}

func (t translator) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	tx, err := t.conn.BeginTx(ctx, options)
	return tx, t.explain(err)
}

func (t translator) IsValid() bool {
	const idle = 'I'
	return !t.conn.Conn().IsClosed() && t.conn.Conn().PgConn().TxStatus() == idle
}

func (t translator) Close() error { return t.conn.Close() }

// explain marks the error of a broken connection, so that database/sql repeats a read on another.
func (t translator) explain(err error) error {
	if err != nil && t.conn.Conn().IsClosed() && !errors.Is(err, driver.ErrBadConn) {
		return fmt.Errorf("%w: %w", driver.ErrBadConn, err)
	}
	return err
}

type translated struct {
	translator
	query string
}

var errNoContext = errors.New("database/sql does not call this")

func (translated) Close() error                               { return nil }
func (translated) NumInput() int                              { return -1 }
func (translated) Exec([]driver.Value) (driver.Result, error) { return nil, errNoContext }
func (translated) Query([]driver.Value) (driver.Rows, error)  { return nil, errNoContext }

func (t translated) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	result, err := t.conn.ExecContext(ctx, t.query, escapeAll(args))
	return result, t.explain(err)
}

func (t translated) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	rows, err := t.conn.QueryContext(ctx, t.query, escapeAll(args))
	if err != nil {
		return nil, t.explain(err)
	}
	return unescaped{rows}, nil
}

func escapeAll(args []driver.NamedValue) []driver.NamedValue {
	for i, arg := range args {
		if text, ok := arg.Value.(string); ok {
			args[i].Value = escapeText(text)
		}
	}
	return args
}

type unescaped struct{ driver.Rows }

func (u unescaped) Next(row []driver.Value) error {
	if err := u.Rows.Next(row); err != nil {
		return err
	}
	for i, value := range row {
		if text, ok := value.(string); ok && strings.Contains(text, standInLead) {
			row[i] = unescapeText(text)
		}
	}
	return nil
}
