package scenario

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// startWithStaffedEOC returns a site whose EOC is at the limited level, with ana and dee in its two posts.
func startWithStaffedEOC(t *testing.T) (*sitetest.Site, sitetest.Client) {
	t.Helper()
	s, client := start(t, withEOC)
	callOut(s, "limited")
	s.Reply("ana", "1")
	s.Reply("dee", "1")
	return s, client
}

func countTexts(s *sitetest.Site, who, words string) int {
	s.WaitIdle()
	return strings.Count(strings.Join(s.Texts(who), "\n"), words)
}

func TestOnlyCheckingInActivatesTheEOC(t *testing.T) {
	s, client := startWithStaffedEOC(t)
	expect(t, "with every post accepted", board(client).State, "calling")
	s.Contains(s.Reply("ana", "here"), "checked in at Board Room")
	client.Post(callout+"/check-in", `{"contact": "ana"}`).Expect(http.StatusOK)
	s.Reply("zed", "here")
	link := linkIn(s, "dee")
	s.Fetch(link, "").Expect(http.StatusOK, "You accepted", "check in")
	expect(t, "with one there", board(client).State, "calling")

	s.Fetch(link, "answer=check_in").Expect(http.StatusOK, "Check out")
	expect(t, "with the quorum there", board(client).State, "activated")
	s.LastText("trustee", "activated")

	s.Contains(s.Reply("ana", "2"), "still hold the post")
	s.Reply("ana", "OUT")
	s.Fetch(link, "answer=check_out").Expect(http.StatusOK)
	client.Post(callout+"/check-in", `{"contact": "zed"}`).Expect(http.StatusOK)
	client.Post(callout+"/check-in", `{"contact": "ghost"}`).Expect(http.StatusUnprocessableEntity)
	expect(t, "who is there", len(board(client).Present), 1)
	client.Post(callout+"/check-out", `{"contact": "zed"}`).Expect(http.StatusOK, `"present":[]`)
}

func TestAcceptingByLinkOrThroughAnOperator(t *testing.T) {
	s, client := start(t, withEOC)
	callOut(s, "limited")
	link := linkIn(s, "ana")
	s.Fetch(link, "").Expect(http.StatusOK, "EOC Director", "Accept")
	s.Fetch(link, "answer=accept&eta=soon").Expect(http.StatusUnprocessableEntity, "Nothing was recorded")
	expect(t, "holders", holders(client), "")
	s.Fetch(link, "answer=accept&eta=15").Expect(http.StatusOK, "ETA 10:15")

	client.Post(callout+"/answers", `{"contact": "ben", "accept": true}`).Expect(http.StatusConflict, "not been called")
	client.Post(callout+"/answers", `{"contact": "dee", "accept": true}`).Expect(http.StatusOK)
	s.LastText("dee", "You hold the post")
	expect(t, "holders", holders(client), "director=ana pio=dee")
}

func TestRaisingAndLoweringTheLevel(t *testing.T) {
	s, client := startWithStaffedEOC(t)
	dispatch := s.As(auth.Dispatch)
	dispatch.Post(callout+"/level", `{"level": "full", "reason": "It is spreading."}`).Expect(http.StatusOK)
	s.ExpectTexts("val", "Logistics Section Chief")
	s.LastText("dee", "now full", "It is spreading.")

	dispatch.Post(callout+"/level", `{"level": "standby", "reason": "Contained."}`).Expect(http.StatusForbidden)
	client.Post(callout+"/level", `{"level": "standby", "reason": "Contained."}`).Expect(http.StatusOK)
	s.LastText("dee", "released")
	s.LastText("val", "released")
	expect(t, "posts", len(board(client).Positions), 1)
	s.Advance(stepTimeout)
	expect(t, "alarms for a post that is no longer wanted", len(alarmsOf(client)), 0)
}

func TestMovingTellsEverybodyOnTheWay(t *testing.T) {
	s, client := start(t, withEOC)
	callOut(s, "limited")
	s.Reply("ana", "1")
	s.Reply("ana", "HERE")
	client.Issue(`{"action": "evacuate", "zones": ["library"], "reach": "members"}`)
	for _, who := range []string{"ana", "dee"} {
		s.LastText(who, "moved to Valley Annex", "Do NOT go to Board Room")
	}
	expect(t, "who is there", len(board(client).Present), 0)
	s.Advance(stepTimeout)
	s.LastText("ben", "Report to Valley Annex")

	client.Post(callout+"/move", `{"location": "Field House"}`).Expect(http.StatusOK)
	s.LastText("ben", "moved to Field House")
}

