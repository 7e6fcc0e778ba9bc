package staffview_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

type site struct {
	*sitetest.Site
	director, admin sitetest.Client
}

func start(t *testing.T, options sitetest.Options) site {
	t.Parallel()
	s := sitetest.Start(t, options)
	return site{s, s.As(auth.Director), s.As(auth.Admin)}
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is\n%+v, want\n%+v", what, got, want)
	}
}

func (s site) enroll(people ...contacts.Person) {
	s.Must(college.Enroll(s.Context(), s.Config, people))
}

// alert issues a Secure for the main site, and waits until it has gone.
func (s site) alert() string {
	s.Advance(time.Minute)
	path := s.director.Issue(`{"action": "secure", "zones": ["main"]}`)
	s.WaitIdle()
	return path
}

func (s site) release(alert string) {
	s.director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
}

func TestSearchIsPaged(t *testing.T) {
	s := start(t, sitetest.Options{})
	var pages []string
	for after := ""; len(pages) == 0 || after != ""; {
		page := sitetest.Read[staffview.SearchPage](s.admin.Get("/people?q=test&limit=3&after=" + after))
		pages, after = append(pages, page.People[0].ID+"-"+page.People[2].ID), page.Next
	}
	expect(t, "the pages", fmt.Sprint(pages), "[ana-cy dee-zed]")
	s.admin.Get("/people?q=nobody").Expect(http.StatusOK, `"people":[]`)
	s.admin.Get("/people?q=" + strings.Repeat("x", 256)).Expect(http.StatusUnprocessableEntity)
	s.admin.Get("/people/nobody").Expect(http.StatusNotFound)
	odd := sitetest.Person("odd", 107)
	odd.ID = "a/b c"
	s.enroll(odd)
	s.admin.Get("/people/a%2Fb%20c").Expect(http.StatusOK, "+18055550107")
}

func TestWhoMayDoWhat(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.enroll(contacts.Person{ID: "una", Name: "Test Una", Language: "en", Phones: []contacts.Phone{{Number: "+18055550107"}}})
	_, err := s.Carrier.Reply(s.Context(), "+18055550107", sitetest.Number, "STOP")
	s.Must(err)
	status := map[bool]int{true: http.StatusOK, false: http.StatusForbidden}
	for _, role := range []auth.Role{auth.Viewer, auth.PIO, auth.Dispatch, auth.Director, auth.Admin} {
		desk, looksUp := s.As(role), role != auth.Viewer && role != auth.PIO
		desk.Get("/people").Expect(status[looksUp])
		desk.Get("/people/ana").Expect(status[looksUp])
		report := desk.Get("/reachability").Expect(http.StatusOK, `"unreachable":1`).Body
		expect(t, string(role)+" seeing names", strings.Contains(report, "Test Una"), looksUp)
		desk.Post("/people/ana/export", "").Expect(status[role == auth.Admin])
		desk.Post("/people/ana/erase", "").Expect(status[role == auth.Admin])
	}
}

func TestASharedNumberGetsOneTextAndAnswersForAllWhoHadIt(t *testing.T) {
	everyone := sitetest.DefaultRoster()
	everyone[3].Phones, everyone[4].Phones = everyone[2].Phones, everyone[2].Phones // ben, and val at the other site, have ana's
	s := start(t, sitetest.Options{People: everyone})
	alert := s.alert()
	s.ExpectTexts("ana", "Secure!")

	s.Reply("ana", "OK")
	expect(t, "acknowledged, which val cannot have", s.director.Status(alert).Acknowledged, 2)
	s.NotContains(s.director.Get(alert+"/unanswered").Body, `"ana"`, `"ben"`)

	s.Reply("ana", "need help")
	s.director.Get(alert+"/replies").Expect(http.StatusOK, `"names":["Test Ana","Test Ben","Test Val"],"text":"need help"`)
	expect(t, "those who may need help", s.director.Status(alert).NeedsHelp, 2)

	s.Reply("ana", "STOP")
	s.admin.Get("/people/val").Expect(http.StatusOK, `"reason":"opted_out"`)
}

func TestALinkAnswersOnlyForItsOwnerThoughTheirNumberIsShared(t *testing.T) {
	everyone := sitetest.DefaultRoster()
	everyone[3].Phones = everyone[2].Phones
	s := start(t, sitetest.Options{People: everyone})
	alert := s.alert()
	link := regexp.MustCompile(`http\S+/r/\S+`).FindString(s.Relay.MailsTo("ana@example.edu")[0].Text)
	s.Fetch(link, "answer=safe").Expect(http.StatusOK)
	s.NotContains(s.director.Get(alert+"/unanswered").Expect(http.StatusOK, `"ben"`).Body, `"ana"`)
}
