package publish_test

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/notify/webhook"
)

const (
	hookKey   = "a key of thirty-two bytes, fully"
	hookToken = "T0KEN-IN-THE-URL"
	hang      = -1
)

// A hook is a receiver that answers with status, and keeps the requests that it accepted.
type hook struct {
	*httptest.Server
	status atomic.Int64
	taken  chan request
	wake   chan struct{}
}

type request struct {
	header http.Header
	body   string
}

func newHook(t *testing.T) *hook {
	h := &hook{taken: make(chan request, 100), wake: make(chan struct{})}
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch status := h.status.Load(); status {
		case 0:
			h.taken <- request{r.Header, string(body)}
		case hang:
			select {
			case <-h.wake:
			case <-r.Context().Done():
				t.Error("the test went on only when a hanging request timed out")
			}
		default:
			http.Error(w, r.URL.Path, int(status))
		}
	}))
	t.Cleanup(h.Close)
	return h
}

func (h *hook) settings(name string, format webhook.Format, more string) string {
	if format == webhook.JSON {
		more += fmt.Sprintf("\nsecret = \"whsec_%s\"", base64.StdEncoding.EncodeToString([]byte(hookKey)))
	}
	return fmt.Sprintf("[[webhooks]]\nname = %q\nurl = \"%s/%s\"\nformat = %q\n%s\n", name, h.URL, hookToken, format, more)
}

// events summarizes what a JSON hook has received since the last call.
func (s site) events(h *hook) string {
	s.T.Helper()
	s.WaitIdle()
	var events []string
	for range len(h.taken) {
		var body struct {
			Type string
			Data webhook.Event
		}
		s.Must(json.Unmarshal([]byte((<-h.taken).body), &body))
		event := strings.TrimPrefix(body.Type, "alert.") + " " + cmp.Or(body.Data.Action, "advisory")
		if len(body.Data.Replaces) > 0 {
			event += " for " + strings.Join(body.Data.Replaces, " ")
		}
		events = append(events, event)
	}
	return strings.Join(events, ", ")
}

// awaitAlarms waits until there is exactly one active alarm for each of these phrases.
func (s site) awaitAlarms(phrases ...string) {
	s.T.Helper()
	s.WaitUntil(fmt.Sprintf("the alarms are %q", phrases), func() bool {
		active, err := s.Alarms.Active()
		s.Must(err)
		var texts []string
		for _, alarm := range active {
			texts = append(texts, alarm.Text)
		}
		return slices.EqualFunc(texts, phrases, strings.Contains)
	})
}

