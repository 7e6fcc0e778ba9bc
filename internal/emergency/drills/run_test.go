package drills_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

const lockdownSoon = `{"kind": "lockdown", "zones": ["science"], "with_police": true, "at": "2027-03-02 11:00", "reminders": []}`

func TestAPlannedDrillRunsAsADrillAlertAndEndsWithIt(t *testing.T) {
	c := startSite(t, coordinated)
	path := c.plan(lockdownSoon)
	c.expectStatus("main", "lockdown due 0+1", "lockdown-police planned 0+1")
	c.advanceTo("2027-03-02 11:00")
	c.As(auth.Admin).Post(path+"/start", "").Expect(http.StatusForbidden)
	c.expectState(path, drills.Planned)

	dispatch := c.As(auth.Dispatch)
	dispatch.Key = "once"
	dispatch.Post(path+"/start", "").Expect(http.StatusOK, `"alert":"1"`)
	dispatch.Post(path+"/start", "").Expect(http.StatusOK, `"alert":"1"`)
	c.director.Post(path+"/start", "").Expect(http.StatusConflict, "is running")
	c.director.Post(path+"/cancel", "").Expect(http.StatusConflict, "release or retract")
	c.ExpectTexts("ana", "DRILL")

	c.advanceTo("2027-03-02 11:20")
	c.director.Post("/alerts/1/release", "{}").Expect(http.StatusOK)
	c.director.Post(path+"/complete", `{"ended": "2027-03-02 11:05"}`).Expect(http.StatusConflict, "timed it")
	c.director.Post(path+"/complete", `{"notes": "Room 204 would not lock."}`).Expect(http.StatusOK)
	page := c.expectState(path, drills.Held)
	if page.EndedAt.Sub(page.StartedAt).Minutes() != 20 || len(page.Notes) != 1 || page.StartedBy != "test dispatch" {
		t.Errorf("the record is %+v", page)
	}
	c.expectStatus("main", "lockdown due 1+0", "lockdown-police met 1+0", "clery-test met 1+0")
	c.expectStatus("valley", "lockdown due 0+0")
}

func TestNoDrillStartsAtASiteWithALiveAlert(t *testing.T) {
	for rule, live := range map[string]string{
		"an action":          liveSecure,
		"an urgent advisory": `{"template": "holding", "zones": ["library"]}`,
	} {
		t.Run(rule, func(t *testing.T) {
			c := startSite(t, coordinated+withEOC)
			c.director.Issue(live)
			for _, kind := range []string{`"hold", "zones": ["science"]`, `"test", "zones": ["main"]`, `"tabletop"`, `"callout"`} {
				path := c.plan(`{"at": "2027-03-02 11:00", "kind": ` + kind + `}`)
				c.director.Post(path+"/start", "").Expect(http.StatusConflict, "live alert 1 is in force")
			}
			c.director.Post(c.plan(`{"at": "2027-03-02 11:00", "kind": "hold", "zones": ["valley"]}`)+"/start", "").Expect(http.StatusOK)
		})
	}
}

func TestATestThatMeetsALiveAlertIsLeftToTheCoordinator(t *testing.T) {
	c := startSite(t, coordinated)
	path := c.plan(`{"kind": "test", "zones": ["main"], "unattended": true, "at": "2027-03-02 11:00", "reminders": []}`)
	alert := c.director.Issue(liveSecure)
	c.advanceTo("2027-03-02 11:00")
	c.ExpectTexts("dee", "Secure")
	c.director.Post(alert+"/release", "{}").Expect(http.StatusOK)
	c.runTimers()
	c.Contains(strings.Join(c.Texts("dee"), "|"), asked)
	c.ExpectTexts("ana", "Secure", "All Clear")
	c.Contains(c.expectState(path, drills.Planned).Notes[0].Text, "live alert 1")
}

