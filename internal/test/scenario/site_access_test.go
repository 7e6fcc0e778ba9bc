package scenario

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

const districtSettings = `
[panic_button]
groups = ["staff"]

[[triggers]]
name = "main-panic"
secret = "a-long-enough-secret"
action = "secure"
zones = ["library"]
auto = false

[[triggers]]
name = "valley-panic"
secret = "a-long-enough-secret-too"
action = "secure"
zones = ["valley"]
auto = false

[eoc]
location = "Board Room"
positions = [{ id = "director", title = "EOC Director", line = ["val"] }]
`

func startDistrict(t *testing.T) *sitetest.Site {
	t.Parallel()
	return sitetest.Start(t, sitetest.Options{Sections: districtSettings})
}

func siteClient(s *sitetest.Site, role auth.Role, site string) sitetest.Client {
	return s.AsActor(auth.Actor{Name: "office " + string(role), Role: role, ContactID: "val", Site: auth.Site{ID: site}})
}

// busyDistrict has one of everything at the main campus. It also returns requests, each a path and a body, with which
// the valley's office might try to act there.
func busyDistrict(t *testing.T) (s *sitetest.Site, attempts [][2]string) {
	s = startDistrict(t)
	center := s.As(auth.Director)
	center.Issue(`{"action": "hold", "zones": ["science"]}`)
	center.Issue(`{"advisory": true, "detail": "Buses are late.", "zones": ["main", "valley"]}`)
	center.Issue(`{"advisory": true, "detail": "The fair is on.", "zones": ["valley"], "reach": "everyone"}`)
	s.As(auth.PIO).Post("/drafts", `{"advisory": true, "detail": "Lot 2 is shut.", "zones": ["main"]}`).Expect(http.StatusCreated)
	center.Post("/drills", `{"kind": "fire", "zones": ["main"], "at": "2027-03-02 15:00"}`).Expect(http.StatusCreated)
	center.Post("/drills", `{"kind": "callout", "announced": true, "at": "2027-03-02 15:00"}`).Expect(http.StatusCreated)
	center.Post("/callouts", `{"level": "full", "reason": "Gas leak."}`).Expect(http.StatusCreated)
	s.As(auth.Admin).Post("/screens", `{"name": "Lobby", "zone": "science"}`).Expect(http.StatusCreated)
	s.Fetch("/triggers/main-panic?secret=a-long-enough-secret", "pressed=1")
	s.WaitIdle()
	s.Reply("ana", "NEED room 12")
	s.EnrollApp("ana").Press(`"need": "help", "room": "12"`).Expect(http.StatusOK)
	s.Reply("val", "1") // and so is in command, which lifts no limit
	digest := sitetest.Read[api.Draft](center.Get("/drafts/1")).Review.Digest
	s.WaitIdle()

	attempts = [][2]string{
		{"/alerts", `{"action": "hold", "zones": ["science"]}`}, // as if a double click on the center's
		{"/alerts", `{"action": "lockdown", "zones": ["valley", "Main Campus"]}`},
		{"/alerts", `{"action": "lockdown", "zones": ["valley"], "reach": " Everyone"}`},
		{"/alerts", `{"action": "lockdown", "zones": ["library"], "drill": true}`},
		{"/alerts", `{"advisory": true, "detail": "Go home.", "groups": ["staff"]}`},
		{"/alerts/preview", `{"action": "hold", "zones": ["main"]}`},
		{"/drafts", `{"advisory": true, "detail": "Lot 2 is shut.", "zones": ["main"]}`},
		{"/drafts", `{"advisory": true, "detail": "Go home.", "zones": ["valley"], "reach": "everyone",
			"send_at": "2027-03-03 10:00"}`},
		{"/drafts/preview", `{"advisory": true, "detail": "Lot 2 is shut.", "zones": ["main"]}`},
		{"/drafts/1/approve", fmt.Sprintf(`{"digest": %q}`, digest)},
		{"/drafts/1/reject", `{"reason": "No."}`},
		{"/drafts/1/cancel", `{}`},
		{"/drills", `{"kind": "lockdown", "zones": ["main"], "at": "2027-03-09 10:00"}`},
		{"/drills", `{"kind": "tabletop", "announced": true, "at": "2027-03-09 10:00"}`},
		{"/drills", `{"kind": "fire", "zones": ["valley"], "coordinators": ["ana"], "at": "2027-03-09 10:00"}`},
		{"/drills/records", `{"kind": "fire", "zones": ["main"], "started": "2027-03-01 10:00"}`},
		{"/calendar-feeds", `{"name": "Mine", "unannounced": true}`},
		{"/offers/1/accept", `{}`},
		{"/offers/1/dismiss", `{}`},
		{"/panic-presses/1/acknowledge", `{}`},
		{"/people/ana/app-devices/1/approve", `{}`},
		{"/people/ana/app-devices/1/revoke", `{}`},
		{"/replies/1/handled", `{}`},
		{"/pa/tests", `{"zone": "library"}`},
		{"/screens", `{"name": "Desk", "zone": "library"}`},
		{"/screens/1/remove", `{}`},
		{"/callouts", `{"level": "full", "reason": "Mine."}`},
		{"/callouts/1/check-in", `{"contact": "val"}`},
		{"/absences", `{"contact": "val"}`},
	}
	for _, alert := range []string{"/alerts/1", "/alerts/2", "/alerts/3"} {
		attempts = append(attempts, [2]string{alert + "/updates", `{"detail": "It is over."}`})
		for _, act := range []string{"/release", "/retract", "/resend", "/retry", "/release/preview", "/retract/preview"} {
			attempts = append(attempts, [2]string{alert + act, `{}`})
		}
	}
	for _, act := range []string{"change", "cancel", "start", "complete"} {
		attempts = append(attempts, [2]string{"/drills/1/" + act, `{}`}, [2]string{"/drills/2/" + act, `{}`})
	}
	return s, attempts
}

