package db

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func open(t *testing.T, path string) *DB {
	t.Helper()
	database, err := Open(t.Context(), path)
	must(t, err)
	t.Cleanup(func() { database.Close() })
	return database
}

func tempPath(t *testing.T) string {
	return filepath.Join(t.TempDir(), "an odd name?#%.db")
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func increment(tx *Tx) error {
	_, err := tx.NextID("test")
	return err
}

func expectCount(t *testing.T, database *DB, want int64) {
	t.Helper()
	got, err := LastID(database, "test")
	must(t, err)
	if got != want {
		t.Errorf("%d writes were kept, want %d", got, want)
	}
}

func TestAFailedWriteUndoesOnlyItself(t *testing.T) {
	database := open(t, testenv.Database(t))
	var writers sync.WaitGroup
	for i := range 300 {
		writers.Go(func() {
			var committed bool
			err := database.Write(t.Context(), Class(i%int(classes)), func(tx *Tx) error {
				tx.OnCommit(func() { committed = true })
				err := increment(tx)
				switch i % 3 {
				case 1:
					return errors.New("refused")
				case 2:
					panic("bug")
				}
				return err
			})
			if good := i%3 == 0; (err == nil) != good || committed != good {
				t.Errorf("write %d: error %v, committed %t", i, err, committed)
			}
		})
	}
	writers.Wait()
	expectCount(t, database, 100)
}

func TestTryUndoesOnlyItsPart(t *testing.T) {
	database := open(t, testenv.Database(t))
	must(t, database.Write(t.Context(), Durable, func(tx *Tx) error {
		failed, err := tx.Try(func(tx *Tx) error {
			tx.OnCommit(func() { t.Error("the failed part's hook ran") })
			return errors.Join(increment(tx), errors.New("refused"))
		})
		if failed == nil {
			t.Error("the failure was not reported")
		}
		return errors.Join(err, increment(tx))
	}))
	expectCount(t, database, 1)
}

func TestValuesComeBackAsTheyWent(t *testing.T) {
	database := open(t, testenv.Database(t))
	type document struct{ Names []string }
	type row struct {
		At, Never time.Time
		Yes       bool
		List      []int
		Document  document
	}
	want := row{At: time.UnixMilli(1_800_000_000_123).UTC(), Yes: true, List: []int{1, 2}, Document: document{[]string{"Muñoz"}}}
	got, err := One[row](database, `SELECT CAST(? AS INTEGER), CAST(? AS INTEGER), CAST(? AS INTEGER), ?, ?`,
		want.At, want.Never, want.Yes, want.List, want.Document)
	must(t, err)
	alone, err := One[row](database, `SELECT ?`, want)
	must(t, err)
	if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(alone, want) {
		t.Errorf("got %+v, and as one column %+v; want %+v", got, alone, want)
	}
}

func TestSeveralCanCreateAndWriteAtOnce(t *testing.T) {
	path := tempPath(t)
	if testenv.OnPostgres() {
		path = testenv.PostgresDatabase(t)
	}
	var programs sync.WaitGroup
	for range 3 {
		programs.Go(func() {
			database, err := Open(t.Context(), path)
			for i := 0; i < 20 && err == nil; i++ {
				err = database.Write(t.Context(), Progress, increment)
			}
			if err != nil {
				t.Error(err)
				return
			}
			database.Close()
		})
	}
	programs.Wait()
	expectCount(t, open(t, path), 60)
	if info, err := os.Stat(path); !testenv.OnPostgres() && (err != nil || info.Mode().Perm() != 0o600) {
		t.Errorf("the file is not private: %v, %v", info, err)
	}
}

func TestWhatIsNotOursIsRefused(t *testing.T) {
	newer, garbage := testenv.Database(t), tempPath(t)
	must(t, open(t, newer).Write(t.Context(), Durable, func(tx *Tx) error {
		return tx.Exec(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, TRUE)`)
	}))
	must(t, os.WriteFile(garbage, []byte(strings.Repeat("id,name\n", 200)), 0o600))
	for path, words := range map[string]string{newer: "upgrade Tocsin", garbage: "backup", "/no/such/folder/x.db": "folder exists"} {
		if _, err := Open(t.Context(), path); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("the error is %v, want %q", err, words)
		}
	}
}

func TestThereIsOneLeader(t *testing.T) {
	path := tempPath(t)
	unlock, err := LockLeader(path)
	must(t, err)
	if _, err := LockLeader(path); err == nil || !strings.Contains(err.Error(), "another Tocsin") {
		t.Errorf("a second leader got %v", err)
	}
	unlock()
	unlock, err = LockLeader(path)
	must(t, err)
	unlock()
}
