package daemon_test

import (
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func (s *site) scrape(apiClient sitetest.Client) string {
	s.T.Helper()
	return s.request(http.MethodGet, "/metrics", "", "Authorization", "Bearer "+apiClient.Token).Expect(http.StatusOK).Body
}

func TestMetricsFollowAnAlertAndNameNobody(t *testing.T) {
	s := start(t, sitetest.Options{})
	apiClient := s.As(auth.Viewer)
	s.Fetch("/metrics", "").Expect(http.StatusUnauthorized, "--role viewer")

	slow := s.Carrier.Hold(twiliosim.BeforeAccepting)
	s.Relay.Refuse("ben@example.edu")
	s.As(auth.Dispatch).Issue(lockdown)
	s.Must(slow.Wait(s.Context(), 4))
	s.Time.Advance(7 * time.Second)
	s.Contains(s.scrape(apiClient), `tocsin_deliveries_waiting{channel="sms"} 5`, `tocsin_oldest_waiting_seconds{channel="sms"} 7`,
		`tocsin_alerts_in_force{drill="false"} 1`, `tocsin_alerts_in_force{drill="true"} 0`, "tocsin_database_up 1")

	slow.Release()
	s.WaitIdle()
	s.Reply("ana", "NEED I am in room 12")
	s.WaitIdle()
	singleNode := s.Leader == s.Daemon
	s.Must(s.reload())
	scraped := s.scrape(apiClient)
	s.Contains(scraped, `tocsin_deliveries_waiting{channel="sms"} 0`, "tocsin_help_requests_waiting 1",
		`tocsin_http_requests_total{class="public",code="401"} 1`, `tocsin_http_requests_total{class="callback",code="200"}`)
	if singleNode { // or else the other daemon has the counts
		s.Contains(scraped, "tocsin_sending 1", `tocsin_send_attempts_total{channel="sms",outcome="accepted"} 5`,
			`tocsin_send_attempts_total{channel="email",outcome="accepted"} 4`,
			`tocsin_send_attempts_total{channel="email",outcome="bad_address"} 1`)
	}
	if personal := regexp.MustCompile(`"[^"\n]*(\bana\b|\bben\b|555|@|room|/r/)[^"\n]*"`).FindString(scraped); personal != "" {
		t.Errorf("a label is %s", personal)
	}
}

func TestReadinessNeedsADatabaseThatTakesWrites(t *testing.T) {
	s := start(t, sitetest.Options{})
	for range 5 {
		s.Fetch("/readyz", "").Expect(http.StatusOK, "ready: ")
	}
	if writes, err := db.LastID(s.DB, "readiness"); err != nil || writes != 1 {
		t.Errorf("five probes made %d writes, and %v", writes, err)
	}
	alter := func(statement string) {
		s.Must(s.DB.Write(s.Context(), db.Durable, func(tx *db.Tx) error { return tx.Exec(statement) }))
		s.Time.Advance(2 * time.Second)
	}
	alter(`ALTER TABLE counters RENAME TO mislaid`)
	s.Fetch("/readyz", "").Expect(http.StatusServiceUnavailable, "cannot be written")
	s.Fetch("/healthz", "").Expect(http.StatusOK)
	if first := s.Daemon; s.reload() == nil || s.Daemon != first {
		t.Error("a reload stopped a daemon whose successor could not write")
	}
	alter(`ALTER TABLE mislaid RENAME TO counters`)
	s.Fetch("/readyz", "").Expect(http.StatusOK)
}