func TestOneSchoolCannotSendToOrChangeAnother(t *testing.T) {
	s, attempts := busyDistrict(t)
	valley := siteClient(s, auth.Director, "valley")
	before, err := journal.CurrentHead(s.DB)
	s.Must(err)
	for _, attempt := range attempts {
		if answer := valley.Post(attempt[0], attempt[1]); answer.Status != http.StatusForbidden {
			t.Errorf("%s with %s has status %d: %s", attempt[0], attempt[1], answer.Status, answer.Body)
		}
	}
	if after, err := journal.CurrentHead(s.DB); err != nil || after.String() != before.String() {
		t.Errorf("the journal went from %v to %v: %v", before, after, err)
	}
}

func TestASchoolRunsItsOwnSite(t *testing.T) {
	s := startDistrict(t)
	valley := siteClient(s, auth.Director, "valley")
	valley.Post("/pa/tests", `{"zone": "valley"}`).Expect(http.StatusCreated)
	valley.Get("/pa/tests/1").Expect(http.StatusOK)
	siteClient(s, auth.Director, "main").Get("/pa/tests/1").Expect(http.StatusForbidden)
	valley.Post("/drills", `{"kind": "hold", "zones": ["valley"], "at": "2027-03-02 10:30"}`).Expect(http.StatusCreated)
	valley.Post("/drills/1/start", `{}`).Expect(http.StatusOK)
	s.Fetch("/triggers/valley-panic?secret=a-long-enough-secret-too", "pressed=1")
	valley.Post("/offers/1/accept", `{}`).Expect(http.StatusOK)

	lockdown := valley.Issue(`{"action": "lockdown", "zones": ["valley"]}`)
	valley.Get(lockdown).Expect(http.StatusOK, "office director [valley]")
	valley.Post(lockdown+"/updates", `{"detail": "Police are here."}`).Expect(http.StatusCreated)
	siteClient(s, auth.Dispatch, "valley").Post(lockdown+"/release", `{}`).Expect(http.StatusForbidden, "director role")
	valley.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)

	pio := siteClient(s, auth.PIO, "valley")
	draft := sitetest.Read[api.Draft](pio.Post("/drafts", `{"advisory": true, "detail": "Lot 2 is shut.", "zones": ["valley"]}`))
	valley.Post("/drafts/1/approve", fmt.Sprintf(`{"digest": %q}`, draft.Review.Digest)).Expect(http.StatusOK)
	s.WaitIdle()
	s.Contains(strings.Join(s.Texts("val"), " "), "Lot 2 is shut.")
	s.ExpectTexts("ana")
}

func TestASchoolSeesOnlyItsOwnPeople(t *testing.T) {
	s := startDistrict(t)
	valley := siteClient(s, auth.Dispatch, "valley")
	wide := s.As(auth.Dispatch).Issue(`{"action": "secure", "zones": ["main", "valley"]}`)
	s.WaitIdle()
	s.NotContains(valley.Get(wide+"/unanswered").Expect(http.StatusOK, s.Phone("val")).Body, "Test Ana", "Test Dee")
	s.Reply("ana", "NEED room 12")
	s.Reply("val", "NEED gym")
	s.Reply("cy", "OK")
	for _, path := range []string{"/replies?limit=1", wide + "/replies", "/people", "/people?q=test&limit=1", "/people/val"} {
		s.NotContains(valley.Get(path).Expect(http.StatusOK, s.Phone("val")).Body, "Test Ana", "Test Cy", "Test Dee")
	}
	valley.Get("/people/zed").Expect(http.StatusOK) // who has no zone, and so gets every site's alerts
	valley.Get("/people/ana").Expect(http.StatusForbidden)
	s.NotContains(valley.Get("/reachability").Expect(http.StatusOK, `"people":2`).Body, "science", "staff")

	// A visitor from another site who asks for help is the business of the site where the trouble is.
	s.As(auth.Director).Post(wide+"/release", `{}`).Expect(http.StatusOK)
	valley.Issue(`{"action": "lockdown", "zones": ["valley"]}`)
	s.WaitIdle()
	s.Reply("dee", "NEED visiting the gym")
	s.Reply("ben", "what is this?")
	s.NotContains(valley.Get("/replies").Expect(http.StatusOK, "visiting the gym").Body, "what is this?")
}

func TestASiteRestrictionOutlivesItsSite(t *testing.T) {
	s := startDistrict(t)
	orphan := auth.Actor{Name: "orphan", Role: auth.Admin, Site: auth.SiteOf(s.Config.Tree, "closed-school")}
	if _, err := s.People.Get(orphan, "zed"); err == nil {
		t.Error("it can look somebody up")
	}
	if _, err := s.Tokens.Create(s.Context(), orphan, auth.Actor{Name: "heir", Role: auth.Director}); err == nil {
		t.Error("it can make a token")
	}
}
