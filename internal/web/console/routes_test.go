package console_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/console"
)

// busySite has one of everything, so that each page has something to show.
func busySite(t *testing.T) (s *sitetest.Site, examplePath func(pattern string) string) {
	s = start(t)
	director := s.As(auth.Director)
	director.Issue(`{"action": "evacuate", "zones": ["science"]}`)
	director.Post("/callouts", `{"level": "full", "reason": "Gas leak."}`).Expect(http.StatusCreated)
	director.Post("/callouts/1/aid", `{"kind": "buses", "quantity": 3, "mode": "standard", "staging": "Lot 7", "contact": "gate"}`)
	s.WaitIdle()
	replies := [][2]string{
		{"ana", "1 20 min"}, {"cy", "2"}, {"county", "1 x1"}, {"ben", "NEED room 12"}, {"dee", "what?"}, {"val", "STOP"},
	}
	for _, reply := range replies {
		s.Reply(reply[0], reply[1])
	}
	s.Fetch("/triggers/panic?secret=a-long-enough-secret", "pressed=1")
	signedIn(s, auth.PIO).open("/messages/new").submit("send", "zone", "valley", "detail", "Lot 2 is closed.").expectText("Waiting")
	spare := accounts.Account{Login: "spare", Name: "Spare desk", Role: auth.Viewer, Site: "main"}
	s.Must(s.Accounts.Create(s.Context(), auth.Operator("test"), spare, password))
	admin := signedIn(s, auth.Admin)
	admin.open("/screens").submit("register", "name", "Lobby", "zone", "science").expectText("/screen?zone=science")
	admin.open("/drills/record").submit("record", "kind", "fire", "zone", "main", "started", "2027-02-01T10:00").
		expectText("recorded")
	upload := strings.TrimPrefix(admin.upload("id,name,email\nnew,Test New,new@example.edu\n", "").path, "/people/import/")

	fill := strings.NewReplacer("{$}", "", "{id}", "1", "{action}/confirm", "evacuate/confirm?zone=library", "{action}", "evacuate",
		"{template}", "closure", "{login}", "spare", "{contact}", "val", "{upload}", upload,
		"{year}/{file}", "2027/clery", "{file}", "after-action")
	return s, fill.Replace
}

func isDownload(pattern string) bool {
	return strings.HasSuffix(pattern, "{file}") || strings.Contains(pattern, ".")
}