func TestEachFormatArrives(t *testing.T) {
	signed, slack, teams := newHook(t), newHook(t), newHook(t)
	s := start(t, sitetest.Options{Sections: signed.settings("signs", webhook.JSON, "") +
		slack.settings("slack", webhook.Slack, `language = "es"`) + teams.settings("teams", webhook.Teams, "")})
	s.director.Issue(drillLibrary)
	s.WaitIdle()
	s.Contains((<-slack.taken).body, `{"text":"DRILL / SIMULACRO. ¡Evacuen! Library.`)
	s.Contains((<-teams.taken).body, "AdaptiveCard", "DRILL. Evacuate: Library", s.URL()+"/status")

	got := <-signed.taken
	mac := hmac.New(sha256.New, []byte(hookKey))
	fmt.Fprintf(mac, "%s.%d.%s", got.header.Get("webhook-id"), sitetest.StartTime.Unix(), got.body)
	expect(t, "the signature", got.header.Get("webhook-signature"), "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	var body struct{ Data webhook.Event }
	s.Must(json.Unmarshal([]byte(got.body), &body))
	s.get(body.Data.CAPURL, "<status>Exercise</status>")
}

func TestAHookReceivesOnlyWhatConcernsIt(t *testing.T) {
	all, science := newHook(t), newHook(t)
	s := start(t, sitetest.Options{Sections: all.settings("all", webhook.JSON, "") +
		science.settings("science", webhook.JSON, "zones = [\"Science Building\"]\ndrills = false")})
	const secure, lockdown = "/alerts/2", "/alerts/5"
	steps := []struct {
		do                 func()
		wantAll, wantThere string
	}{
		{func() { s.director.Issue(`{"action": "hold", "zones": ["main"], "drill": true}`) }, "issued hold", ""},
		{func() { s.director.Issue(secureMain) }, "drill_ended hold, issued secure", "issued secure"},
		{func() { s.followUp(secure, "resend") }, "", ""},
		{func() { s.director.Issue(staffOnly) }, "", ""},
		{func() { s.director.Issue(advisoryValley) }, "issued advisory", ""},
		{func() { s.director.Issue(lockdownMain) }, "issued lockdown for 2", "issued lockdown for 2"},
		{func() { s.followUp(lockdown, "retract") }, "retracted lockdown, reinstated secure", "retracted lockdown, reinstated secure"},
		{func() { s.director.Issue(lockdownScience) }, "issued lockdown", "issued lockdown"},
		{func() { s.update(secure, "Police are here.") }, "updated secure", ""},
		{func() { s.followUp(secure, "release") }, "released secure", ""},
	}
	for i, step := range steps {
		step.do()
		expect(t, fmt.Sprint("step ", i, " everywhere"), s.events(all), step.wantAll)
		expect(t, fmt.Sprint("step ", i, " at science"), s.events(science), step.wantThere)
	}
}

func TestAfterAnOutageAHookGetsWhatStillMattersInOrder(t *testing.T) {
	all, science := newHook(t), newHook(t)
	s := start(t, sitetest.Options{Sections: all.settings("all", webhook.JSON, "") +
		science.settings("science", webhook.JSON, `zones = ["science"]`)})
	all.status.Store(http.StatusServiceUnavailable)
	science.status.Store(http.StatusServiceUnavailable)
	s.followUp(s.director.Issue(lockdownMain), "retract")
	s.director.Issue(holdLibrary)
	s.director.Issue(secureMain)
	s.update(s.director.Issue(lockdownScience), "Police are here.")
	s.Advance(30 * time.Second)
	s.WaitUntil("both hooks have an alarm", func() bool {
		active, err := s.Alarms.Active()
		return err == nil && len(active) == 2 && strings.Contains(active[0].Text, "still being tried: it answered 503")
	})

	all.status.Store(0)
	science.status.Store(0)
	s.Restart(time.Minute)
	expect(t, "everywhere", s.events(all), "retracted lockdown, issued secure for 2, issued lockdown, updated lockdown")
	expect(t, "at science", s.events(science), "retracted lockdown, issued lockdown, updated lockdown")
	s.Advance(30 * time.Second)
	s.awaitAlarms()
	s.NotContains(s.Logged(), hookToken)
}

func TestAHookThatHangsHoldsUpNothing(t *testing.T) {
	stuck, good := newHook(t), newHook(t)
	stuck.status.Store(hang)
	s := start(t, sitetest.Options{Sections: stuck.settings("stuck", webhook.Slack, "") + good.settings("good", webhook.Slack, "")})
	defer close(stuck.wake)
	alert := s.director.Issue(lockdownScience)
	s.ExpectText("ana", 1, "Lockdown!")
	s.Contains((<-good.taken).body, "Lockdown!")
	for i := range 10 {
		news := fmt.Sprintf("Floor %d is searched.", i)
		s.update(alert, news)
		s.Contains((<-good.taken).body, news)
	}
}

func TestALostMessageAlarmsUntilSomebodyAnswers(t *testing.T) {
	cases := []struct {
		name   string
		status int64
		wait   time.Duration
	}{
		{"refused for good", http.StatusGone, 30 * time.Second},
		{"never taken", http.StatusBadGateway, 2 * time.Hour},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			h := newHook(t)
			h.status.Store(c.status)
			s := start(t, sitetest.Options{Sections: h.settings("signs", webhook.JSON, "")})
			alert := s.director.Issue(secureMain)
			s.Advance(c.wait)
			s.Advance(30 * time.Second)
			lost := fmt.Sprintf(`"signs" did not get a message about alert 1, so tell its readers another way: it answered %d`, c.status)
			s.awaitAlarms(lost)

			h.status.Store(0)
			s.followUp(alert, "release")
			expect(t, "what came afterwards", s.events(h), "released secure")
			s.Advance(30 * time.Second)
			s.awaitAlarms(lost)
			s.NotContains(s.Logged(), hookToken)
		})
	}
}
