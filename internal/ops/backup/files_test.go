package backup_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func (c fixture) list(folder string) string {
	c.T.Helper()
	entries, err := os.ReadDir(folder)
	c.Must(err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return strings.Join(names, " ")
}

// execSQL writes to a SQLite file that no daemon is using.
func (c fixture) execSQL(path string, statements ...string) {
	c.T.Helper()
	database, err := db.Open(c.Context(), path)
	c.Must(err)
	defer database.Close()
	for _, statement := range statements {
		c.Must(database.Write(c.Context(), db.Durable, func(tx *db.Tx) error { return tx.Exec(statement) }))
	}
}

func TestABackupIsOnePrivateFileAndWaitsForNoWrite(t *testing.T) {
	c := newFixture(t, sitetest.Options{})
	folder := t.TempDir()
	// It is made from inside a write, so it would never finish if it needed the write lock.
	c.Must(c.DB.Write(c.Context(), db.Decision, func(*db.Tx) error {
		made, err := c.backupSite().Create(c.Context(), folder, false)
		if made.People != 6 || made.JournalErr != nil || !made.MadeAt.Equal(sitetest.StartTime) {
			t.Errorf("the summary is %+v", made)
		}
		return err
	}))
	expect(t, "the folder", c.list(folder), "tocsin-20270302T180000Z.db")
	info, err := os.Stat(filepath.Join(folder, c.list(folder)))
	c.Must(err)
	expect(t, "the mode", info.Mode().Perm(), 0o600)
}

func TestABackupWritesOverNothingButABackup(t *testing.T) {
	c := newSQLiteFixture(t)
	earlier := c.backUp()
	for dest, words := range map[string]string{
		c.Config.Database:              "database's own file",
		c.Config.Database + "-journal": "database's own file",
		c.SettingsFile:                 "is not a backup",
		earlier + "/no/such/folder.db": "check that the folder exists",
	} {
		_, err := c.backupSite().Create(c.Context(), dest, true)
		c.expectError(err, words)
	}
	_, err := c.backupSite().Create(c.Context(), earlier, false)
	c.expectError(err, "--replace")
	c.advance(time.Hour)
	made, err := c.backupSite().Create(c.Context(), earlier, true)
	c.Must(err)
	expect(t, "its age", made.MadeAt.Sub(sitetest.StartTime), time.Hour)
}

func TestARestoreThatIsRefusedChangesNothing(t *testing.T) {
	c := newSQLiteFixture(t)
	good, newer := c.backUp(), c.backUp()
	c.execSQL(newer, `INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)`)
	whole := c.read(good)
	file := func(content string) string {
		path := filepath.Join(t.TempDir(), "backup.db")
		c.Must(os.WriteFile(path, []byte(content), 0o600))
		return path
	}
	restore := func(source string, rehearse bool) error {
		_, err := c.backupSite().Restore(c.Context(), auth.Operator("admin"), source, rehearse)
		return err
	}

	c.RestartWith(func() {
		folder := filepath.Dir(c.Config.Database)
		before, files := c.read(c.Config.Database), c.list(folder)
		for source, words := range map[string]string{
			good + ".missing":                 "check the path",
			t.TempDir():                       "is not a file",
			c.Config.Database:                 "name a backup",
			c.SettingsFile:                    "name a file that `tocsin backup` made",
			file(""):                          "name a file that `tocsin backup` made",
			file(whole[:len(whole)/2]):        "malformed",
			file(zeroed(whole, len(whole)/2)): "malformed",
			newer:                             "upgrade Tocsin",
		} {
			c.expectError(restore(source, false), words)
		}
		command, err := db.Open(c.Context(), c.Config.Database)
		c.Must(err)
		c.expectError(restore(good, false), "another program has")
		c.Must(command.Close())
		expect(t, "whether the database is as it was", c.read(c.Config.Database) == before, true)
		expect(t, "the folder", c.list(folder), files)
	})
	expect(t, "whether the backup is as it was", c.read(good) == whole, true)
}

// zeroed blanks a file from some point on, as a failing disk may.
func zeroed(content string, from int) string {
	return content[:from] + strings.Repeat("\x00", len(content)-from)
}

func TestTheReplacedDatabaseIsKeptWhateverItsState(t *testing.T) {
	c := newSQLiteFixture(t)
	backup := c.backUp()
	var damaged string
	done := c.restore(backup, time.Minute, func() {
		damaged = zeroed(c.read(c.Config.Database), 8192)
		c.Must(os.WriteFile(c.Config.Database, []byte(damaged), 0o600))
	})
	expect(t, "whether the damaged file was kept", c.read(done.ReplacedPath) == damaged && done.Since == nil, true)

	// After an upgrade that went wrong, the older program can still carry the opt-outs back.
	c.Reply("ana", "STOP")
	done = c.restore(backup, time.Minute, func() {
		c.execSQL(c.Config.Database, `INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)`)
	})
	expect(t, "the opt-outs carried", done.Since.Consents, 1)
}

func TestABackupThatIsCopiedIntoPlaceByHandSendsNothingEither(t *testing.T) {
	c := newSQLiteFixture(t)
	hold := c.Carrier.Hold(twiliosim.BeforeAccepting)
	c.client.Issue(lockdown)
	backup := c.backUp()
	hold.Release()
	sent := c.traffic()
	c.RestartWith(func() { c.Must(os.Rename(backup, c.Config.Database)) })
	expect(t, "the traffic", c.traffic(), sent)
	c.Restart(time.Minute)
	restores, err := journal.All(c.DB, journal.Restores)
	c.Must(err)
	expect(t, "the restores on record", len(restores), 1)
}

func TestATamperedJournalIsReportedAndStillBackedUp(t *testing.T) {
	c := newSQLiteFixture(t)
	c.RestartWith(func() {
		c.execSQL(c.Config.Database, `DROP TRIGGER journal_is_never_edited`, `UPDATE journal SET actor = 'another' WHERE seq = 1`)
	})
	made, err := c.backupSite().Create(c.Context(), t.TempDir(), false)
	c.Must(err)
	c.expectError(made.JournalErr, "entry 1", "was altered")
}
