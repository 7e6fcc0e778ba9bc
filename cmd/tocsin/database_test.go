package main

import (
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

func TestASiteMovesToPostgreSQLAndCarriesOn(t *testing.T) {
	t.Parallel()
	address := testenv.PostgresDatabase(t)
	s := sitetest.Start(t, sitetest.Options{Database: "tocsin.db"})
	database := func(succeeds bool, args ...string) string {
		t.Helper()
		command := exec.Command("tocsin", slices.Concat([]string{"database"}, args, []string{"--config", s.SettingsFile})...)
		command.Env = append(os.Environ(), "DEST="+address, "GORACE=atexit_sleep_ms=0")
		output, err := command.CombinedOutput()
		if (err == nil) != succeeds {
			t.Fatalf("%v ended with %v: %s", args, err, output)
		}
		s.NotContains(string(output), testenv.PostgresPassword)
		return string(output)
	}
	dispatch := s.As(auth.Director)
	alert := dispatch.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	s.WaitIdle()
	s.Reply("ana", "OK")
	s.WaitIdle()
	before := dispatch.Get(alert).Body
	s.Contains(database(false, "copy", "env:DEST"), "another Tocsin daemon")

	s.RestartWith(func() {
		s.Contains(database(false, "copy", "other.db"), "the other a postgres:// URL")
		s.Contains(database(true, "copy", "env:DEST"), "read them all back", "journal is intact")
		s.Contains(database(false, "copy", "env:DEST"), "already holds a site")
		settings, err := os.ReadFile(s.SettingsFile)
		s.Must(err)
		s.Must(os.WriteFile(s.SettingsFile, []byte(strings.Replace(string(settings), "tocsin.db", address, 1)), 0o600))
		s.Contains(database(false, "status"), "no daemon is the leader")
	})
	s.Contains(database(true, "status"), "Daemons:  2", "Sender:")
	if after := dispatch.Get(alert).Body; after != before {
		t.Errorf("the alert was %s\nand is now %s", before, after)
	}
	texts := len(s.Texts("ana"))
	dispatch.Post(alert+"/release", "{}").Expect(http.StatusOK)
	s.ExpectText("ana", texts+1, "All Clear")
}