// routesByRole lists every route by who may use it, written out apart from the code that it checks. An action is "path:name".
var routesByRole = map[string]string{
	"dispatch pio director admin viewer": `/{$} /attention /alerts /alerts/{id} /alerts/{id}/unanswered
		/replies /messages /approvals/{id} /screens
		/eoc /eoc/{id} /offers /account /account:sign-out /account:password /account:enable-totp /account:disable-totp
		/drills /drills/{id} /drills/{id}:corrected /records /records/year/{year}/{file} /records/incident/{id}
		/records/incident/{id}:corrected /records/incident/{id}/{file} /records/drill/{id}/{file}`,
	"dispatch director": `/{$}:acknowledge /{$}:send-paused /{$}:discard-paused
		/drill /live/{action} /drill/{action}
		/live/{action}/confirm /live/{action}/confirm:preview /live/{action}/confirm:send
		/drill/{action}/confirm /drill/{action}/confirm:preview /drill/{action}/confirm:send
		/alerts/{id}:handled /alerts/{id}:resend /alerts/{id}:retry /replies:handled /alerts/{id}/change /alerts/{id}/evacuees
		/alerts/{id}/update /alerts/{id}/update:preview /alerts/{id}/update:send /eoc:start /eoc:preview
		/offers:accept /offers:dismiss /panic /panic:acknowledge
		/eoc/{id}:accept /eoc/{id}:decline /eoc/{id}:commit /eoc/{id}:check-in /eoc/{id}:check-out /eoc/{id}:level /eoc/{id}:move
		/eoc/{id}:briefing /eoc/{id}:aid /eoc/{id}:en-route /eoc/{id}:arrived /eoc/{id}:cancel-aid /eoc/{id}:standby
		/drills/{id}:start /records:open /records/incident/{id}:rename /records/incident/{id}:refile
		/records/incident/{id}:close /records/incident/{id}:correct`,
	"dispatch pio director": `/alerts/{id}/retract /alerts/{id}/retract:send /approvals/{id}:cancel /eoc/{id}:log
		/messages/new /messages/new:preview /messages/new:send
		/messages/new/{template} /messages/new/{template}:preview /messages/new/{template}:send
		/records/incident/{id}:log /records/incident/{id}:message /records/incident/{id}:reply`,
	"pio director": `/templates /templates/new/advisory /templates/new/advisory:preview /templates/new/advisory:save
		/templates/{template} /templates/{template}:preview /templates/{template}:save /templates/{template}:restore`,
	"director": `/alerts/{id}/release /alerts/{id}/release:send /approvals/{id}:approve /approvals/{id}:reject
		/templates/{template}:approve /templates/{template}:reject
		/eoc/{id}:transfer /eoc/{id}:designee /eoc/{id}:period /eoc/{id}:proclaim /eoc/{id}:end-proclamation /eoc/{id}:close`,
	"dispatch director admin": `/eoc:away /eoc:back /people /people/reach /people/person/{contact}
		/people/app /people/person/{contact}/app /people/person/{contact}/app:revoke
		/drills/plan /drills/plan:plan /drills/record /drills/record:record /drills/feeds /drills/feeds:create /drills/feeds:revoke
		/drills/{id}:move /drills/{id}:complete /drills/{id}:cancel /drills/{id}:correct`,
	"admin": `/accounts /accounts:create /accounts/{login} /accounts/{login}:change /accounts/{login}:reset
		/accounts/{login}:revoke /accounts/{login}:restore /accounts/api/tokens /accounts/api/tokens:create /accounts/api/tokens:revoke
		/people/ldap /people/ldap:preview /people/ldap:sync
		/screens:register /screens:remove
		/people/person/{contact}:remove-device
		/people/roster.csv /people/person/{contact}:erase /people/person/{contact}/export.json
		/people/import:forget /people/import/{upload}:columns
		/people/person/{contact}/app:approve
		/people/import /people/import:upload /people/import/{upload} /people/import/{upload}:apply /people/import/{upload}:discard`,
}

// routesBySite lists the routes that are open, as far as its role goes, to an account at any site, and then to one at a
// given site, where busySite put the thing that the route names. An empty form names nothing, so its action gets only so far.
var routesBySite = map[string]string{
	"any": `/{$} /attention /alerts /replies /replies:handled /messages /offers /offers:accept /offers:dismiss
		/account /account:sign-out /account:password /account:enable-totp /account:disable-totp
		/people/app /panic /panic:acknowledge
		/drill /live/{action} /drill/{action} /messages/new /messages/new:preview /messages/new:send
		/messages/new/{template} /messages/new/{template}:preview /messages/new/{template}:send
		/live/{action}/confirm:preview /live/{action}/confirm:send /drill/{action}/confirm:preview /drill/{action}/confirm:send
		/drills /drills/plan /drills/plan:plan /drills/record /drills/record:record /people /people/reach
		/screens /screens:register /screens:remove
		/accounts /accounts/api/tokens /accounts/api/tokens:revoke`,
	"main": `/alerts/{id} /alerts/{id}/unanswered /alerts/{id}:handled /alerts/{id}:resend /alerts/{id}/change /alerts/{id}/evacuees
		/alerts/{id}:retry /alerts/{id}/update /alerts/{id}/update:preview /alerts/{id}/update:send
		/alerts/{id}/release /alerts/{id}/release:send /alerts/{id}/retract /alerts/{id}/retract:send
		/live/{action}/confirm /drill/{action}/confirm
		/drills/{id} /drills/{id}:start /drills/{id}:move /drills/{id}:complete /drills/{id}:cancel
		/accounts/{login} /accounts/{login}:reset /accounts/{login}:revoke /accounts/{login}:restore`,
	"valley": `/people/person/{contact}/app /people/person/{contact}/app:approve /people/person/{contact}/app:revoke
		/approvals/{id} /approvals/{id}:approve /approvals/{id}:reject /approvals/{id}:cancel /people/person/{contact}`,
}

