package compat

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/mattn/go-sqlite3"
)

// A database is read with plain SQL, so that none of Tocsin's own code can hide a loss.
type database struct {
	*sql.DB
	t        *testing.T
	postgres bool
}

func openDatabase(t *testing.T, address string) database {
	t.Helper()
	driver, postgres := "sqlite3", strings.HasPrefix(address, "postgres://")
	if postgres {
		driver = "pgx"
		address, _, _ = strings.Cut(address, "&patience=") // only Tocsin knows that parameter
	}
	pool, err := sql.Open(driver, address)
	must(t, err)
	t.Cleanup(func() { pool.Close() })
	return database{pool, t, postgres}
}

// query returns the names of the columns, and each row's values.
func (d database) query(query string) (columns []string, values [][]sql.NullString) {
	d.t.Helper()
	rows, err := d.Query(query)
	if err != nil {
		d.t.Fatalf("%s: %v", query, err)
	}
	defer rows.Close()
	columns, err = rows.Columns()
	must(d.t, err)
	for rows.Next() {
		row, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
		for i := range row {
			targets[i] = &row[i]
		}
		must(d.t, rows.Scan(targets...))
		values = append(values, row)
	}
	must(d.t, rows.Err())
	return columns, values
}

// column returns the first value of each row.
func (d database) column(query string) (values []string) {
	d.t.Helper()
	_, rows := d.query(query)
	for _, row := range rows {
		values = append(values, row[0].String)
	}
	return values
}

func (d database) tables() []string {
	d.t.Helper()
	if d.postgres {
		return d.column(`SELECT tablename FROM pg_tables WHERE schemaname = current_schema() ORDER BY 1`)
	}
	return d.column(`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY 1`)
}

func (d database) columnsOf(table string) []string {
	d.t.Helper()
	columns, _ := d.query(`SELECT * FROM ` + table + ` LIMIT 0`)
	return columns
}

// countRows returns how often each combination of values is in a table.
func (d database) countRows(table string, columns []string) map[string]int {
	d.t.Helper()
	_, rows := d.query(`SELECT ` + strings.Join(columns, ", ") + ` FROM ` + table)
	counts := make(map[string]int)
	for _, row := range rows {
		var line strings.Builder
		for i, value := range row {
			if value.Valid {
				fmt.Fprintf(&line, " %s=%q", columns[i], value.String)
			}
		}
		counts[line.String()]++
	}
	return counts
}

// expectRowsKept fails unless a table still has each old row's values in these columns. It may have more rows.
func expectRowsKept(t *testing.T, before, after database, table string, columns []string) {
	t.Helper()
	kept := after.countRows(table, columns)
	var lost []string
	for row, count := range before.countRows(table, columns) {
		if kept[row] < count {
			lost = append(lost, row)
		}
	}
	if len(lost) > 0 {
		t.Errorf("%s has lost or changed %d rows, such as:%.400s", table, len(lost), sortedSet(lost)[0])
	}
}