func TestWhichAlertsCount(t *testing.T) {
	const drill = `{"action": "secure", "zones": ["science"], "drill": true}`
	for _, test := range []struct {
		rule  string
		steps func(testSite)
		want  []string
	}{
		{"a drill alert with no plan", func(c testSite) { c.director.Issue(drill) }, []string{"secure due 1+0", "clery-test met 1+0"}},
		{"never a real one", func(c testSite) {
			c.director.Post(c.director.Issue(liveSecure)+"/release", "{}").Expect(http.StatusOK)
		}, []string{"secure due 0+0", "clery-test due 0+0"}},
		{"not one that was retracted", func(c testSite) {
			c.director.Post(c.director.Issue(drill)+"/retract", "{}").Expect(http.StatusOK)
		}, []string{"secure due 0+0"}},
		{"not one that a live alert ended", func(c testSite) {
			c.director.Issue(drill)
			c.director.Post(c.plan(`{"kind": "fire", "zones": ["library"], "at": "2027-03-02 11:00"}`)+"/start", "").Expect(http.StatusOK)
			c.director.Issue(`{"action": "hold", "zones": ["library"]}`)
			c.Contains(c.expectState("/drills/1", drills.Void).Reason, "Live alert 2")
		}, []string{"secure due 0+0", "evacuate due 0+0"}},
		{"each action of a drill that changes, once", func(c testSite) {
			c.director.Issue(drill)
			c.director.Issue(`{"action": "evacuate", "then": [{"action": "shelter", "hazard": "tornado"}],
					"zones": ["science"], "drill": true}`)
			c.director.Issue(drill)
			c.expectState("/drills/1", drills.Held)
		}, []string{"secure due 1+0", "evacuate due 1+0", "shelter met 1+0"}},
		{"at each of its sites", func(c testSite) {
			c.director.Issue(`{"action": "hold", "zones": ["library", "valley"], "drill": true}`)
			c.expectStatus("valley", "hold met 1+0")
		}, []string{"hold met 1+0"}},
		{"as the plan that it fulfills", func(c testSite) {
			path := c.plan(`{"kind": "secure", "zones": ["science"], "outdoor": true, "at": "2027-03-02 10:30"}`)
			other := c.plan(`{"kind": "secure", "zones": ["library"], "at": "2027-03-02 10:15"}`)
			c.director.Issue(drill)
			c.expectState(path, drills.Running)
			c.expectState(other, drills.Planned)
		}, []string{"secure-outdoor met 1+0"}},
	} {
		t.Run(test.rule, func(t *testing.T) {
			c := startSite(t, "")
			test.steps(c)
			c.expectStatus("main", test.want...)
			c.NotContains(c.Logged(), "level=ERROR")
		})
	}
}

func TestCalloutDrills(t *testing.T) {
	c := startSite(t, coordinated+withEOC)
	c.director.Post("/callouts", `{"level": "full", "reason": "Practice", "drill": true}`).Expect(http.StatusCreated)
	c.WaitUntil("the daemon has recorded it by itself", func() bool {
		drill, _ := drills.Get(c.DB, 1)
		return drill.State == drills.Running
	})
	planned := c.plan(`{"kind": "callout", "at": "2027-03-02 14:00"}`)
	c.director.Post(planned+"/start", "").Expect(http.StatusConflict, "the EOC is open")
	c.director.Post("/callouts", `{"level": "full", "reason": "Flood"}`).Expect(http.StatusCreated)
	c.director.Post("/callouts/2/close", `{"briefing": "Over"}`).Expect(http.StatusOK)
	c.expectState("/drills/1", drills.Void)
	c.expectStatus("valley", "clery-test planned 0+1")

	c.director.Post(planned+"/start", "").Expect(http.StatusOK, `"callout":"3"`)
	c.director.Post("/callouts/3/close", `{"briefing": "Over"}`).Expect(http.StatusOK)
	c.expectState(planned, drills.Held)
	c.expectStatus("valley", "clery-test met 1+0")
	if all := sitetest.Read[api.DrillList](c.director.Get("/drills")).Drills; len(all) != 2 {
		t.Errorf("the drills are %+v, want two", all)
	}
}

