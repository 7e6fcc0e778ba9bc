package daemon_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/ops/backup"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

func waitForAlarm(client sitetest.Client, s *sitetest.Site, words string, active bool) {
	s.T.Helper()
	s.WaitUntil("the alarm about "+words+" changes", func() bool {
		return strings.Contains(client.Get("/alarms").Body, words) == active
	})
}

func TestALockdownGoesOutWhileTheSynchronousStandbyIsDown(t *testing.T) {
	t.Parallel()
	primary := testenv.StartPostgres(t)
	s := sitetest.Start(t, sitetest.Options{Database: testenv.WithPatience(primary.Site(t), 2*time.Minute)})
	standby := primary.StartStandby(t)
	client := s.As(auth.Director)

	s.Must(standby.Crash())
	alert := client.Issue(lockdown)
	s.ExpectTexts("ana", "Lockdown!")
	waitForAlarm(client, s, "standby database", true)
	s.Fetch("/readyz", "").Expect(http.StatusOK)

	s.Must(standby.Start())
	waitForAlarm(client, s, "standby database", false)
	client.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("ana", "Lockdown!", "released")
}

func TestALostDatabaseIsNotReadyUntilItIsRestored(t *testing.T) {
	folder := t.TempDir()
	database, saved := filepath.Join(folder, "tocsin.db"), filepath.Join(t.TempDir(), "backup.db")
	s := start(t, sitetest.Options{Database: database})
	client := s.As(auth.Dispatch)
	s.Must(db.BackUp(s.Context(), database, saved, s.Time.Now()))
	expectReadiness := func(status int, words string) {
		t.Helper()
		s.Time.Advance(2 * time.Second) // past the last answer's lifetime
		s.Fetch("/readyz", "").Expect(status, words)
	}
	expectReadiness(http.StatusOK, "ready: sending")

	for _, file := range []string{database, database + "-wal"} {
		s.Must(os.Rename(file, file+".moved"))
		expectReadiness(http.StatusServiceUnavailable, "deleted, moved or replaced")
		s.Must(os.Rename(file+".moved", file))
		expectReadiness(http.StatusOK, "ready: sending")
	}

	s.Must(os.Remove(database))
	expectReadiness(http.StatusServiceUnavailable, "deleted, moved or replaced")
	s.Fetch("/healthz", "").Expect(http.StatusOK) // a restart would lose what is still open
	s.Contains(fmt.Sprint(s.reload()), "deleted, moved or replaced")
	waitForAlarm(client, s.Site, "has been deleted", true)
	client.Issue(lockdown)
	s.ExpectTexts("ana", "Lockdown!")

	s.RestartWith(func() {
		leftovers, err := filepath.Glob(database + "*")
		s.Must(err)
		for _, name := range leftovers {
			s.Must(os.Remove(name))
		}
	})
	expectReadiness(http.StatusServiceUnavailable, "last used is gone")
	s.As(auth.Dispatch).Get("/alarms").Expect(http.StatusOK, "database was lost")
	s.Restart(0)
	expectReadiness(http.StatusServiceUnavailable, "last used is gone") // although it now has a token
	s.Contains(s.checkFaults(), "last used is gone")

	s.RestartWith(func() {
		_, err := backup.Site{Config: s.Config, Clock: s.Time}.Restore(s.Context(), auth.Operator("test"), saved, false)
		s.Must(err)
	})
	expectReadiness(http.StatusOK, "ready: sending")
	s.NotContains(s.As(auth.Dispatch).Get("/alarms").Body, "database was lost")
}

func TestAnEmptyDatabaseIsNotReady(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.restartWithSettings("database = ", fmt.Sprintf("database = %q #", testenv.Database(t)))
	s.Fetch("/readyz", "").Expect(http.StatusServiceUnavailable, "the database is empty")
	s.As(auth.Dispatch)
	s.Time.Advance(2 * time.Second)
	s.Fetch("/readyz", "").Expect(http.StatusOK)
}