func TestBriefingReminders(t *testing.T) {
	s, client := startWithStaffedEOC(t)
	s.Advance(2 * time.Hour)
	expect(t, "reminders after two hours", countTexts(s, "dee", "briefing is due"), 1)
	s.Advance(time.Hour)
	client.Post(callout+"/briefings", `{"summary": "Leak isolated."}`).Expect(http.StatusOK)
	s.Advance(119 * time.Minute)
	expect(t, "reminders after a briefing", countTexts(s, "dee", "briefing is due"), 1)
	s.Restart(9 * time.Hour)
	expect(t, "reminders after a long stop", countTexts(s, "dee", "briefing is due"), 2)
}

func TestAnOperationalPeriodWithItsMeetingsAndRelief(t *testing.T) {
	s, client := startWithStaffedEOC(t)
	client.Post(callout+"/periods", `{"hours": 5}`).Expect(http.StatusUnprocessableEntity, "4, 8, 12 or 24")
	client.Post(callout+"/periods", `{"hours": 12, "objectives": "Find the leak."}`).Expect(http.StatusOK)
	s.LastText("ana", "10:00 to 22:00", "Find the leak.", "Planning meeting 20:00", "Operations briefing 21:00")

	s.Advance(50 * time.Minute)
	s.LastText("dee", "Objectives meeting at 11:00")
	s.Restart(9 * time.Hour)
	expect(t, "reminders of the next meeting", countTexts(s, "dee", "Planning meeting at 20:00"), 1)
	expect(t, "reminders of one that was missed", countTexts(s, "dee", "Tactics meeting at"), 0)

	s.Advance(10 * time.Minute)
	s.Contains(strings.Join(s.Texts("ben"), " "), "EOC Director for the next shift", "by 21:00")
	s.Contains(s.Reply("ben", "1A"), "You are the relief for EOC Director")
	s.Reply("ben", "2B")
	s.LastText("ana", "Test Ben will relieve you")

	s.Advance(2 * time.Hour)
	expect(t, "the period", board(client).Period.Number, 2)
	expect(t, "holders until a transfer", holders(client), "director=ana pio=dee")
	expect(t, "shift changes", countTexts(s, "ben", "Shift change"), 1)
	expect(t, "word that there is no relief", countTexts(s, "dee", "No relief was found"), 1)
	client.Post(callout+"/transfer", `{"to": "ben", "briefing": "All quiet."}`).Expect(http.StatusOK)
	expect(t, "the relief after the transfer", board(client).Positions[0].Relief, nil)
}

func TestTheEOCCannotCloseUnderAProclamation(t *testing.T) {
	s, client := startWithStaffedEOC(t)
	s.Reply("ana", "HERE")
	client.Post(callout+"/proclamation", `{"text": "Gas leak on Main Campus."}`).Expect(http.StatusOK)
	client.Post(callout+"/proclamation", `{"text": "Gas leak on Main Campus."}`).Expect(http.StatusOK)
	s.ExpectTexts("county", "state of emergency was proclaimed")
	client.Post(callout+"/close", `{"briefing": "Done."}`).Expect(http.StatusConflict, "end the proclamation")

	client.Post(callout+"/proclamation/end", ``).Expect(http.StatusOK)
	s.LastText("county", "was ended")
	client.Post(callout+"/close", `{"briefing": ""}`).Expect(http.StatusUnprocessableEntity, "final briefing")
	client.Post(callout+"/close", `{"briefing": "Done."}`).Expect(http.StatusOK, `"state":"closed"`, `"present":[]`)
	s.LastText("dee", "you are released")

	texts := len(s.Carrier.Texts())
	s.Advance(24 * time.Hour)
	expect(t, "texts after closing", len(s.Carrier.Texts()), texts)
	client.Post(callout+"/move", `{}`).Expect(http.StatusConflict, "closed")
	client.Post(callout+"/log", `{"text": "Correction: it was Lot 3."}`).Expect(http.StatusOK)
}

func TestEveryRoleOnEveryCalloutRoute(t *testing.T) {
	s, _ := startWithStaffedEOC(t)
	const staff, command = "dispatch director", "director"
	cases := []struct{ path, body, allowed string }{
		{"/callouts", `{"level": "limited", "reason": "Again."}`, staff},
		{callout + "/answers", `{"contact": "ana", "accept": true}`, staff},
		{callout + "/check-in", `{"contact": "ana"}`, staff},
		{callout + "/check-out", `{"contact": "ana"}`, staff},
		{callout + "/move", `{}`, staff},
		{callout + "/briefings", `{"summary": "Fine."}`, staff},
		{callout + "/log", `{"text": "Noted."}`, "dispatch pio director"},
		{callout + "/aid", ambulances, staff},
		{callout + "/aid/standby", `{"detail": "Buses."}`, staff},
		{callout + "/aid/progress", `{"request": 1, "agency": "x"}`, staff},
		{callout + "/aid/cancel", `{"request": 1}`, staff},
		{"/alarms/1/acknowledge", `{}`, staff},
		{callout + "/transfer", `{"to": "cy", "briefing": "Yours."}`, command},
		{callout + "/designee", `{"contact": "ben"}`, command},
		{callout + "/periods", `{}`, command},
		{callout + "/proclamation", `{"text": "Leak."}`, command},
		{callout + "/proclamation/end", `{}`, command},
		{callout + "/close", `{"briefing": "Done."}`, command},
	}
	for _, c := range cases {
		var allowed []string
		for _, role := range auth.Roles() {
			if answer := s.As(role).Post(c.path, c.body); answer.Status != http.StatusForbidden {
				allowed = append(allowed, string(role))
			}
		}
		expect(t, "who may post to "+c.path, strings.Join(allowed, " "), c.allowed)
	}
}

