package drills_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/emergency/drills"
)

const (
	liveLockdown = `{"action": "lockdown", "zones": ["science"]}`
	fireAtEleven = `{"kind": "fire", "zones": ["library"], "at": "2027-03-02 11:00", "reminders": []}`
	postponed    = "drill 1 is postponed"
)

func (c testSite) release(alert, body string) {
	c.T.Helper()
	c.WaitIdle()
	c.director.Post(alert+"/release", body).Expect(http.StatusOK)
}

func TestADrillThatIsDueDuringALockdownIsPostponedUntilThirtyMinutesAfterIt(t *testing.T) {
	c := startSite(t, coordinated+withEOC)
	path := c.plan(fireAtEleven)
	alert := c.director.Issue(liveLockdown)
	c.advanceTo("2027-03-02 11:00")
	c.LastText("dee", postponed, "Lockdown is still in force at Science Building")
	c.Contains(c.expectState(path, drills.Planned).Notes[0].Text, "postponed")

	c.release(alert, "{}")
	c.advanceTo("2027-03-02 11:29")
	c.director.Post(path+"/start", "").Expect(http.StatusConflict, "opening rooms until 11:30")
	c.director.Post("/callouts", `{"level": "full", "reason": "Practice.", "drill": true}`).
		Expect(http.StatusConflict, "opening rooms")
	c.ExpectTexts("dee", "Lockdown!", postponed, "released")

	c.Time.Advance(time.Minute)
	c.ExpectText("dee", 4, asked) // with no help from the test's own Tick
	c.director.Post(path+"/start", "").Expect(http.StatusOK)
}

func TestACoordinatorWhoWasAlreadyAskedIsToldToWait(t *testing.T) {
	c := startSite(t, coordinated)
	c.plan(fireAtEleven)
	c.advanceTo("2027-03-02 11:00")
	alert := c.director.Issue(`{"action": "lockdown", "zones": ["science"], "reach": "members"}`)
	c.runTimers()
	c.ExpectTexts("dee", asked, postponed)
	c.release(alert, "{}")
	c.advanceTo("2027-03-02 11:30")
	c.LastText("dee", asked)
}

func TestAHeldReminderGoesAfterTheQuietPeriodOnlyIfStillTrue(t *testing.T) {
	for drillAt, want := range map[string][]string{
		"12:00": {"Lockdown", "released", "Drill reminder"},
		"10:20": {"Lockdown", "released"},
	} {
		t.Run(drillAt, func(t *testing.T) {
			c := startSite(t, coordinated)
			alert := c.director.Issue(liveLockdown)
			c.plan(fmt.Sprintf(`{"kind": "lockdown", "zones": ["science"], "announced": true, "at": "2027-03-02 %s",
				"reminders": ["3h"]}`, drillAt))
			c.release(alert, "{}")
			c.advanceTo("2027-03-02 10:29")
			c.expectMails("ana", want[:2]...)
			c.advanceTo("2027-03-02 10:30")
			c.expectMails("ana", want...)
		})
	}
}

func TestReleasingOneSiteOfALiveAlertFreesItsReminders(t *testing.T) {
	c := startSite(t, coordinated)
	alert := c.director.Issue(`{"action": "secure", "zones": ["main", "valley"]}`)
	c.plan(`{"kind": "hold", "zones": ["valley"], "announced": true, "at": "2027-03-03 12:00"}`)
	c.runTimers()
	c.release(alert, `{"zones": ["valley"]}`)
	_, err := c.Relay.WaitMail(c.Context(), "val@example.edu", 3) // with no help from the test's own Tick
	c.Must(err)
	c.Contains(fmt.Sprint(c.Relay.MailsTo("val@example.edu")), "Drill reminder")
}

func TestReleasingOneSiteOfADrillEndsItThereForGood(t *testing.T) {
	c := startSite(t, "")
	alert := c.director.Issue(`{"action": "secure", "zones": ["main", "valley"], "drill": true}`)
	c.release(alert, `{"zones": ["main"]}`)
	c.expectStatus("main", "secure due 1+0")
	c.director.Issue(`{"action": "hold", "zones": ["valley"]}`)
	c.expectStatus("main", "secure due 1+0")
	c.expectStatus("valley", "secure due 0+0")
}
