package backup_test

import (
	"database/sql"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

var dumpTo = flag.String("dump", "", "write a well-used database to this file, such as testdata/0.2.sql")

const dumpHeading = `-- A well-used database, which every later version must open whole. Its people and secrets are made up.
-- Once its version is released it is never changed: see docs/backups.md for how to write the next.
`

// A rawDatabase is a SQLite file opened directly, without migrations.
type rawDatabase struct {
	*sql.DB
	t *testing.T
}

func openRaw(t *testing.T, path string) rawDatabase {
	pool, err := sql.Open("sqlite3", path)
	expect(t, "the error", err, nil)
	t.Cleanup(func() { pool.Close() })
	return rawDatabase{pool, t}
}

func (f rawDatabase) column(query string, args ...any) (values []string) {
	f.t.Helper()
	rows, err := f.Query(query, args...)
	expect(f.t, query, err, nil)
	defer rows.Close()
	for rows.Next() {
		var value string
		expect(f.t, query, rows.Scan(&value), nil)
		values = append(values, value)
	}
	expect(f.t, query, rows.Err(), nil)
	return values
}

const (
	ours      = ` FROM sqlite_schema WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite%'`
	tables    = `SELECT name` + ours + ` AND type = 'table' ORDER BY rowid`
	columnsOf = `SELECT printf('quote("%w")', name) FROM pragma_table_info(?)`
)

// rows returns a table's rows as SQL, with the columns that it has in another file.
func (f rawDatabase) rows(table string, as rawDatabase) []string {
	f.t.Helper()
	return f.column(`SELECT ` + strings.Join(as.column(columnsOf, table), ` || ',' || `) + ` FROM ` + table)
}

// mayBeEmpty gives the reason for each table that a history cannot fill.
var mayBeEmpty = map[string]string{
	"cap_responses":     "only version 0.1 wrote it",
	"cap_overtaken":     "only version 0.1 wrote it",
	"roster_changes":    "a running daemon empties it at once",
	"forwarded_reports": "only a standby node writes it, and the leader empties it at once",
}

// TestEveryTableIsUsed checks that makeHistory fills every table. With -dump, it also writes the database out.
func TestEveryTableIsUsed(t *testing.T) {
	file := openRaw(t, makeHistory(t).backUp())
	_, err := file.Exec(`DELETE FROM counters WHERE name = 'backup made at'`)
	expect(t, "the error", err, nil)
	statements := append([]string{"BEGIN"}, file.column(`SELECT sql`+ours+` ORDER BY rowid`)...)
	for _, table := range file.column(tables) {
		rows := file.rows(table, file)
		if len(rows) == 0 && mayBeEmpty[table] == "" {
			t.Errorf("the table %s is empty: have makeHistory use it", table)
		}
		for _, row := range rows {
			statements = append(statements, fmt.Sprintf("INSERT INTO %s VALUES (%s)", table, row))
		}
	}
	if *dumpTo != "" && !t.Failed() {
		dump := dumpHeading + strings.Join(statements, ";\n") + ";\nCOMMIT;\n"
		expect(t, "the error", os.WriteFile(*dumpTo, []byte(dump), 0o644), nil)
	}
}

func TestEveryDumpOpensWhole(t *testing.T) {
	dumps, _ := filepath.Glob("testdata/*.sql")
	if len(dumps) == 0 {
		t.Fatal("there is no dump")
	}
	for _, dump := range dumps {
		t.Run(filepath.Base(dump), func(t *testing.T) {
			c := newFixture(t, sitetest.Options{Sections: wellUsedSettings, Start: sitetest.StartTime.Add(40 * day)})
			load := func() (rawDatabase, string) {
				path := filepath.Join(t.TempDir(), "old.db")
				file := openRaw(t, path)
				_, err := file.Exec(c.read(dump))
				c.Must(err)
				return file, path
			}
			before, untouched := load()
			after, path := load()
			upgraded, err := db.Open(c.Context(), path)
			c.Must(err)
			c.Must(upgraded.Close())
			// A migration that means to rewrite or drop something makes its exception here.
			for _, table := range before.column(tables) {
				kept := after.rows(table, before)
				for _, row := range before.rows(table, before) {
					if !slices.Contains(kept, row) {
						t.Errorf("%s has lost the row %.200s", table, row)
					}
				}
			}
			c.Must(c.restore(untouched, 0).Backup.JournalErr)
			c.readHistory()
		})
	}
}

// readHistory has today's code decode each kind of stored document.
func (c fixture) readHistory() {
	director := c.As(auth.Director)
	for path, words := range map[string]string{
		"/alerts/1":                 `"acknowledged":1`,
		"/alerts/2":                 "Tornado",
		"/alerts/2/evacuation-help": "A wheelchair",
		"/callouts/1":               "A spill.",
		"/absences":                 "cy",
		"/incidents/1":              "Shut them.",
		"/drills/1":                 "fire",
		"/corrective-actions":       "Label the valve.",
		"/drafts/1":                 "The pool is closed.",
		"/template-edits":           "Abrimos",
		"/arrivals":                 "Tornado Warning",
		"/journal":                  "alert.issued",
	} {
		director.Get(path).Expect(http.StatusOK, words)
	}
	c.Fetch("/feeds/cap.atom", "").Expect(http.StatusOK, "Shelter")
	_, err := c.Accounts.SignIn(c.Context(), accounts.Attempt{Login: "root", Password: adminPassword})
	c.Must(err)
	expect(c.T, "the traffic", c.traffic(), traffic{})
}
