package journal_test

import (
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func add(t *testing.T, database *db.DB, actor string, count int) {
	t.Helper()
	for n := range count {
		act := journal.Act{At: time.UnixMilli(int64(1000 + n)), Actor: actor, Event: "alert.issued", Subject: "alert/1"}
		must(t, database.Write(t.Context(), db.Progress, func(tx *db.Tx) error { return journal.Append(tx, act, struct{ N int }{n}) }))
	}
}

func fiveEntries(t *testing.T) *db.DB {
	t.Helper()
	database, err := db.Open(t.Context(), testenv.Database(t))
	must(t, err)
	t.Cleanup(func() { database.Close() })
	add(t, database, "ana", 5)
	return database
}

func run(t *testing.T, database *db.DB, statements string) error {
	return database.Write(t.Context(), db.Progress, func(tx *db.Tx) error {
		for statement := range strings.SplitSeq(statements, ";") {
			if err := tx.Exec(statement); err != nil {
				return err
			}
		}
		return nil
	})
}

func unguarded(statements string) string {
	if testenv.OnPostgres() {
		return `ALTER TABLE journal DISABLE TRIGGER USER; ` + statements
	}
	return `DROP TRIGGER journal_is_never_edited; DROP TRIGGER journal_is_never_cut; ` + statements
}

func TestVerifyNamesTheFirstEntryThatWasAlteredOrRemoved(t *testing.T) {
	for name, test := range map[string]struct{ damage, want string }{
		"facts":      {`UPDATE journal SET facts = '{}' WHERE seq >= 3`, "entry 3 (alert.issued) was altered"},
		"actor":      {`UPDATE journal SET actor = 'ben' WHERE seq = 1`, "entry 1 (alert.issued) was altered"},
		"time":       {`UPDATE journal SET at = at + 1 WHERE seq = 5`, "entry 5 (alert.issued) was altered"},
		"subject":    {`UPDATE journal SET subject = 'alert/2' WHERE seq = 2`, "entry 2 (alert.issued) was altered"},
		"field edge": {`UPDATE journal SET actor = 'anaa', event = 'lert.issued' WHERE seq = 2`, "entry 2 (lert.issued) was altered"},
		"removed":    {`DELETE FROM journal WHERE seq = 2`, "entry 2 was removed"},
		"gap closed": {
			`DELETE FROM journal WHERE seq = 4; UPDATE journal SET seq = 4 WHERE seq = 5`, "entry 4 (alert.issued) was altered",
		},
		"truncated": {`DELETE FROM journal WHERE seq > 3`, "entry 4 was removed"},
		"emptied":   {`DELETE FROM journal`, "entry 1 was removed"},
		"reordered": {
			`UPDATE journal SET seq = 9 WHERE seq = 2; UPDATE journal SET seq = 2 WHERE seq = 3; UPDATE journal SET seq = 3 WHERE seq = 9`,
			"entry 2 (alert.issued) was altered",
		},
	} {
		t.Run(name, func(t *testing.T) {
			database := fiveEntries(t)
			if head, err := journal.Verify(database); head.Seq != 5 || err != nil {
				t.Fatalf("before the damage: head %d, %v", head.Seq, err)
			}
			if run(t, database, test.damage) == nil {
				t.Fatal("the guard let a slip of the hand through")
			}
			must(t, run(t, database, unguarded(test.damage)))
			if _, err := journal.Verify(database); err == nil || !strings.Contains(err.Error(), test.want) {
				t.Errorf("got %v, want %q", err, test.want)
			}
		})
	}
}

func TestAPrintedHeadExposesWhatVerifyCannot(t *testing.T) {
	database := fiveEntries(t)
	current, err := journal.CurrentHead(database)
	must(t, err)
	printed, err := journal.ParseHead(" " + strings.ToUpper(current.String()[:18]))
	must(t, err)
	add(t, database, "ana", 2)
	must(t, journal.VerifyHead(database, printed))

	expect := func(want string) {
		t.Helper()
		_, err := journal.Verify(database)
		must(t, err)
		if err := journal.VerifyHead(database, printed); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	must(t, run(t, database, unguarded(`DELETE FROM journal WHERE seq > 3; UPDATE counters SET value = 3 WHERE name = 'journal'`)))
	expect("cut short")
	add(t, database, "ben", 4)
	expect("rewritten")
}

func TestAHeadNeedsEnoughOfItsHashToProveAnything(t *testing.T) {
	for _, text := range []string{"", "5", "5:", "5:0123456789abcde", "0:0123456789abcdef", "5:0123456789abcdeg"} {
		if head, err := journal.ParseHead(text); err == nil {
			t.Errorf("%q was read as %v", text, head)
		}
	}
}
