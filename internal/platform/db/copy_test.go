package db

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func execute(t *testing.T, database *DB, statement string, args ...any) {
	t.Helper()
	must(t, database.Write(t.Context(), Durable, func(tx *Tx) error { return tx.Exec(statement, args...) }))
}

func populatedDatabase(t *testing.T) (site *DB, names []string) {
	site, names = open(t, tempPath(t)), []string{"journal"}
	for i := range 2*copyBatch + 7 {
		names = append(names, fmt.Sprint("odd \x00\xff ", i))
	}
	putNames(t, site, names)
	execute(t, site, `INSERT INTO journal VALUES (1, ?, 'ana', 'tested', '', '{}', '')`, int64(1)<<62)
	return site, names
}

func TestASiteIsCopiedThereAndBack(t *testing.T) {
	from, names := populatedDatabase(t)
	for _, address := range []string{testenv.PostgresDatabase(t), tempPath(t)} {
		to := open(t, address)
		execute(t, to, `INSERT INTO counters VALUES ('left by a first start', 1)`)
		copied, err := Copy(t.Context(), from, to)
		must(t, err)
		const others = 2 // the journal's entry and the templates' stamp
		if copied.Rows != len(names)+others {
			t.Errorf("%d rows were copied, want %d", copied.Rows, len(names)+others)
		}
		expectNames(t, to, names, `ORDER BY value`)
		if err := to.Write(t.Context(), Durable, func(tx *Tx) error { return tx.Exec(`DELETE FROM journal`) }); err == nil {
			t.Error("the copy's journal has lost its guard")
		}
		if _, err := Copy(t.Context(), from, to); err == nil || !strings.Contains(err.Error(), "already holds a site") {
			t.Errorf("copying over a site gave %v", err)
		}
		from = to
	}
}

func TestACopyThatDiffersIsNotKept(t *testing.T) {
	from, _ := populatedDatabase(t)
	to := open(t, testenv.PostgresDatabase(t))
	execute(t, to, `ALTER TABLE journal ALTER actor TYPE char(8)`) // which pads with spaces
	if _, err := Copy(t.Context(), from, to); err == nil || !strings.Contains(err.Error(), "differ from the original") {
		t.Errorf("got %v", err)
	}
	expectNames(t, to, nil, ``)
}
