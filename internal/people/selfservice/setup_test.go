package selfservice_test

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	settings = `
[self_service]
pages = true
%s

[[self_service.keywords]]
word = "visit"
zones = ["science"]
duration = "72h"
most = 3

[[self_service.keywords]]
word = "PADRES"
zones = ["valley"]
groups = ["Parents"]
language = "es"
`
	holdScience     = `{"action": "hold", "zones": ["science"]}`
	evacuateScience = `{"action": "evacuate", "zones": ["science"]}`
	lockdownScience = `{"action": "lockdown", "zones": ["science"]}`
	newPhone        = "+18055550150"
)

type site struct {
	*sitetest.Site
	director, admin sitetest.Client
}

// start runs a site with self-service on. options.Sections holds more keys for [self_service].
func start(t *testing.T, options sitetest.Options) site {
	t.Parallel()
	options.Sections = fmt.Sprintf(settings, options.Sections)
	s := sitetest.Start(t, options)
	return site{s, s.As(auth.Director), s.As(auth.Admin)}
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

var linkIn, codeIn = regexp.MustCompile(`http\S+/me/\S+`), regexp.MustCompile(`\d{6}`)

func (s site) requestLink(id string) sitetest.Response {
	return s.Fetch("/me", "email="+id+"%40example.edu").Expect(http.StatusOK)
}

// link asks for somebody's link, and takes it from their inbox.
func (s site) link(id string) string {
	s.T.Helper()
	s.WaitIdle()
	had := len(s.Relay.MailsTo(id + "@example.edu"))
	s.requestLink(id)
	mail, err := s.Relay.WaitMail(s.Context(), id+"@example.edu", had+1)
	s.Must(err)
	return linkIn.FindString(mail.Text)
}

func (s site) add(link, number string) sitetest.Response {
	return s.Fetch(link, "do=add&phone="+url.QueryEscape(number))
}

// code asks for a code, and takes it from the phone.
func (s site) code(link, number string) string {
	s.T.Helper()
	had := len(s.textsTo(number))
	s.add(link, number).Expect(http.StatusOK, "on its way")
	text, err := s.Carrier.WaitText(s.Context(), number, had+1)
	s.Must(err)
	expect(s.T, "segments", text.Segments, 1)
	return codeIn.FindString(text.Body)
}

func (s site) confirm(link, number string) {
	s.T.Helper()
	s.Fetch(link, "do=confirm&code="+s.code(link, number)).Expect(http.StatusOK, "will get alerts")
}

func (s site) textsTo(number string) (bodies []string) {
	s.WaitIdle()
	for _, text := range s.Carrier.TextsTo(number) {
		bodies = append(bodies, text.Body)
	}
	return bodies
}

func (s site) text(from, words string) string {
	answer, err := s.Carrier.Reply(s.Context(), from, sitetest.Number, words)
	s.Must(err)
	return answer
}

func (s site) recipients(alert string) int {
	return sitetest.Read[api.Preview](s.director.Post("/alerts/preview", alert)).Recipients
}

// sync forces a roster in, and returns how many it added, changed, removed and left.
func (s site) sync(people []contacts.Person) [4]int {
	file, err := college.Roster(people)
	s.Must(err)
	u := sitetest.Read[rosterimport.RosterUpload](s.admin.Post("/roster/uploads?sync=true&wait=true", string(file)))
	s.admin.Post("/roster/uploads/"+u.ID+"/apply?wait=true", `{"force": true}`).Expect(http.StatusOK, `"applied"`)
	return [4]int{u.Added.Count, u.Changed.Count, u.Removed.Count, u.Unchanged}
}

func (s site) count(query string) int {
	n, err := db.One[int](s.DB, query)
	s.Must(err)
	return n
}
