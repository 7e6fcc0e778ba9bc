package console_test

import (
	"net/http"
	"net/smtp"
	"regexp"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/captest"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/apiclient"
)

const machineSources = `
[[triggers]]
name = "panic"
secret = "a-secret-of-sixteen"
action = "lockdown"
zones = ["library"]
auto = true

[trigger_mail]
listen = "127.0.0.1:0"

[[cap.rules]]
event = "Tornado Warning"
action = "shelter"
hazard = "tornado"
auto = true
`

func TestALostCommitIsCalledUnknownOnEveryInterface(t *testing.T) {
	t.Parallel()
	address, cable := testenv.ThroughCable(t, testenv.PostgresDatabase(t))
	s := sitetest.Start(t, sitetest.Options{Database: address, Sections: machineSources})
	client, dispatch := s.As(auth.Director), signedIn(s, auth.Dispatch)
	// lose runs a request that writes marker, and checks that it took effect although its commit was never answered.
	lose := func(marker, table string, request func() string) {
		t.Helper()
		s.WaitIdle()
		count := func() int {
			rows, err := db.One[int](s.DB, `SELECT COUNT(*) FROM `+table)
			s.Must(err)
			return rows
		}
		before := count()
		cable.LoseCommitAfter(marker)
		s.NotContains(request(), "did NOT", "was NOT", "NOTHING", "Not done")
		s.WaitUntil("the commit shows in "+table, func() bool { return count() > before })
	}
	const unknown = http.StatusGatewayTimeout

	keyed := client
	keyed.Key = "first"
	const hold = `{"action": "hold", "zones": ["science"], "detail": "Ambulance coming."}`
	lose("Ambulance", "alerts", func() string {
		return keyed.Post("/alerts", hold).Expect(unknown, "UNKNOWN", "Idempotency-Key").Body
	})
	keyed.Post("/alerts", hold).Expect(http.StatusCreated, `"id":"1"`)
	s.ExpectTexts("ana", "Hold!")

	mail, err := s.Relay.WaitMail(s.Context(), "ana@example.edu", 1)
	s.Must(err)
	link := regexp.MustCompile(`http://\S+/r/\S+`).FindString(mail.Text)
	lose("Room 12", "replies", func() string {
		return s.Fetch(link, "answer=need&note=Room+12").Expect(unknown, "cannot tell whether", "send it again").Body
	})

	lose("Lot 5", "alerts", func() string {
		return dispatch.open("/live/evacuate/confirm?zone=valley").submit("send", "zone", "valley", "destination", "Lot 5").
			expectStatus(unknown, "Not confirmed", "UNKNOWN", "home page").text()
	})
	lose("Tornado Warning", "arrivals", func() string {
		return client.Post("/cap", captest.Message{ID: "t1", Sent: sitetest.StartTime}.XML()).Expect(unknown, "UNKNOWN").Body
	})
	lose("Button 7", "arrivals", func() string {
		return s.Fetch("/triggers/panic?secret=a-secret-of-sixteen", "text=Button 7").Expect(unknown, "UNKNOWN", "again").Body
	})
	lose("Panel 9", "arrivals", func() string {
		server, err := s.TriggerMail.Address(s.Context())
		s.Must(err)
		err = smtp.SendMail(server, smtp.PlainAuth("", "panic", "a-secret-of-sixteen", "127.0.0.1"),
			"panel@example.org", []string{"panic@tocsin.internal"}, []byte("Subject: Panel 9\r\n\r\n"))
		if err == nil || !strings.Contains(err.Error(), "UNKNOWN") {
			t.Fatalf("the panel was told %v", err)
		}
		return err.Error()
	})

	// The commands find out for themselves, by repeating the request with its key.
	lose("Bear seen", "alerts", func() string {
		request := api.AlertRequest{Zones: []string{"valley"}}
		request.Action, request.Detail = "lockdown", "Bear seen."
		sent, err := apiclient.Post[api.Sent](s.Context(), apiclient.Client{URL: s.URL(), Token: client.Token}, "/alerts", request)
		s.Must(err)
		return sent.Text
	})
}
