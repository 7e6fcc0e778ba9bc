package drills_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	reminded = "Drill reminder: Lockdown drill, Science Building. Thursday, March 18, 10:00 AM"
	asked    = "is due to start"
)

func TestRemindersGoOnceEachAcrossRestartsAndTheChangeOfClocks(t *testing.T) {
	c := startSite(t, coordinated)
	c.plan(announcedLockdown)
	var subjects []string
	for _, day := range []struct{ before, due string }{
		{"2027-03-04 09:59", "2027-03-04 10:00"}, {"2027-03-17 09:59", "2027-03-17 10:00"}, {"2027-03-18 08:59", "2027-03-18 09:00"},
	} {
		c.downUntil(day.before)
		c.expectMails("ana", subjects...)
		c.advanceTo(day.due)
		subjects = append(subjects, reminded)
		c.expectMails("ana", subjects...)
		c.downUntil(day.due)
		c.expectMails("ana", subjects...)
	}
	c.advanceTo("2027-03-18 10:00")
	c.downUntil("2027-03-18 10:05")

	c.expectMails("ana", subjects...)
	c.expectMails("dee", append(subjects, asked)...)
	c.ExpectTexts("dee", "You coordinate it", reminded, reminded, "tocsin drills start 1")
	const spanish = "Simulacro programado: Simulacro de cierre de emergencia, Science Building. jueves 18 de marzo"
	c.expectMails("ben", spanish, spanish, spanish)
	c.expectMails("val") // at another site
	c.ExpectTexts("ana") // she has an email, and nobody started the drill
	c.Contains(c.lastMail("ana"), "Content-Type: text/calendar; charset=utf-8; method=REQUEST", "DTSTART:20270318T170000Z",
		"ATTENDEE;RSVP=FALSE:mailto:ana@example.edu")
}

func TestTheDaemonWakesByItself(t *testing.T) {
	c := startSite(t, coordinated)
	c.plan(`{"kind": "hold", "zones": ["library"], "at": "2027-03-02 14:00", "reminders": ["1h"]}`)
	c.Time.Advance(c.until("2027-03-02 13:00"))
	c.ExpectText("dee", 1, "Drill reminder")
	c.Time.Advance(c.until("2027-03-02 14:00"))
	c.ExpectText("dee", 2, asked)
}

func TestOfSeveralMissedRemindersOnlyTheLatestGoesAndOnlyIfUseful(t *testing.T) {
	c := startSite(t, coordinated)
	path := c.plan(announcedLockdown)
	c.downUntil("2027-03-17 15:00")
	c.expectMails("ana", reminded)
	c.downUntil("2027-03-18 09:55")
	c.expectMails("ana", reminded)
	c.downUntil("2027-03-19 10:00")
	c.expectMails("dee", reminded)
	c.expectState(path, drills.Missed)
	c.director.Post(path+"/start", "").Expect(http.StatusConflict, "is missed")
}

func TestQuietHoursHoldRemindersAndUnattendedTests(t *testing.T) {
	c := startSite(t, coordinated)
	path := c.plan(`{"kind": "test", "zones": ["main"], "announced": true, "unattended": true, "at": "2027-03-03 20:30"}`)
	c.expectMails("ana", "Drill reminder")
	c.downUntil("2027-03-02 23:00")
	c.advanceTo("2027-03-03 06:59")
	c.expectMails("ana", "Drill reminder")
	c.advanceTo("2027-03-03 07:00")
	c.expectMails("ana", "Drill reminder", "Drill reminder")

	c.downUntil("2027-03-04 04:45")
	c.ExpectTexts("ana")
	c.advanceTo("2027-03-04 07:00")
	c.downUntil("2027-03-04 07:01")
	c.ExpectTexts("ana", "This is a test of the alert system")
	c.Contains(c.Texts("ana")[0][:5], "DRILL")
	c.ExpectTexts("ben", "Prueba del sistema")
	c.expectState(path, drills.Held)
	c.expectStatus("main", "clery-test met 1+0")
}

func TestALiveAlertHoldsRemindersAtItsSiteOnly(t *testing.T) {
	c := startSite(t, coordinated)
	c.plan(announcedLockdown)
	c.plan(`{"kind": "hold", "zones": ["valley"], "announced": true, "at": "2027-03-18 10:00"}`)
	alert := c.director.Issue(liveSecure)
	c.advanceTo("2027-03-04 10:00")
	c.expectMails("ana", "Secure")
	c.expectMails("val", "Drill reminder")

	c.director.Post(alert+"/release", "{}").Expect(http.StatusOK)
	_, err := c.Relay.WaitMail(c.Context(), "ana@example.edu", 3) // with no help from the test's own Tick
	c.Must(err)
	c.runTimers()
	c.Contains(fmt.Sprint(c.Relay.MailsTo("ana@example.edu")), reminded)
}

func TestAnInterruptedAnnouncementResumesAndRepeatsNobody(t *testing.T) {
	for rule, interrupt := range map[string]func(testSite) (resume func()){
		"a live alert": func(c testSite) func() {
			alert := c.director.Issue(`{"action": "secure", "zones": ["main"], "channels": ["pa"]}`)
			return func() { c.director.Post(alert+"/release", "{}").Expect(http.StatusOK) }
		},
		"quiet hours": func(c testSite) func() {
			c.Time.Advance(c.until("2027-03-02 21:00"))
			return func() { c.advanceTo("2027-03-03 07:00") }
		},
	} {
		t.Run(rule, func(t *testing.T) {
			people := sitetest.DefaultRoster()
			for n := range 300 { // over one page of the listing
				people = append(people, sitetest.Person(fmt.Sprint("p", n), 1000+n, "science"))
			}
			c := startSiteWith(t, sitetest.Options{People: people})
			c.advanceTo("2027-03-02 20:59")
			hold := c.Relay.Hold(smtpsim.AfterAccepting)
			c.plan(`{"kind": "fire", "zones": ["science"], "announced": true, "at": "2027-03-10 10:00"}`)
			c.Must(hold.Wait(c.Context(), 2))
			resume := interrupt(c)
			hold.Release()
			c.runTimers()
			if sent := c.Relay.Accepted(); sent > 10 {
				t.Fatalf("%d reminders went all the same", sent)
			}
			resume()
			c.runTimers()
			for _, person := range people {
				want := 1
				if person.ID == "val" { // at another site
					want = 0
				}
				if got := len(c.Relay.MailsTo(person.Emails[0])); got != want {
					t.Errorf("%s got %d mails, want %d", person.ID, got, want)
				}
			}
		})
	}
}

