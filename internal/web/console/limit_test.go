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
	desk := s.As(auth.Director)
	desk.Issue(`{"advisory": true, "detail": "Buses are late.", "zones": ["main", "valley"]}`)
	desk.Issue(`{"action": "hold", "zones": ["valley"]}`)
	desk.Post("/drills", `{"kind": "callout", "announced": true, "at": "2027-03-20 10:00"}`).Expect(http.StatusCreated)
	desk.Post("/drills/records", `{"kind": "fire", "zones": ["valley"], "started": "2027-02-02 10:00"}`).Expect(http.StatusCreated)
	s.Settle()
	for _, role := range []auth.Role{auth.Director, auth.Admin} {
		u := signedInAt(s, role, "valley")
		seen := map[string]bool{"/": true}
		for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
			u.open(queue[0]).reads("Valley Center")
			s.Lacks(u.text(), "Science Building", "Library", "Test Ana", "Test Ben", "Test Cy", "Test Dee", "room 12", "Gas leak.",
				"Spare desk", s.Phone("ana"))
			s.Lacks(u.body, `value="everyone"`)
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
	enrol(s, auth.Director)
	admin := signedInAt(s, auth.Admin, "valley")
	create := func(site, contact string) *user {
		return admin.open("/accounts").press("create",
			"login", "desk", "name", "Desk", "role", "director", "site", site, "contact", contact, "new", password, "again", password)
	}
	create("", "").sees(http.StatusForbidden, "limited to Valley Center")
	create("main", "").sees(http.StatusForbidden)
	create("valley", "ana").sees(http.StatusUnprocessableEntity, "Nobody on the roster")
	create("valley", "val").reads("The account is made")
	for _, login := range []string{"desk", "valley-admin"} {
		admin.open("/accounts/"+login).press("change", "name", "Desk", "role", "admin", "site", "").sees(http.StatusForbidden)
	}
	for _, do := range []string{"change", "reset", "revoke"} {
		form := url.Values{
			"do": {do}, "token": {admin.token()}, "name": {"Mine"}, "role": {"director"}, "site": {"valley"},
			"new": {"another few words"}, "again": {"another few words"},
		}
		admin.send(http.MethodPost, "/accounts/director", form.Encode()).sees(http.StatusForbidden)
	}
	signedIn(s, auth.Director).reads("Main Campus")

	wide := s.As(auth.Dispatch)
	const tokens = "/accounts/api/tokens"
	admin.open(tokens).press("create", "name", "Panel", "role", "dispatch", "site", "").sees(http.StatusForbidden)
	admin.open(tokens).press("create", "name", "test dispatch", "role", "dispatch", "site", "valley").reads("Copy the token")
	admin.press("revoke", "id", "test dispatch").reads("Revoked")
	wide.Get("/alerts").Expect(http.StatusOK)
}

func TestATokenIsShownOnceAndItsExpiryIsAnnounced(t *testing.T) {
	s := start(t)
	admin := signedIn(s, auth.Admin).open("/accounts/api/tokens")
	admin.press("create", "name", "CAD", "role", "dispatch", "expires", "2027-03-20").reads("until 03/20/2027 23:59")
	cad := s.As(auth.Viewer)
	cad.Token = regexp.MustCompile(`tocsin_\w+`).FindString(admin.text())
	cad.Get("/alerts").Expect(http.StatusOK)
	s.Lacks(admin.open(admin.path).text(), cad.Token, "stops working")

	s.Time.Advance(18*24*time.Hour + 12*time.Hour) // 23:00 on its last day, since the clocks have gone forward
	signedIn(s, auth.Admin).reads("CAD stops working at 23:59")
	cad.Get("/alerts").Expect(http.StatusOK)
	s.Time.Advance(time.Hour)
	cad.Post("/alerts", `{"action": "hold", "zones": ["main"]}`).Expect(http.StatusUnauthorized, "expired")
}

func TestAnExpiredAccountIsSignedOutAndStaysOut(t *testing.T) {
	s := start(t)
	desk, admin := signedIn(s, auth.Dispatch), signedIn(s, auth.Admin)
	lastDay := func(day string) {
		admin.open("/accounts/dispatch").
			press("change", "name", "Test dispatch", "role", "dispatch", "expires", day).reads("is changed")
	}
	lastDay(sitetest.Morning.Format(time.DateOnly))
	s.Time.Advance(13 * time.Hour)
	desk.open("/").reads("Send a live alert")
	s.Time.Advance(time.Hour)
	if !strings.HasPrefix(desk.open("/").path, "/sign-in") {
		t.Errorf("an expired account is still at %s", desk.path)
	}
	newUser(s).signIn("dispatch", password, "").sees(http.StatusUnauthorized, "expired")
	s.Lacks(newUser(s).signIn("dispatch", "a wrong guess at it", "").text(), "expired")

	lastDay("")
	desk.open("/").reads("Sign in").signIn("dispatch", password, "").reads("Send a live alert")
}
