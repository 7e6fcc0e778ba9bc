package drills_test

import (
	"net/http"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const oneCoordinator = "[drills]\ncoordinators = [\"dee\"]\n"

func TestANewSiteOwesEverythingAndRecordsCanMeetIt(t *testing.T) {
	c := startSite(t, "")
	for _, site := range sitetest.Read[drills.Compliance](c.director.Get("/drills/status")).Sites {
		for _, r := range site.Requirements {
			c.expectStatus(site.Site, r.ID+" due 0+0")
		}
	}
	for _, fields := range []string{
		`"kind": "fire", "zones": ["Library"], "started": "2027-01-01 00:00"`,
		`"kind": "evacuate", "zones": ["main"], "started": "2027-02-01 10:00"`,
		`"kind": "hold", "zones": ["main"], "started": "2026-12-31 23:59"`,
		`"kind": "secure", "zones": ["main"], "started": "2027-02-02 10:00", "outdoor": true`,
		`"kind": "lockdown", "zones": ["main"], "started": "2026-10-01 10:00", "with_police": true`,
		`"kind": "review", "started": "2021-06-01 10:00"`,
	} {
		c.record("{" + fields + "}")
	}
	c.expectStatus("main", "evacuate met 2+0", "hold due 0+0", "secure due 1+0", "secure-outdoor met 1+0", "lockdown due 0+0",
		"lockdown-police met 1+0", "clery-publicized due 0+0", "plan-review overdue 0+0")
	path := c.record(`{"kind": "publicizing", "started": "2027-02-02 10:00"}`)
	c.expectStatus("valley", "clery-publicized met 1+0", "clery-test due 0+0")

	c.director.Post(path+"/cancel", "").Expect(http.StatusUnprocessableEntity, "give a reason")
	c.director.Post(path+"/cancel", `{"reason": "Wrong year"}`).Expect(http.StatusOK)
	c.expectStatus("valley", "clery-publicized due 0+0")
	c.expectMails("ana")
}

func TestAMissedDrillCanStillBeRecorded(t *testing.T) {
	c := startSite(t, "")
	path := c.plan(`{"kind": "tabletop", "at": "2027-03-03 10:00"}`)
	c.advanceTo("2027-03-05 10:00")
	c.expectState(path, drills.Missed)
	c.expectStatus("main", "clery-test due 0+0")
	c.director.Post(path+"/complete", `{"ended": "2027-03-03 09:00"}`).Expect(http.StatusUnprocessableEntity, "before it started")
	c.director.Post(path+"/complete", `{"ended": "2027-03-03 12:00", "publicized": true}`).Expect(http.StatusOK)
	c.expectStatus("main", "clery-test met 1+0", "clery-publicized met 1+0")
}

func TestASiteSetsItsOwnYearAndRequirements(t *testing.T) {
	c := startSite(t, `
[drills]
year_starts = "august"
records_from = 2026-08-01
requirements = [
  { id = "fire", title = "Fire drill", kinds = ["fire"], every = "month", except = ["july", "august"], sites = ["main"] },
  { id = "lockdown", count = 1 },
  { id = "hold", count = 0, sites = ["valley"] },
]`)
	c.record(`{"kind": "lockdown", "zones": ["main"], "started": "2026-09-01 10:00"}`)
	c.record(`{"kind": "fire", "zones": ["main"], "started": "2026-10-01 10:00"}`)
	c.expectStatus("main", "lockdown met 1+0", "fire overdue 0+0", "clery-test due 0+0") // the Act's year is the calendar's
	c.record(`{"kind": "fire", "zones": ["main"], "started": "2027-03-01 10:00"}`)
	c.expectStatus("main", "fire met 1+0")

	year := sitetest.Read[drills.Compliance](c.director.Get("/drills/status"))
	months := statusIn(year, "main", "fire").Periods
	if year.Name != "2026-27" || len(months) != 10 || months[0].Status != "overdue" || months[1].Status != "met" {
		t.Errorf("in %s the months are %+v", year.Name, months)
	}
	if dropped := statusIn(year, "valley", "hold").ID + statusIn(year, "valley", "fire").ID; dropped != "" {
		t.Errorf("valley still owes %s", dropped)
	}
	c.advanceTo("2027-09-01 10:00")
	year = sitetest.Read[drills.Compliance](c.director.Get("/drills/status?year=2026"))
	if past := statusIn(year, "main", "fire"); past.Status != "overdue" {
		t.Errorf("last year is %+v, want its worst month", past)
	}
	c.director.Get("/drills/status?year=27").Expect(http.StatusUnprocessableEntity, "out of range")
}

func TestCoordinatorsAreWarnedBeforeAnythingFallsOverdue(t *testing.T) {
	c := startSite(t, oneCoordinator+`site_coordinators = { valley = ["val"] }`)
	c.record(`{"kind": "hold", "zones": ["main"], "started": "2027-03-01 10:00"}`)
	c.plan(`{"kind": "shelter", "hazard": "flood", "zones": ["main"], "at": "2027-12-01 10:00", "reminders": []}`)
	c.advanceTo("2027-11-02 08:59")
	c.expectMails("dee")
	c.Time.Advance(c.until("2027-11-02 09:00"))
	c.ExpectText("dee", 1, "drill deadlines are near")
	c.Contains(c.lastMail("dee"), "Main Campus, Lockdown: 2 still to plan, by 12/31/2027", "Valley Center, Hold")
	c.NotContains(c.lastMail("dee"), "Main Campus, Hold", "Main Campus, Shelter", "plan review")
	c.NotContains(c.lastMail("val"), "Main Campus")

	c.downUntil("2027-11-03 09:00")
	c.downUntil("2027-12-30 23:00") // past two warnings, and into quiet hours
	c.expectMails("val", "Drill deadlines")
	c.advanceTo("2027-12-31 07:00")
	c.expectMails("val", "Drill deadlines", "Drill deadlines")
	c.Contains(c.lastMail("dee"), "Main Campus, Shelter") // the plan came to nothing
	c.advanceTo("2028-01-01 09:00")
	c.expectStatus("main", "lockdown overdue 0+0", "hold due 0+0")
}

func TestADeadlineEarlyInTheYearIsWarnedOfInTheYearBefore(t *testing.T) {
	c := startSite(t, oneCoordinator)
	c.record(`{"kind": "review", "started": "2023-01-10 10:00"}`)
	c.advanceTo("2027-11-11 10:00")
	c.advanceTo("2027-11-12 10:00")
	c.Contains(c.lastMail("dee"), "Emergency plan review: 1 still to plan, by 01/10/2028")
}

func TestCorrectiveActionsAreRemindedOfUntilDone(t *testing.T) {
	c := startSite(t, coordinated)
	path := c.record(`{"kind": "tabletop", "started": "2027-03-01 10:00", "notes": "Two radios were flat."}`)
	c.director.Post("/corrective-actions", `{"subject": "drill/1", "text": "Buy batteries", "owner": "cy", "due": "2027-03-20"}`).
		Expect(http.StatusCreated)
	for fields, want := range map[string]string{
		`"owner": "", "due": "2027-03-20"`: "an owner",
		`"owner": "cy", "due": "soon"`:     "not a date",
	} {
		c.director.Post("/corrective-actions", `{"subject": "drill/1", "text": "a", `+fields+`}`).
			Expect(http.StatusUnprocessableEntity, want)
	}
	c.advanceTo("2027-03-14 08:59")
	c.ExpectTexts("cy")
	c.advanceTo("2027-03-14 09:00")
	c.downUntil("2027-03-15 09:00")
	c.ExpectTexts("cy", "by 03/20/2027: Buy batteries")

	c.As(auth.Viewer).Post("/corrective-actions/1/complete", "").Expect(http.StatusForbidden)
	owner := c.AsActor(auth.Actor{Name: "owner", Role: auth.Viewer, ContactID: "cy"})
	owner.Post("/corrective-actions/1/complete", `{"note": "Bought"}`).Expect(http.StatusOK, `"done":true`)
	owner.Post("/corrective-actions/1/complete", "").Expect(http.StatusConflict, "already completed")
	c.advanceTo("2027-03-20 09:00")
	c.ExpectTexts("dee", "Buy batteries")
	c.director.Get("/corrective-actions").Expect(http.StatusOK, `"corrective_actions":[]`)
	c.director.Get(path).Expect(http.StatusOK, "Bought", "Two radios")
	c.director.Get("/journal?subject=drill/1").Expect(http.StatusOK, "corrective.added", "corrective.completed")
}

func TestWithNoSettingsNothingIsSent(t *testing.T) {
	c := startSite(t, "")
	c.Contains(c.Logged(), "There is no drill coordinator for main, valley")
	c.record(`{"kind": "tabletop", "started": "2027-03-01 10:00"}`)
	c.director.Post("/corrective-actions", `{"subject": "drill/1", "text": "a", "owner": "cy", "due": "2027-12-31"}`).
		Expect(http.StatusCreated)
	for _, day := range []string{"2027-11-02", "2027-12-31", "2028-01-01"} {
		c.advanceTo(day + " 09:00")
	}
	if sent := c.Relay.Accepted() + len(c.Carrier.Texts()); sent != 0 {
		t.Errorf("%d messages went", sent)
	}
}
