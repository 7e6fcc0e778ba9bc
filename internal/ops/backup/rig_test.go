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

// A campus is a site with its director's desk.
type campus struct {
	*sitetest.Site
	desk sitetest.Desk
}

func open(t *testing.T, options sitetest.Options) campus {
	t.Helper()
	t.Parallel()
	s := sitetest.Start(t, options)
	return campus{s, s.As(auth.Director)}
}

// openOnFile is for what only a SQLite site can suffer.
func openOnFile(t *testing.T) campus {
	t.Helper()
	if testenv.OnPostgres() {
		t.Skip("this is about the database's own file")
	}
	return open(t, sitetest.Options{})
}

func (c campus) upkeep() backup.Site { return backup.Site{Config: c.Config, Clock: c.Time} }

func (c campus) backUp() string {
	c.T.Helper()
	made, err := c.upkeep().Make(c.Context(), filepath.Join(c.T.TempDir(), "backup.db"), false)
	c.Must(err)
	return made.Path
}

// restore stops the daemon, lets time pass, does any mischief, restores a backup and starts the daemon.
func (c campus) restore(backup string, down time.Duration, mischief ...func()) (done backup.Restored) {
	c.T.Helper()
	c.RestartAround(func() {
		c.Time.Advance(down)
		for _, do := range mischief {
			do()
		}
		var err error
		done, err = c.upkeep().Restore(c.Context(), auth.Operator("admin"), backup, false)
		c.Must(err)
	})
	_, err := journal.Verify(c.DB)
	c.Must(err)
	return done
}

// loseDatabase is a disk that has died.
func (c campus) loseDatabase() {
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

// settle waits until every timer has done what is due.
func (c campus) settle() {
	c.T.Helper()
	_, err := c.Drills.Tick(c.Context())
	c.Must(err)
	if c.Config.Paging.RepeatEvery.Duration > 0 {
		_, err = alerts.NewRepeater(c.Alerts).Tick(c.Context())
		c.Must(err)
	}
	c.Until("no draft is due", func() bool {
		due, err := c.Drafts.Due()
		c.Must(err)
		return len(due) == 0
	})
	c.Settle()
}

func (c campus) pass(d time.Duration) {
	c.T.Helper()
	c.settle()
	c.Time.Advance(d)
	c.settle()
}

// traffic is all that has left the site.
type traffic struct{ texts, calls, mails, pages int }

func (c campus) traffic() traffic {
	c.T.Helper()
	c.settle()
	return traffic{len(c.Carrier.Texts()), len(c.Carrier.Calls()), len(c.Relay.Mails()), len(c.PA.Announcements())}
}

func (c campus) read(path string) string {
	c.T.Helper()
	content, err := os.ReadFile(path)
	c.Must(err)
	return string(content)
}

func (c campus) refused(err error, words ...string) {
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