// mainCampusOnly is text that busySite put at the main campus and nowhere else.
var mainCampusOnly = []string{
	"Science Building", "Library", "Test Ana", "Test Ben", "Test Cy", "Test Dee", "room 12", "Gas leak.", "Spare desk",
}

func TestEveryRouteAgainstEveryRole(t *testing.T) {
	t.Parallel()
	t.Run("unlimited", func(t *testing.T) { tryEveryRoute(t, "") })
	t.Run("limited to main", func(t *testing.T) { tryEveryRoute(t, "main") })
	t.Run("limited to valley", func(t *testing.T) { tryEveryRoute(t, "valley") })
}

// rolesByRoute returns who should be able to use each route, among users limited to a site or to none.
func rolesByRoute(site string) map[string]string {
	open := strings.Fields(routesBySite["any"] + " " + routesBySite[site])
	want := make(map[string]string)
	for roles, routes := range routesByRole {
		for _, route := range strings.Fields(routes) {
			if want[route] = roles; site != "" && !slices.Contains(open, route) {
				want[route] = ""
			}
		}
	}
	return want
}

func tryEveryRoute(t *testing.T, site string) {
	s, examplePath := busySite(t)
	want, routes := rolesByRoute(site), s.Console.Routes()
	if len(routes) != len(want) {
		t.Errorf("there are %d routes, and %d are listed here", len(routes), len(want))
	}
	// The pages first, while nothing has been changed.
	slices.SortStableFunc(routes, func(a, b console.Route) int { return min(len(a.Action), 1) - min(len(b.Action), 1) })
	users := make(map[auth.Role]*user)
	for _, route := range routes {
		name, path := strings.TrimSuffix(route.Path+":"+route.Action, ":"), examplePath(route.Path)
		var allowed []string
		for _, role := range auth.Roles() {
			if users[role] == nil || users[role].path == "/sign-in" {
				users[role] = signedInAt(s, role, site)
			}
			if users[role].canAccess(path, route.Action) {
				allowed = append(allowed, string(role))
				if site == "valley" && route.Action == "" {
					s.NotContains(users[role].text(), mainCampusOnly...)
				}
			}
		}
		if got := strings.Join(allowed, " "); got != want[name] {
			t.Errorf("%s is open to %q, want %q", name, got, want[name])
		}
		anonymous := newUser(s)
		if site == "" && anonymous.canAccess(path, route.Action) && !strings.HasPrefix(anonymous.path, "/sign-in?") {
			t.Errorf("%s is open without signing in", name)
		}
	}
}

// canAccess opens a page, which must work or be forbidden, or posts an empty form, which may also be refused.
func (u *user) canAccess(path, action string) (allowed bool) {
	u.T.Helper()
	if action == "" {
		u.open(path)
	} else {
		u.send(http.MethodPost, path, "do="+action+"&token="+u.token())
	}
	if u.limited && u.status == http.StatusNotFound && strings.Contains(u.text(), "There is no drill") {
		return false // another site's drill may be unannounced, so it does not exist
	}
	userErr := action != "" && u.status < http.StatusInternalServerError
	if u.status != http.StatusOK && u.status != http.StatusForbidden && !userErr {
		u.T.Errorf("%s %s has status %d: %s", path, action, u.status, u.text())
	}
	return u.status != http.StatusForbidden
}

// token returns the one that the user's forms carry, or "" if they are not signed in.
func (u *user) token() string {
	if u.open("/account").path != "/account" {
		return ""
	}
	return u.field("token")
}
