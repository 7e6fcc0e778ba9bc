package db

import (
	"bytes"
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func mustSucceed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// oldFormatDatabase returns a database at the first schema version that protects the journal, with one row in it.
func oldFormatDatabase(t *testing.T) (address string, pool *sql.DB) {
	t.Helper()
	address = testenv.Database(t)
	if IsPostgres(address) {
		server, err := checkServer(t.Context(), address)
		mustSucceed(t, err)
		pool = sql.OpenDB(server)
	} else {
		var err error
		pool, err = openSQLiteFile(address, "_journal_mode=WAL")
		mustSucceed(t, err)
	}
	t.Cleanup(func() { pool.Close() })
	plan, err := planMigration(t.Context(), pool)
	mustSucceed(t, err)
	_, err = plan.UpTo(t.Context(), 2)
	mustSucceed(t, err)
	_, err = pool.Exec(`INSERT INTO counters (name, value) VALUES ('alerts', 7)`)
	mustSucceed(t, err)
	return address, pool
}

func formatOf(t *testing.T, r Reader) int {
	t.Helper()
	version, err := One[int](r, `SELECT MAX(version_id) FROM goose_db_version`)
	mustSucceed(t, err)
	return version
}

func TestAnUpgradeBacksUpFirstOrDoesNotHappen(t *testing.T) {
	address, pool := oldFormatDatabase(t)
	folder := filepath.Dir(address)
	if IsPostgres(address) {
		folder = t.TempDir()
		t.Setenv("STATE_DIRECTORY", folder)
	}
	kept := filepath.Join(folder, "tocsin.db.format-2")
	mustSucceed(t, os.Mkdir(kept, 0o700))
	if _, err := Open(t.Context(), address); err == nil || !strings.Contains(err.Error(), "could not be backed up") {
		t.Fatalf("with nowhere to back up to, got %v", err)
	}
	if got := formatOf(t, &DB{pool: pool}); got != 2 {
		t.Fatalf("it was upgraded to %d all the same", got)
	}

	mustSucceed(t, os.Remove(kept))
	upgraded, err := Open(t.Context(), address)
	mustSucceed(t, err)
	defer upgraded.Close()
	backup, err := OpenBackup(kept)
	mustSucceed(t, err)
	defer backup.Close()
	if alerts, err := LastID(backup, "alerts"); alerts != 7 || formatOf(t, backup) != 2 || formatOf(t, upgraded) == 2 {
		t.Fatalf("the backup has %d alerts (%v), in format %d", alerts, err, formatOf(t, backup))
	}
}

func TestANewerDatabaseIsRefusedWithNotAByteChanged(t *testing.T) {
	for _, mode := range []string{"WAL", "DELETE"} {
		path := filepath.Join(t.TempDir(), "tocsin.db")
		current, err := Open(t.Context(), path)
		mustSucceed(t, err)
		mustSucceed(t, current.Close())
		pool, err := openSQLiteFile(path, "_journal_mode="+mode)
		mustSucceed(t, err)
		_, err = pool.Exec(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)`)
		mustSucceed(t, err)
		mustSucceed(t, pool.Close())
		before, err := os.ReadFile(path)
		mustSucceed(t, err)

		if _, err := Open(t.Context(), path); err == nil || !strings.Contains(err.Error(), "upgrade Tocsin") {
			t.Fatalf("in %s mode, got %v", mode, err)
		}
		after, err := os.ReadFile(path)
		mustSucceed(t, err)
		if beside, _ := filepath.Glob(path + "?*"); !bytes.Equal(before, after) || len(beside) > 0 {
			t.Errorf("in %s mode, the file changed or gained %v", mode, beside)
		}
	}
}
