package incidents_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	withEOC = "[eoc.auto]\nlockdown = \"standby\"\n[[eoc.positions]]\nid = \"director\"\nline = [\"ana\"]\n"
	secure  = `{"action":"secure","zones":["science"],"channels":["pa"]}`
)

func start(t *testing.T) (*sitetest.Site, sitetest.Client) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{Top: `quiet_hours = ""`, Sections: withEOC})
	return s, s.As(auth.Director)
}

// expectFiled checks each incident's alerts and callouts, in order of id.
func expectFiled(t *testing.T, client sitetest.Client, want ...string) {
	t.Helper()
	var got []string
	for i := range sitetest.Read[api.IncidentList](client.Get("/incidents")).Incidents {
		detail := sitetest.Read[api.IncidentDetail](client.Get(fmt.Sprint("/incidents/", i+1)))
		got = append(got, fmt.Sprint(detail.Alerts, detail.Callouts))
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Fatalf("the incidents hold %q, want %q", got, want)
	}
}

func TestAlertsAtOneSiteGatherWhileAnythingIsGoingOn(t *testing.T) {
	s, director := start(t)
	first := director.Issue(secure)
	director.Get("/incidents/1").Expect(http.StatusOK, `"number":"2027-001"`, `"name":"Secure, Science Building"`)
	s.Restart(48 * time.Hour)
	second := director.Issue(`{"action":"hold","zones":["library"],"channels":["pa"]}`)
	director.Issue(`{"action":"hold","zones":["valley"],"channels":["pa"]}`)
	expectFiled(t, director, "[1 2] []", "[3] []")

	director.Post(first+"/release", `{}`).Expect(http.StatusOK)
	director.Post(second+"/release", `{}`).Expect(http.StatusOK)
	s.Advance(5 * time.Hour)
	director.Post(director.Issue(secure)+"/release", `{}`).Expect(http.StatusOK)
	s.Advance(7 * time.Hour)
	director.Issue(secure)
	expectFiled(t, director, "[1 2 4] []", "[3] []", "[5] []")
}

func TestACalloutIsFiledAsOfItsOwnTimeHoweverLateAnybodyLooks(t *testing.T) {
	s, director := start(t)
	director.Post(director.Issue(secure)+"/release", `{}`).Expect(http.StatusOK)
	for _, wait := range []time.Duration{time.Hour, 24 * time.Hour} {
		s.Advance(wait)
		id := sitetest.Read[struct{ ID string }](director.Post("/callouts", `{"level":"full","reason":"Power is out."}`)).ID
		director.Post("/callouts/"+id+"/close", `{"briefing":"Over."}`).Expect(http.StatusOK)
	}
	s.Restart(30 * 24 * time.Hour)
	expectFiled(t, director, "[1] [1]", "[] [2]")
	director.Get("/incidents/2").Expect(http.StatusOK, `"name":"Power is out"`, `"opened_at":"2027-03-03T19:00:00Z"`)
}

func TestDrillsAndRoutineAdvisoriesOpenNoIncident(t *testing.T) {
	_, director := start(t)
	notice := func(detail string) { director.Issue(`{"advisory":true,"zones":["main"],"detail":"` + detail + `"}`) }
	director.Issue(`{"action":"hold","zones":["library"],"drill":true}`)
	notice("Lot C is closed.")
	expectFiled(t, director)
	director.Issue(`{"action":"lockdown","zones":["science"]}`)
	notice("Lot D is closed.")
	expectFiled(t, director, "[3 4] [1]")
	director.Post("/incidents/1/move-in", `{"alert":"1"}`).Expect(http.StatusConflict, "is a drill")
	director.Post("/incidents/1/move-in", `{"alert":"2"}`).Expect(http.StatusOK)
	expectFiled(t, director, "[2 3 4] [1]")
}