const ambulances = `{"kind": "ambulances", "quantity": 5, "mode": "scramble", "staging": "Lot 7",
	"contact": "the gate", "code_word": "MARIGOLD"}`

func mission(client sitetest.Client) eoc.Mission {
	return board(client).Aid[0]
}

func TestMutualAidPassesAlongUntilItIsFilled(t *testing.T) {
	s, client := startWithStaffedEOC(t)
	client.Post(callout+"/aid", ambulances).Expect(http.StatusOK)
	client.Post(callout+"/aid", ambulances).Expect(http.StatusOK)
	s.ExpectTexts("county", "Needed: 5 ambulances")
	s.LastText("county", "mission 2027-1-1", "en route within 30 minutes", "up to 24 hours", "Stage at Lot 7")

	s.Contains(s.Reply("county", "1 x2 25 min"), "County Fire commits 2", "ETA 10:25")
	s.Reply("county", "1 x2 25 min")
	s.LastText("county", "Code word: MARIGOLD")
	s.LastText("district", "Needed: 3 ambulances")
	s.Restart(stepTimeout)
	s.LastText("region", "Needed: 3 ambulances")
	client.Post(
		callout+"/answers",
		`{"contact": "region", "accept": true, "quantity": 9, "agency": "Valley EMS"}`,
	).Expect(
		http.StatusOK,
	)
	s.LastText("region", "Valley EMS commits 3", "MARIGOLD")
	s.Contains(s.Reply("district", "1"), "is filled")

	got := mission(client)
	expect(t, "the request", [3]int{got.Committed, len(got.Commitments), len(board(client).Aid)}, [3]int{5, 2, 1})
	expect(t, "its state", got.State, "filled")
	viewer := s.As(auth.Viewer)
	readable := viewer.Get(callout).Body + viewer.Get("/journal").Body + viewer.Get("/replies").Body
	s.NotContains(strings.Join(s.Texts("district"), "")+readable+s.Logged(), "MARIGOLD")
	s.ExpectTexts("state")

	s.Reply("county", "2")
	expect(t, "after a withdrawal", mission(client).Committed, 3)
	s.LastText("county", "Needed: 2 ambulances")
}

func TestACommitmentThatMissesItsDeadlineAlarms(t *testing.T) {
	s, client := startWithStaffedEOC(t)
	client.Post(callout+"/aid", ambulances).Expect(http.StatusOK)
	s.WaitIdle()
	s.Reply("county", "1 x2")
	s.WaitIdle()
	s.Reply("district", "1")
	s.Contains(s.Reply("district", "en route"), "Noted")
	s.Advance(29 * time.Minute)
	expect(t, "alarms before the deadline", len(alarmsOf(client)), 0)

	s.Advance(time.Minute)
	s.NotContains(s.LastText("zed", "ALARM", "County Fire was due to be en route by 10:30"), "District")
	client.Post(callout+"/aid/progress", `{"request": 1, "agency": "county fire", "arrived": true}`).Expect(http.StatusOK)
	expect(t, "alarms once it has come", len(alarmsOf(client)), 0)

	client.Post(callout+"/aid/cancel", `{"request": 1}`).Expect(http.StatusOK, `"state":"cancelled"`)
	s.LastText("district", "released")
}

func TestLevelsOfAidAndStandby(t *testing.T) {
	s, client := startWithStaffedEOC(t)
	client.Post(callout+"/aid", strings.Replace(ambulances, "{", `{"level": 3,`, 1)).Expect(http.StatusOK)
	expect(t, "coordinators within the district", len(mission(client).Places), 2)
	client.Post(callout+"/aid", strings.Replace(ambulances, "{", `{"level": 1,`, 1)).Expect(http.StatusOK)
	s.NotContains(s.LastText("state", "Level 1"), "MARIGOLD")

	client.Post(callout+"/aid/standby", `{"detail": "We may need buses."}`).Expect(http.StatusOK)
	s.ExpectTexts("city", "STANDBY only")
	client.Post(callout+"/close", `{"briefing": "Done."}`).Expect(http.StatusOK)
	s.LastText("city", "released")
	s.LastText("county", "released")
}
