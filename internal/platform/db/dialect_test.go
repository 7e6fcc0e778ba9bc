package db

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func TestTranslationLeavesCommentsAndQuotedTextAlone(t *testing.T) {
	for query, want := range map[string]string{
		`SELECT ?, 'it''s ? TEXT', "LIKE?", ?`:    `SELECT $1, 'it''s ? TEXT', "LIKE?", $2`,
		"a INTEGER, -- who's ?\nb TEXT, text = ?": "a BIGINT, -- who's ?\nb TEXT COLLATE \"C\", text = $1",
		`CAST(? AS TEXT) NOT LIKE ? ESCAPE '\'`:   `CAST($1 AS TEXT) NOT ILIKE $2 ESCAPE '\'`,
		`FROM t INDEXED BY t_by_id WHERE id = ?`:  `FROM t  WHERE id = $1`,
	} {
		if got := translate(query); got != want {
			t.Errorf("%s\nbecame %s\n  want %s", query, got, want)
		}
	}
}

func onBoth(t *testing.T, test func(*testing.T, *DB)) {
	t.Run("SQLite", func(t *testing.T) { test(t, open(t, tempPath(t))) })
	t.Run("PostgreSQL", func(t *testing.T) { test(t, open(t, testenv.PostgresDatabase(t))) })
}

func putNames(t *testing.T, database *DB, names []string) {
	t.Helper()
	value := 0
	row := func(values []any, name string) []any {
		value++
		return append(values, name, value)
	}
	must(t, database.Write(t.Context(), Durable, func(tx *Tx) error {
		return ExecRows(tx, `INSERT INTO counters (name, value) VALUES ?...`, "(?, ?)", names, row)
	}))
}

func expectNames(t *testing.T, database *DB, want []string, clause string, args ...any) {
	t.Helper()
	got, err := All[string](database, `SELECT name FROM counters `+clause, args...)
	must(t, err)
	if !slices.Equal(got, want) {
		t.Errorf("%s gave %q, want %q", clause, got, want)
	}
}

func TestTextSortsByBytesAndMatchesAnyCaseOfASCII(t *testing.T) {
	onBoth(t, func(t *testing.T, database *DB) {
		names := []string{"a b", "Zed", "ab", "_x", "Ébène", "a;b", "10", "9", "ébène"}
		putNames(t, database, names)
		expectNames(t, database, slices.Sorted(slices.Values(names)), `ORDER BY name`)
		expectNames(t, database, []string{"Zed"}, `WHERE name LIKE ?`, "zE%")
		expectNames(t, database, []string{"ébène"}, `WHERE name LIKE ?`, "é%")
	})
}

func TestAnyBytesComeBackAsTheyWent(t *testing.T) {
	pieces := []string{
		"\x00", "\xff", "\xc3", "é", "a", "\uFFFD", "\U0010FF00", "\U0010FFFF", "\U0010FEFF", "\xf4\x8f", "\xed\xa0\x80", `\`,
	}
	rng := rand.New(rand.NewPCG(8, 8))
	var names []string
	for len(names) < 200 {
		var name strings.Builder
		for range 1 + rng.IntN(5) {
			name.WriteString(pieces[rng.IntN(len(pieces))])
		}
		if !slices.Contains(names, name.String()) {
			names = append(names, name.String())
		}
	}
	onBoth(t, func(t *testing.T, database *DB) {
		putNames(t, database, names)
		expectNames(t, database, names, `ORDER BY value`)
		for _, name := range names[:20] {
			expectNames(t, database, []string{name}, `WHERE name = ?`, name)
		}
	})
}
