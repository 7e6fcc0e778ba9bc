package drafts_test

import (
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

// Request bodies, without their braces. The clock starts at 10:00.
const (
	reopening = `"template": "reopening", "blanks": [{"name": "when", "value": "today"}], "zones": ["science"]`
	pool      = `"advisory": true, "detail": "The pool is closed.", "zones": ["science"]`
	atNoon    = `"send_at": "2027-03-02 12:00"`
	untilNoon = 2 * time.Hour

	reopens    = "We are reopening Science Building. Normal schedules resume today."
	poolClosed = "Advisory: Science Building. The pool is closed."
)

// A fixture is a site whose director (boss) and PIO (writer) are at the other campus, so that they get only notices.
type fixture struct {
	*sitetest.Site
	pio, director, dispatch sitetest.Client
}

func start(t *testing.T) fixture {
	t.Helper()
	return startWith(t, sitetest.Options{Sections: "[advisories]\napprovers = [\"boss\"]"})
}

func startWith(t *testing.T, options sitetest.Options) fixture {
	t.Helper()
	t.Parallel()
	options.People = append(sitetest.DefaultRoster(), sitetest.Person("boss", 201, "valley"),
		sitetest.Person("writer", 202, "valley"))
	s := sitetest.Start(t, options)
	pio := s.AsActor(auth.Actor{Name: "the pio", Role: auth.PIO, ContactID: "writer"})
	return fixture{s, pio, s.As(auth.Director), s.As(auth.Dispatch)}
}

func body(members ...string) string { return "{" + strings.Join(members, ", ") + "}" }

func submit(desk sitetest.Client, members ...string) api.Draft {
	return sitetest.Read[api.Draft](desk.Post("/drafts", body(members...)).Expect(http.StatusCreated))
}

func (f fixture) read(id string) api.Draft {
	f.T.Helper()
	return sitetest.Read[api.Draft](f.pio.Get("/drafts/" + id))
}

func (f fixture) approveAs(id, digest string) sitetest.Response {
	f.T.Helper()
	return f.director.Post("/drafts/"+id+"/approve", `{"digest": "`+digest+`"}`)
}

// approve reads a draft and approves what it reads.
func (f fixture) approve(id string) api.Draft {
	f.T.Helper()
	return sitetest.Read[api.Draft](f.approveAs(id, f.read(id).Review.Digest))
}

func (f fixture) expectState(id string, want drafts.State, why ...string) {
	f.T.Helper()
	draft := f.read(id)
	if draft.State != want {
		f.T.Fatalf("draft %s is %s (%s), want %s", id, draft.State, draft.Why, want)
	}
	f.Contains(draft.Why, why...)
}

// advance moves the clock forward and waits for the timers.
func (f fixture) advance(d time.Duration) {
	f.T.Helper()
	f.Advance(d)
	f.WaitUntil("no draft is due", func() bool {
		due, err := f.Drafts.Due()
		f.Must(err)
		return len(due) == 0
	})
	f.WaitIdle()
}

// restartWith changes the settings file and restarts the daemon.
func (f fixture) restartWith(old, replacement string) {
	f.T.Helper()
	f.WaitIdle()
	settings, err := os.ReadFile(f.SettingsFile)
	f.Must(err)
	f.Contains(string(settings), old)
	f.Must(os.WriteFile(f.SettingsFile, []byte(strings.Replace(string(settings), old, replacement, 1)), 0o600))
	f.Restart(0)
}

// editReopening saves version 1 of the reopening template. It changes the Spanish alone.
func (f fixture) editReopening() {
	f.T.Helper()
	f.pio.Post("/templates/reopening/versions", `{"base": 0, "blanks": [{"name": "when", "hint": "a day"}], "texts": [
		{"language": "en", "title": "Reopening", "text": "We are reopening {place}. Normal schedules resume {when}."},
		{"language": "es", "title": "Reapertura", "text": "Abrimos {place}: {when}."}]}`).Expect(http.StatusCreated)
}

func (f fixture) alarms() string {
	f.T.Helper()
	return f.dispatch.Get("/alarms").Body
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}
