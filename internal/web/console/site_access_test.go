package console_test

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

var link = regexp.MustCompile(`<a [^>]*href="(/[^"#]*)`)

func TestALimitedAccountIsShownNoLinkThatItCannotFollowAndNobodyFromElsewhere(t *testing.T) {
	s, _ := busySite(t)
	director := s.As(auth.Director)
	director.Issue(`{"advisory": true, "detail": "Buses are late.", "zones": ["main", "valley"]}`)
	director.Issue(`{"action": "hold", "zones": ["valley"]}`)
	director.Post("/drills", `{"kind": "callout", "announced": true, "at": "2027-03-20 10:00"}`).Expect(http.StatusCreated)
	director.Post("/drills/records", `{"kind": "fire", "zones": ["valley"], "started": "2027-02-02 10:00"}`).
		Expect(http.StatusCreated)
	s.WaitIdle()
	for _, role := range []auth.Role{auth.Director, auth.Admin} {
		u := signedInAt(s, role, "valley")
		seen := map[string]bool{"/": true}
		for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
			u.open(queue[0]).expectText("Valley Center")
			s.NotContains(u.text(), mainCampusOnly...)
			s.NotContains(u.text(), s.Phone("ana"))
			s.NotContains(u.body, `value="everyone"`)
			for _, match := range link.FindAllStringSubmatch(u.body, -1) {
				if path := html.UnescapeString(match[1]); !seen[path] {
					seen[path], queue = true, append(queue, path)
				}
			}
		}
		if !seen["/alerts/2/unanswered"] || !seen["/people/person/val"] || !seen["/drills/2"] {
			t.Errorf("the %s reached only %v", role, seen)
		}
	}
}

func TestALimitedAdminCannotMakeOrTakeAWiderAccount(t *testing.T) {
	s := start(t)
	enroll(s, auth.Director)
	admin := signedInAt(s, auth.Admin, "valley")
	create := func(site, contact string) *user {
		return admin.open("/accounts").submit("create",
			"login", "desk", "name", "Desk", "role", "director", "site", site, "contact", contact, "new", password, "again", password)
	}
	create("", "").expectStatus(http.StatusForbidden, "limited to Valley Center")
	create("main", "").expectStatus(http.StatusForbidden)
	create("valley", "ana").expectStatus(http.StatusUnprocessableEntity, "Nobody on the roster")
	create("valley", "val").expectText("The account is made")
	for _, login := range []string{"desk", "valley-admin"} {
		admin.open("/accounts/"+login).submit("change", "name", "Desk", "role", "admin", "site", "").expectStatus(http.StatusForbidden)
	}
	for _, do := range []string{"change", "reset", "revoke"} {
		form := url.Values{
			"do": {do}, "token": {admin.token()}, "name": {"Mine"}, "role": {"director"}, "site": {"valley"},
			"new": {"another few words"}, "again": {"another few words"},
		}
		admin.send(http.MethodPost, "/accounts/director", form.Encode()).expectStatus(http.StatusForbidden)
	}
	signedIn(s, auth.Director).expectText("Main Campus")

	wide := s.As(auth.Dispatch)
	const tokens = "/accounts/api/tokens"
	admin.open(tokens).submit("create", "name", "Panel", "role", "dispatch", "site", "").expectStatus(http.StatusForbidden)
	admin.open(tokens).submit("create", "name", "test dispatch", "role", "dispatch", "site", "valley").expectText("Copy the token")
	admin.submit("revoke", "id", "test dispatch").expectText("Revoked")
	wide.Get("/alerts").Expect(http.StatusOK)
}

func TestATokenIsShownOnceAndItsExpiryIsAnnounced(t *testing.T) {
	s := start(t)
	admin := signedIn(s, auth.Admin).open("/accounts/api/tokens")
	admin.submit("create", "name", "CAD", "role", "dispatch", "expires", "2027-03-20").expectText("until 03/20/2027 23:59")
	cad := s.As(auth.Viewer)
	cad.Token = regexp.MustCompile(`tocsin_\w+`).FindString(admin.text())
	cad.Get("/alerts").Expect(http.StatusOK)
	s.NotContains(admin.open(admin.path).text(), cad.Token, "stops working")

	s.Time.Advance(18*24*time.Hour + 12*time.Hour) // 23:00 on its last day, since the clocks have gone forward
	signedIn(s, auth.Admin).expectText("CAD stops working at 23:59")
	cad.Get("/alerts").Expect(http.StatusOK)
	s.Time.Advance(time.Hour)
	cad.Post("/alerts", `{"action": "hold", "zones": ["main"]}`).Expect(http.StatusUnauthorized, "expired")
}

func TestAnExpiredAccountIsSignedOutAndStaysOut(t *testing.T) {
	s := start(t)
	dispatcher, admin := signedIn(s, auth.Dispatch), signedIn(s, auth.Admin)
	lastDay := func(day string) {
		admin.open("/accounts/dispatch").
			submit("change", "name", "Test dispatch", "role", "dispatch", "expires", day).expectText("is changed")
	}
	lastDay(sitetest.StartTime.Format(time.DateOnly))
	s.Time.Advance(13 * time.Hour)
	dispatcher.open("/").expectText("Send a live alert")
	s.Time.Advance(time.Hour)
	if !strings.HasPrefix(dispatcher.open("/").path, "/sign-in") {
		t.Errorf("an expired account is still at %s", dispatcher.path)
	}
	newUser(s).signIn("dispatch", password, "").expectStatus(http.StatusUnauthorized, "expired")
	s.NotContains(newUser(s).signIn("dispatch", "a wrong guess at it", "").text(), "expired")

	lastDay("")
	dispatcher.open("/").expectText("Sign in").signIn("dispatch", password, "").expectText("Send a live alert")
}
