package backup_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/ops/backup"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

const lockdown = `{"action": "lockdown", "zones": ["science"]}`

// A fixture is a test site and an API client with the director role.
type fixture struct {
	*sitetest.Site
	client sitetest.Client
}

func newFixture(t *testing.T, options sitetest.Options) fixture {
	t.Helper()
	t.Parallel()
	s := sitetest.Start(t, options)
	return fixture{s, s.As(auth.Director)}
}

// newSQLiteFixture is for failures that apply only to SQLite.
func newSQLiteFixture(t *testing.T) fixture {
	t.Helper()
	if testenv.OnPostgres() {
		t.Skip("this is about the database's own file")
	}
	return newFixture(t, sitetest.Options{})
}

func (c fixture) backupSite() backup.Site { return backup.Site{Config: c.Config, Clock: c.Time} }

func (c fixture) backUp() string {
	c.T.Helper()
	made, err := c.backupSite().Create(c.Context(), filepath.Join(c.T.TempDir(), "backup.db"), false)
	c.Must(err)
	return made.Path
}

// restore stops the daemon, advances the clock, runs whileStopped, restores a backup and starts the daemon.
func (c fixture) restore(backup string, down time.Duration, whileStopped ...func()) (done backup.RestoreResult) {
	c.T.Helper()
	c.RestartWith(func() {
		c.Time.Advance(down)
		for _, do := range whileStopped {
			do()
		}
		var err error
		done, err = c.backupSite().Restore(c.Context(), auth.Operator("admin"), backup, false)
		c.Must(err)
	})
	_, err := journal.Verify(c.DB)
	c.Must(err)
	return done
}

// deleteDatabase simulates a failed disk.
func (c fixture) deleteDatabase() {
	c.T.Helper()
	if !testenv.OnPostgres() {
		c.Must(os.Remove(c.Config.Database))
		return
	}
	settings := strings.Replace(c.read(c.SettingsFile), c.Config.Database, testenv.Database(c.T), 1)
	c.Must(os.WriteFile(c.SettingsFile, []byte(settings), 0o600))
	fresh, err := config.Load(c.SettingsFile)
	c.Must(err)
	c.Config.Database = fresh.Database
}

// waitIdle waits until every timer has done what is due.
func (c fixture) waitIdle() {
	c.T.Helper()
	_, err := c.Drills.Tick(c.Context())
	c.Must(err)
	if c.Config.Paging.RepeatEvery.Duration > 0 {
		_, err = alerts.NewRepeater(c.Alerts).Tick(c.Context())
		c.Must(err)
	}
	c.WaitUntil("no draft is due", func() bool {
		due, err := c.Drafts.Due()
		c.Must(err)
		return len(due) == 0
	})
	c.WaitIdle()
}

func (c fixture) advance(d time.Duration) {
	c.T.Helper()
	c.waitIdle()
	c.Time.Advance(d)
	c.waitIdle()
}

// traffic counts the messages that the site has sent.
type traffic struct{ texts, calls, mails, pages int }

func (c fixture) traffic() traffic {
	c.T.Helper()
	c.waitIdle()
	return traffic{len(c.Carrier.Texts()), len(c.Carrier.Calls()), len(c.Relay.Mails()), len(c.PA.Announcements())}
}

func (c fixture) read(path string) string {
	c.T.Helper()
	content, err := os.ReadFile(path)
	c.Must(err)
	return string(content)
}

func (c fixture) expectError(err error, words ...string) {
	c.T.Helper()
	if err == nil {
		c.T.Fatalf("there was no error, want one with %q", words)
	}
	c.Contains(err.Error(), words...)
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}