func TestANightDrillNeedsAReasonAndATestIsPutOffToTheMorning(t *testing.T) {
	c := startSite(t, coordinated)
	c.director.Post("/drills", `{"kind": "test", "zones": ["main"], "unattended": true, "at": "2027-04-03 04:45"}`).
		Expect(http.StatusCreated, "2027-04-03T07:00:00-07:00")
	night := `{"kind": "evacuate", "zones": ["science"], "at": "2027-03-03 02:00", "reminders": ["1h"]`
	c.director.Post("/drills", night+`}`).Expect(http.StatusConflict, "quiet hours")
	path := c.plan(night + `, "override": "The fire code asks for one at night"}`)
	c.advanceTo("2027-03-03 01:00")
	c.advanceTo("2027-03-03 02:00")
	c.ExpectTexts("dee", asked)
	c.director.Post(path+"/start", "").Expect(http.StatusOK)
}

func TestAnUnannouncedDrillIsKnownOnlyToThoseWhoPlanDrills(t *testing.T) {
	c := startSite(t, coordinated)
	feed := func(body string) string {
		return sitetest.Read[drills.NewCalendarFeed](c.director.Post("/calendar-feeds", body)).URL
	}
	ordinary, trusted := feed(`{"name": "Deans"}`), feed(`{"name": "Police", "unannounced": true}`)
	outsiders := []sitetest.Client{c.As(auth.Viewer), c.As(auth.PIO)}
	seen := func() (all string) {
		for _, client := range outsiders {
			for _, path := range []string{"/drills", "/drills/1", "/drills/status", "/journal", "/corrective-actions", "/alerts"} {
				all += client.Get(path).Body
			}
		}
		return all + c.Fetch(ordinary, "").Body
	}
	before := seen()

	path := c.plan(`{"kind": "lockdown", "zones": ["science"], "with_police": true, "cron": "0 10 18 * *"}`)
	c.director.Post(path+"/change", `{"title": "Surprise"}`).Expect(http.StatusOK)
	c.director.Post("/drills/2/cancel", "").Expect(http.StatusOK)
	c.director.Post("/corrective-actions", `{"subject": "drill/1", "text": "a", "owner": "b", "due": "2027-04-01"}`).
		Expect(http.StatusNotFound)
	c.advanceTo("2027-03-18 09:00")
	c.advanceTo("2027-03-18 10:00")
	if after := seen(); after != before {
		t.Errorf("outsiders saw\n%s\nand now see\n%s", before, after)
	}
	c.expectMails("ana")
	c.ExpectTexts("dee", "keep it to yourself", asked)
	c.Fetch(trusted, "").Expect(http.StatusOK, "Surprise", "CLASS:PRIVATE")

	c.director.Post(path+"/start", "").Expect(http.StatusOK)
	outsiders[0].Get("/journal?subject=drill/1").Expect(http.StatusOK, "drill.started", "drill.planned", "drill.changed")
	c.NotContains(outsiders[0].Get(path).Expect(http.StatusOK, "Surprise").Body, "0 10 18")
	c.NotContains(c.Fetch(ordinary, "").Expect(http.StatusOK, "Surprise").Body, "20270518")
}

func TestAFeedIsARevocableSecretAndItsTextStaysText(t *testing.T) {
	c := startSite(t, "")
	c.plan(`{"kind": "tabletop", "announced": true, "at": "2027-04-01 10:00", "title": "a;b,c\\\nEND:VEVENT", "description": "` +
		strings.Repeat("ñ€", 100) + `"}`)
	url := sitetest.Read[drills.NewCalendarFeed](c.director.Post("/calendar-feeds", `{"name": "Deans"}`)).URL
	body := c.Fetch(url, "").Expect(http.StatusOK, `(a\;b\,c\\ END:VEVENT)`, "\r\nORGANIZER:mailto:alerts@example.edu\r\n").Body
	for line := range strings.SplitSeq(body, "\r\n") {
		if len(line) > 75 || strings.ToValidUTF8(line, "") != line {
			t.Errorf("%q is not a line of iCalendar", line)
		}
	}
	c.Contains(strings.ReplaceAll(body, "\r\n ", ""), strings.Repeat("ñ€", 100))

	secret := url[strings.LastIndex(url, "/")+1 : len(url)-len(".ics")]
	feeds := c.director.Get("/calendar-feeds").Expect(http.StatusOK, "Deans")
	c.NotContains(feeds.Body+c.director.Get("/journal").Body+c.Logged(), secret)
	c.Fetch("/feeds/drills/.ics", "").Expect(http.StatusNotFound)
	c.director.Post("/calendar-feeds/1/revoke", "").Expect(http.StatusOK)
	c.Fetch(url, "").Expect(http.StatusNotFound, "revoked")
}

