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

// An office is a site whose director (boss) and PIO (writer) are at the other campus, so that they get only notices.
type office struct {
	*sitetest.Site
	pio, director, dispatch sitetest.Desk
}

func open(t *testing.T) office {
	t.Helper()
	return openWith(t, sitetest.Options{Sections: "[advisories]\napprovers = [\"boss\"]"})
}

func openWith(t *testing.T, options sitetest.Options) office {
	t.Helper()
	t.Parallel()
	options.People = append(sitetest.Everyone(), sitetest.Person("boss", 201, "valley"), sitetest.Person("writer", 202, "valley"))
	s := sitetest.Start(t, options)
	pio := s.AsActor(auth.Actor{Name: "the pio", Role: auth.PIO, ContactID: "writer"})
	return office{s, pio, s.As(auth.Director), s.As(auth.Dispatch)}
}

func body(members ...string) string { return "{" + strings.Join(members, ", ") + "}" }

func submit(desk sitetest.Desk, members ...string) api.Draft {
	return sitetest.Read[api.Draft](desk.Post("/drafts", body(members...)).Expect(http.StatusCreated))
}

func (o office) read(id string) api.Draft {
	o.T.Helper()
	return sitetest.Read[api.Draft](o.pio.Get("/drafts/" + id))
}

func (o office) approveAs(id, digest string) sitetest.Answer {
	o.T.Helper()
	return o.director.Post("/drafts/"+id+"/approve", `{"digest": "`+digest+`"}`)
}

// approve reads a draft and approves what it reads.
func (o office) approve(id string) api.Draft {
	o.T.Helper()
	return sitetest.Read[api.Draft](o.approveAs(id, o.read(id).Review.Digest))
}

func (o office) expectState(id string, want drafts.State, why ...string) {
	o.T.Helper()
	draft := o.read(id)
	if draft.State != want {
		o.T.Fatalf("draft %s is %s (%s), want %s", id, draft.State, draft.Why, want)
	}
	o.Contains(draft.Why, why...)
}

// pass lets time go by, and waits for the timers.
func (o office) pass(d time.Duration) {
	o.T.Helper()
	o.Pass(d)
	o.Until("no draft is due", func() bool {
		due, err := o.Drafts.Due()
		o.Must(err)
		return len(due) == 0
	})
	o.Settle()
}

// restartWith changes the settings file and restarts the daemon.
func (o office) restartWith(old, replacement string) {
	o.T.Helper()
	o.Settle()
	settings, err := os.ReadFile(o.SettingsFile)
	o.Must(err)
	o.Contains(string(settings), old)
	o.Must(os.WriteFile(o.SettingsFile, []byte(strings.Replace(string(settings), old, replacement, 1)), 0o600))
	o.Restart(0)
}

// editReopening saves version 1 of the reopening template. It changes the Spanish alone.
func (o office) editReopening() {
	o.T.Helper()
	o.pio.Post("/templates/reopening/versions", `{"base": 0, "blanks": [{"name": "when", "hint": "a day"}], "texts": [
		{"language": "en", "title": "Reopening", "text": "We are reopening {place}. Normal schedules resume {when}."},
		{"language": "es", "title": "Reapertura", "text": "Abrimos {place}: {when}."}]}`).Expect(http.StatusCreated)
}

func (o office) alarms() string {
	o.T.Helper()
	return o.dispatch.Get("/alarms").Body
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}
