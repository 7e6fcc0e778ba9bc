package db

import (
	"database/sql"
	"errors"
	"fmt"
)

// A Reader is a *DB, which sees what is committed, or a *Tx, which also sees its own writes.
type Reader interface {
	statement(query string) (*sql.Stmt, error)
}

// ErrStopIteration ends Each early, and without error, when a visitor returns it.
var ErrStopIteration = errors.New("enough rows")

// Each calls visit for every row. T takes a single column whole. Several go
// into a struct's fields, which must be exported, in order.
// visit must not use the database.
func Each[T any](r Reader, visit func(T) error, query string, args ...any) error {
	stmt, err := r.statement(query)
	if err != nil {
		return fmt.Errorf("prepare %q: %w", query, err)
	}
	if args, err = encodeArgs(args); err != nil {
		return err
	}
	rows, err := stmt.Query(args...)
	if err != nil {
		return err
	}
	defer rows.Close()

	columns, err := rows.Columns()
	if err != nil {
		return err
	}
	var row, zero T
	targets := scanTargets(&row, len(columns))
	for rows.Next() {
		row = zero // or JSON would be decoded into the previous row's slices
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		if err := visit(row); errors.Is(err, ErrStopIteration) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return rows.Err()
}

// All returns every row, read as by Each.
func All[T any](r Reader, query string, args ...any) ([]T, error) {
	var all []T
	collect := func(row T) error {
		all = append(all, row)
		return nil
	}
	err := Each(r, collect, query, args...)
	return all, err
}

// Find returns the row of a query that has at most one.
func Find[T any](r Reader, query string, args ...any) (row T, found bool, err error) {
	keep := func(only T) error {
		row, found = only, true
		return nil
	}
	err = Each(r, keep, query, args...)
	return row, found, err
}

// One returns the row of a query that always has one.
func One[T any](r Reader, query string, args ...any) (T, error) {
	row, found, err := Find[T](r, query, args...)
	if err == nil && !found {
		err = fmt.Errorf("%w: %s", sql.ErrNoRows, query)
	}
	return row, err
}
