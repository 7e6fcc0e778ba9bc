package scenario

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	lockdownByText = `{"action": "lockdown", "zones": ["main"], "channels": ["sms"]}`
	pausedAlarm    = "stopped for over 30 minutes"
)

// waitUntilRunningIsNoted returns once the queue has seen what time it is.
func waitUntilRunningIsNoted(s *sitetest.Site) {
	s.T.Helper()
	s.WaitUntil("the queue notes the time", func() bool {
		stale, err := db.One[int](s.DB, `SELECT COUNT(*) FROM messages WHERE open = 1 AND running_at <> ?`, s.Time.Now())
		s.Must(err)
		return stale == 0
	})
}

func TestAJumpForwardNeitherExpiresNorPausesALockdown(t *testing.T) {
	s, client := start(t, threePeople())
	alert := client.Issue(lockdownByText)
	releaseTexts(s, 1)
	s.Time.Advance(400 * 24 * time.Hour)
	awaitRecorded(s, 2)
	waitUntilRunningIsNoted(s)

	s.Restart(time.Minute)
	awaitRecorded(s, 3)
	expect(t, "failed texts", client.Status(alert).Deliveries.SMS.Failed, 0)
	s.NotContains(client.Get("/alarms").Body, pausedAlarm)
}

func TestALockdownThatAnEarlierReleaseQueuedDoesNotExpire(t *testing.T) {
	s, client := start(t, threePeople())
	client.Issue(lockdownByText)
	releaseTexts(s, 1)
	s.Must(s.DB.Write(s.Context(), db.Durable, func(tx *db.Tx) error {
		return tx.Exec(`UPDATE messages SET expires_at = ?`, s.Time.Now().Add(2*time.Hour))
	}))
	s.Restart(time.Minute)
	awaitRecorded(s, 2)
	s.Time.Advance(3 * time.Hour)
	s.ExpectTexts("ana", "Lockdown!")
}

func TestAJumpBackDelaysNoRetryAndALockdownCanStillBeReleased(t *testing.T) {
	s, client := start(t, sitetest.Options{People: threePeople().People[:1]})
	s.Carrier.FailNext(1, twiliosim.ServerError)
	alert := client.Issue(lockdownByText)
	s.WaitIdle()
	expect(t, "it is being retried", client.Status(alert).Troubles[0].Retrying, true)

	// The queue is all that has stored times. A restart clears those in memory, which the system's clock keeps apart.
	s.RestartWith(func() { s.Time.SetBack(24 * time.Hour) })
	s.ExpectText("cy", 1, "Lockdown!")
	s.NotContains(client.Get("/alarms").Body, pausedAlarm)

	s.As(auth.Director).Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("cy", "Lockdown!", "released")
	client.Issue(`{"action": "evacuate", "zones": ["main"], "channels": ["sms"]}`)
	s.ExpectTexts("cy", "Lockdown!", "released", "Evacuate!")
}

func TestThePausedAlarmClearsWhenNothingIsPausedAnyMore(t *testing.T) {
	const advisory = `{"advisory": true, "detail": "Lot closed.", "zones": ["main"], "channels": ["sms"]}`
	for name, c := range map[string]struct{ alert, path, body string }{
		"it is released":  {lockdownByText, "/alerts/1/release", `{}`},
		"it is retracted": {lockdownByText, "/alerts/1/retract", `{}`},
		"it is replaced":  {lockdownByText, "/alerts", `{"action": "evacuate", "zones": ["main"]}`},
		"it expires":      {advisory, "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			s, _ := start(t, threePeople())
			director := s.As(auth.Director)
			director.Issue(c.alert)
			releaseTexts(s, 1)
			alarmed := func() bool { return strings.Contains(director.Get("/alarms").Body, pausedAlarm) }
			s.Restart(31 * time.Minute)
			s.WaitUntil("the queue is paused", alarmed)

			if c.path == "" {
				s.Time.Advance(2 * time.Hour)
			} else if answer := director.Post(c.path, c.body); answer.Status >= http.StatusMultipleChoices {
				t.Fatal(answer.Body)
			}
			s.WaitUntil("the alarm clears", func() bool { return !alarmed() })
			director.Get("/paused-queue").Expect(http.StatusOK, `"waiting":false`)
		})
	}
}