func TestChangingAndCancelingUpdateTheInvitation(t *testing.T) {
	c := startSite(t, coordinated)
	path := c.plan(announcedLockdown)
	c.director.Post(path+"/change", `{"minutes": 45}`).Expect(http.StatusOK)
	c.expectMails("ana") // she has had no invitation yet
	c.advanceTo("2027-03-04 10:00")
	uid := uidLine.FindString(c.lastMail("ana"))
	c.Contains(uid, "UID:")

	c.director.Post(path+"/change", `{"with_police": true}`).Expect(http.StatusOK) // which no invitation shows
	c.director.Post(path+"/change", `{"at": "2027-03-12 11:00"}`).Expect(http.StatusOK)
	c.Contains(c.lastMail("ana"), uid, "SEQUENCE:2", "DTSTART:20270312T190000Z", "DTEND:20270312T194500Z", "planned for Thursday")

	c.advanceTo("2027-03-04 22:00")
	c.director.Post(path+"/cancel", `{"reason": "Exams"}`).Expect(http.StatusOK)
	c.expectMails("ana", reminded, "Drill changed")
	c.advanceTo("2027-03-05 07:00")
	c.Contains(c.lastMail("ana"), uid, "SEQUENCE:3", "method=CANCEL", "STATUS:CANCELLED")
	c.advanceTo("2027-03-12 11:00")
	c.expectMails("dee", reminded, "Drill changed", "Drill canceled: Lockdown drill, Science Building. Friday, March 12")
}

func TestWhoIsInTheAudience(t *testing.T) {
	people := sitetest.DefaultRoster()
	people[5].Emails = nil // zed
	c := startSiteWith(t, sitetest.Options{People: people, Sections: coordinated + withEOC})
	c.plan(`{"kind": "tabletop", "announced": true, "at": "2027-03-09 10:00"}`)
	c.plan(`{"kind": "tabletop", "announced": true, "at": "2027-03-10 10:00", "groups": ["staff"]}`)
	c.runTimers()
	c.plan(`{"kind": "callout", "announced": true, "at": "2027-03-11 10:00"}`)
	c.runTimers()
	c.plan(`{"kind": "fire", "zones": ["valley"], "announced": true, "at": "2027-03-12 10:00"}`)
	c.expectMails("ben")
	c.expectMails("ana", "March 10")
	c.expectMails("cy", "March 10", "EOC callout drill")
	c.ExpectTexts("zed", "Fire drill")
	c.ExpectTexts("val")
}

func TestTheAudienceIsTextedIfTheSiteSaysSo(t *testing.T) {
	c := startSite(t, coordinated+"text_audience = true")
	c.plan(announcedLockdown)
	c.advanceTo("2027-03-04 10:00")
	c.ExpectTexts("ana", reminded)
	c.ExpectTexts("dee", "You coordinate it")
}

func TestACronTimeThatIsSkippedOrRepeatedRunsOnce(t *testing.T) {
	for _, night := range []struct{ rule, cron, eve, day string }{
		{"skipped", "30 2 * * *", "2027-03-13", "2027-03-14"},
		{"repeated", "30 1 * * *", "2027-11-06", "2027-11-07"},
	} {
		t.Run(night.rule, func(t *testing.T) {
			c := startSiteWith(t, sitetest.Options{Top: `quiet_hours = ""`})
			c.advanceTo(night.eve + " 23:00")
			c.plan(fmt.Sprintf(`{"kind": "test", "zones": ["main"], "unattended": true, "cron": %q, "until": "%s 23:00"}`,
				night.cron, night.day))
			for range 12 {
				c.Restart(30 * time.Minute)
				c.runTimers()
			}
			c.ExpectTexts("ana", "This is a test")
		})
	}
}

func TestAScheduleKeepsAYearAheadUntilItIsStopped(t *testing.T) {
	c := startSite(t, coordinated+"[[drills.requirements]]\nid = 'fire'\nkinds = ['fire']\nevery = 'month'")
	first := c.plan(`{"kind": "fire", "zones": ["main"], "announced": true, "cron": "0 11 * * TUE#2", "reminders": ["7d"]}`)
	c.expectStatus("main", "fire planned 0+1", "evacuate planned 0+10")
	c.director.Post("/drills/2/cancel", "").Expect(http.StatusOK)
	c.expectStatus("main", "evacuate planned 0+9")

	c.downUntil("2028-01-05 10:00")
	c.expectStatus("main", "evacuate overdue 0+12")
	c.expectMails("ana", "January 11")
	c.director.Post(first+"/cancel", `{"series": true}`).Expect(http.StatusOK)
	c.expectMails("ana", "January 11", "Drill canceled")
	c.downUntil("2029-02-06 12:00")
	c.expectMails("ana", "January 11", "Drill canceled")
	c.expectStatus("main", "evacuate overdue 0+0")
}