func TestAnIncidentClosesOnlyWhenItIsOverAndThenTakesNothingMore(t *testing.T) {
	_, director := start(t)
	lockdown := director.Issue(`{"action":"lockdown","zones":["science"]}`)
	director.Post("/incidents/1/close", `{}`).Expect(http.StatusConflict, "still in force")
	director.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	director.Post("/incidents/1/close", `{}`).Expect(http.StatusConflict, "EOC is still open")
	director.Post("/callouts/1/close", `{"briefing":"Over."}`).Expect(http.StatusOK)
	director.Post("/incidents/1/close", `{"summary":"A prank."}`).Expect(http.StatusOK, "closed_at")
	director.Post("/incidents/1/close", `{}`).Expect(http.StatusConflict, "already closed")
	director.Post("/incidents/1/log", `{"text":"Correction: motive TBD."}`).Expect(http.StatusOK)

	later := director.Issue(secure)
	expectFiled(t, director, "[1] [1]", "[2] []")
	director.Post("/incidents/1/move-in", `{"alert":"2"}`).Expect(http.StatusConflict, "not over")
	director.Post(later+"/release", `{}`).Expect(http.StatusOK)
	director.Post("/incidents/1/move-in", `{"alert":"2"}`).Expect(http.StatusOK)
	expectFiled(t, director, "[1 2] [1]", "[] []")
	director.Get("/incidents/2").Expect(http.StatusOK, "Moved alert 2 to incident 2027-001 from 2027-002")
}

func TestNumbersStayUnique(t *testing.T) {
	_, director := start(t)
	director.Post("/incidents", `{"name":"Flood"}`).Expect(http.StatusCreated, "2027-001")
	director.Post("/incidents/1/name", `{"number":"2027-002"}`).Expect(http.StatusOK, `"name":"Flood"`)
	director.Post("/incidents", `{"name":"Fire","zone":"library"}`).Expect(http.StatusCreated, "2027-003", `"sites":["main"]`)
	director.Post("/incidents/2/name", `{"number":"2027-002"}`).Expect(http.StatusConflict, "already has")
}

func TestAGeneralMessageIsWrittenOnceAnsweredOnceAndKeptFromTheJournal(t *testing.T) {
	s, director := start(t)
	director.Issue(secure)
	keyed := director
	keyed.Key = "once"
	for range 2 {
		keyed.Post("/incidents/1/messages", `{"to":"Logistics","subject":"Water","text":"Ring 555-0199."}`).Expect(http.StatusOK)
	}
	director.Post("/incidents/1/messages/reply", `{"message":2,"text":"No."}`).Expect(http.StatusNotFound)
	director.Post("/incidents/1/messages/reply", `{"message":1,"text":"Done."}`).Expect(http.StatusOK)
	director.Post("/incidents/1/messages/reply", `{"message":1,"text":"No."}`).Expect(http.StatusConflict)
	director.Get("/incidents/1").Expect(http.StatusOK, "Ring 555-0199.", `"reply":"Done."`)
	s.NotContains(director.Get("/journal").Expect(http.StatusOK, "Water", "digest").Body, "555-0199")
}

func TestEachOrderChecksItsRoleAndItsInput(t *testing.T) {
	s, director := start(t)
	director.Post(director.Issue(secure)+"/release", `{}`).Expect(http.StatusOK)
	clients := make(map[auth.Role]sitetest.Client)
	for _, role := range auth.Roles() {
		clients[role] = s.As(role)
		clients[role].Get("/incidents/1").Expect(http.StatusOK)
	}
	const keepers, writers = "dispatch director", "dispatch pio director"
	for _, test := range []struct{ path, bad, complaint, roles string }{
		{"", `{"name":"x","zone":"moon"}`, "moon", keepers},
		{"/1/name", `{}`, "nothing to change", keepers},
		{"/1/move-in", `{}`, "say what to move", keepers},
		{"/1/close", `{"summary":"` + strings.Repeat("é", 4001) + `"}`, "4001 characters", keepers},
		{"/1/log", `{"text":" \u0007 "}`, "empty", writers},
		{"/1/messages", `{"to":"","subject":"s","text":"t"}`, "addressee", writers},
		{"/1/messages/reply", `{"message":1,"text":""}`, "empty", writers},
	} {
		for role, client := range clients {
			if answer := client.Post("/incidents"+test.path, test.bad); strings.Contains(test.roles, string(role)) {
				answer.Expect(http.StatusUnprocessableEntity, test.complaint)
			} else {
				answer.Expect(http.StatusForbidden)
			}
		}
	}
	director.Post("/incidents/9/log", `{"text":"x"}`).Expect(http.StatusNotFound)
}