func TestRoles(t *testing.T) {
	c := startSite(t, "")
	path := c.plan(announcedLockdown)
	for _, role := range []auth.Role{auth.Viewer, auth.PIO} {
		client := c.As(role)
		client.Get(path).Expect(http.StatusOK)
		client.Get("/calendar-feeds").Expect(http.StatusForbidden)
		for route, body := range map[string]string{
			"/drills": announcedLockdown, "/drills/records": `{"kind": "review", "started": "2027-01-01 10:00"}`,
			path + "/change": "", path + "/cancel": "", path + "/start": "", path + "/complete": "",
			"/calendar-feeds": `{"name": "x"}`, "/calendar-feeds/1/revoke": "",
			"/corrective-actions": `{"subject": "drill/1", "text": "a", "owner": "b", "due": "2027-04-01"}`,
		} {
			client.Post(route, body).Expect(http.StatusForbidden)
		}
	}
	const test = `{"kind": "test", "zones": ["main"], "at": "2027-04-01 10:00", "unattended": `
	c.As(auth.Admin).Post("/drills", test+"true}").Expect(http.StatusForbidden)
	c.As(auth.Admin).Post("/drills", test+"false}").Expect(http.StatusCreated, "no coordinator")
}

func TestBadPlansAreRefusedWithTheCause(t *testing.T) {
	c := startSite(t, "")
	const hold, when = `"kind": "hold", "zones": ["main"], `, `, "at": "2027-04-01 10:00"`
	for fields, want := range map[string]string{
		`"kind": "lockout"` + when:                                 "not a kind of drill",
		`"kind": "hold"` + when:                                    "names no zone",
		`"kind": "hold", "zones": ["main", "valley"]` + when:       "two sites",
		`"kind": "shelter", "zones": ["main"]` + when:              "needs a hazard",
		`"kind": "tabletop", "groups": ["stfaf"]` + when:           "correct its spelling",
		hold + `"unattended": true` + when:                         "only a system test",
		hold + `"coordinators": ["nobody"]` + when:                 "not on the roster",
		hold + `"reminders": ["soon"]` + when:                      "not a time ahead",
		hold + `"title": "At {LOCATION}"` + when:                   "placeholder",
		hold + `"minutes": -5` + when:                              "out of range",
		hold + `"cron": "0 10 * * 1"` + when:                       "either its time",
		hold + `"at": "2027-03-01 10:00"`:                          "has passed",
		hold + `"at": "Tuesday"`:                                   "not a time",
		hold + `"cron": "* * * * *"`:                               "exactly one time of day",
		hold + `"cron": "0 10 1 6 *", "until": "2027-05-01 10:00"`: "ends before",
	} {
		c.director.Post("/drills", "{"+fields+"}").Expect(http.StatusUnprocessableEntity, want)
	}
	c.director.Get("/drills").Expect(http.StatusOK, `"drills":[]`)

	path := c.plan(announcedLockdown)
	c.director.Post("/drills", announcedLockdown).Expect(http.StatusConflict, "already planned")
	c.director.Post(path+"/start", "").Expect(http.StatusConflict, "over a day from now")
	c.director.Post(path+"/complete", "").Expect(http.StatusUnprocessableEntity, "still to come")
	c.expectState(path, drills.Planned)
}
