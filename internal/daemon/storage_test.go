package daemon_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

func waitForAlarm(client sitetest.Client, s *sitetest.Site, words string, active bool) {
	s.T.Helper()
	s.WaitUntil("the alarm about "+words+" changes", func() bool { return strings.Contains(client.Get("/alarms").Body, words) == active })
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
