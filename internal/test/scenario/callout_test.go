package scenario

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	callout     = "/callouts/1"
	stepTimeout = 2 * time.Minute
	eocSettings = `
[alarms]
notify = ["zed"]

[eoc]
location = "Board Room"
zone = "library"
alternate = "Valley Annex"
quorum = 2
policy_group = ["trustee"]
proclamation_copies = ["county"]
levels = { standby = ["director"], limited = ["director", "pio"] }
positions = [
  { id = "director", title = "EOC Director", line = ["ana", "ben", "cy"] },
  { id = "pio", title = "Public Information Officer", line = ["dee", "ben"] },
  { id = "logistics", title = "Logistics Section Chief", line = ["val"] },
]
mutual_aid = { county = ["county"], district = ["district"], region = ["region"], state = ["state"], neighbors = ["city"] }
partners = [
  { id = "trustee", name = "Trustee", phone = "+18055550200" },
  { id = "county", name = "County", agency = "County Fire", phone = "+18055550201" },
  { id = "district", name = "District", agency = "District Fire", phone = "+18055550202" },
  { id = "region", name = "Region", agency = "Region 1", phone = "+18055550203" },
  { id = "state", name = "State", phone = "+18055550204" },
  { id = "city", name = "City", phone = "+18055550205" },
]
`
)

var withEOC = sitetest.Options{Sections: eocSettings}

func callOut(s *sitetest.Site, level string) {
	s.T.Helper()
	s.As(auth.Dispatch).Post("/callouts", `{"level": "`+level+`", "reason": "Gas leak."}`).Expect(http.StatusCreated)
	s.WaitIdle()
}

func board(client sitetest.Client) eoc.Board {
	return sitetest.Read[eoc.Board](client.Get(callout))
}

// directorLine returns the Director's line as "who:status".
func directorLine(client sitetest.Client) string {
	var places []string
	for _, place := range board(client).Positions[0].Places {
		places = append(places, place.Contact+":"+string(place.Status))
	}
	return strings.Join(places, " ")
}

func holders(client sitetest.Client) string {
	var all []string
	for _, position := range board(client).Positions {
		if position.Holder != nil {
			all = append(all, position.ID+"="+*position.Holder)
		}
	}
	return strings.Join(all, " ")
}

func alarmsOf(client sitetest.Client) (texts []string) {
	for _, alarm := range sitetest.Read[api.AlarmList](client.Get("/alarms")).Alarms {
		texts = append(texts, alarm.Text)
	}
	return texts
}

func TestTheLineMovesOnFromSilenceAndFromADecline(t *testing.T) {
	s, client := start(t, withEOC)
	callOut(s, "full")
	client.Get(callout).Expect(http.StatusOK, `"id":"1"`, `"holder":null`)
	s.ExpectText("ana", 1, "Gas leak.", "EOC Director", "Report to Board Room now", "Bring your ID", "Reply 1 to accept")
	s.ExpectTexts("dee", "Public Information Officer")
	s.ExpectTexts("trustee", "Policy Group")
	expect(t, "emails and calls at first", [2]int{len(s.Relay.MailsTo("ana@example.edu")), len(s.Carrier.Calls())}, [2]int{1, 0})
	s.Reply("dee", "1")

	s.Advance(30 * time.Second)
	s.Must(s.Carrier.EndCall(s.Context(), s.Carrier.CallsTo(s.Phone("ana"))[0].SID, twiliosim.Voicemail))
	s.Advance(stepTimeout - 31*time.Second)
	expect(t, "after receipts and voicemail", directorLine(client), "ana:called ben:not_called cy:not_called")
	expect(t, "calls to somebody who had accepted", len(s.Carrier.CallsTo(s.Phone("dee"))), 0)

	s.Restart(time.Second)
	s.ExpectTexts("ben", "EOC Director")
	s.Contains(s.Reply("ben", "No"), "declined")
	s.ExpectTexts("cy", "EOC Director")
	s.Contains(s.Reply("cy", "1 20 min"), "You hold the post of EOC Director", "ETA 10:22")
	expect(t, "the line", directorLine(client), "ana:no_answer ben:declined cy:accepted")
	s.LastText("ana", "Test Cy holds the post")
	expect(t, "who covers an unfilled section", board(client).Positions[2].CoveredBy, "cy")
	client.Get("/journal?subject=callout/1").Expect(http.StatusOK, `"cause":"no_answer"`, `"cause":"declined"`, "callout.accepted")
}

func TestTheLineMovesOnAtOnce(t *testing.T) {
	fault := func(f twiliosim.Fault) func(*sitetest.Site, sitetest.Client) {
		return func(s *sitetest.Site, _ sitetest.Client) { s.Carrier.SetFault(s.Phone("ana"), f) }
	}
	cases := []struct {
		name, status string
		prepare      func(*sitetest.Site, sitetest.Client)
	}{
		{"from a number that is refused", "unreachable", fault(twiliosim.Invalid)},
		{"from one reported dead later", "unreachable", fault(twiliosim.Unknown)},
		{"from one that texted STOP", "unreachable", func(s *sitetest.Site, _ sitetest.Client) { s.Reply("ana", "STOP") }},
		{"from somebody away", "away", func(_ *sitetest.Site, d sitetest.Client) {
			d.Post("/absences", `{"contact": "ana"}`).Expect(http.StatusOK)
		}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s, client := start(t, withEOC)
			c.prepare(s, client)
			callOut(s, "standby")
			expect(t, "the line", directorLine(client), "ana:"+c.status+" ben:called cy:not_called")
			s.ExpectTexts("ben", "Do not report yet")
		})
	}
}

func TestAnAbsenceEnds(t *testing.T) {
	s, client := start(t, withEOC)
	s.As(auth.Viewer).Post("/absences", `{"contact": "ana"}`).Expect(http.StatusForbidden)
	client.Post("/absences", `{"contact": "nobody"}`).Expect(http.StatusUnprocessableEntity)
	s.AsActor(auth.Actor{Name: "Ana", Role: auth.Viewer, ContactID: "ana"}).
		Post("/absences", `{"contact": "ana", "until": "2027-03-02T19:00:00Z"}`).Expect(http.StatusOK)
	client.Post("/absences", `{"contact": "ben"}`).Expect(http.StatusOK)
	client.Post("/absences/ben/end", `{}`).Expect(http.StatusOK)
	s.Advance(time.Hour)
	callOut(s, "standby")
	client.Post("/absences", `{"contact": "ana"}`).Expect(http.StatusOK)
	s.ExpectTexts("ana", "EOC Director")
	expect(t, "the line", directorLine(client), "ana:away ben:called cy:not_called")
}

func TestACallTakesAKey(t *testing.T) {
	people := sitetest.DefaultRoster()
	people[2].Phones[0].Landline = true
	s, client := start(t, sitetest.Options{People: people, Sections: eocSettings})
	callOut(s, "standby")
	press := func(who, key string) string {
		call := s.Carrier.CallsTo(s.Phone(who))[0]
		s.Contains(call.Spoken, "Gas leak.", "Press 1 to accept")
		output, err := s.Carrier.Press(s.Context(), call.SID, key)
		s.Must(err)
		return output
	}
	s.Contains(press("ana", "2"), "declined")
	s.Advance(30 * time.Second)
	s.Contains(press("ben", "7"), "press 1 or 2")
	s.Contains(press("ben", "1"), "You hold the post")
	expect(t, "holders", holders(client), "director=ben")
}

func TestTwoAcceptInTheSameInstant(t *testing.T) {
	s, client := start(t, withEOC)
	callOut(s, "standby")
	s.Advance(stepTimeout)
	var received [2]string
	var both sync.WaitGroup
	for i, who := range []string{"ana", "ben"} {
		both.Go(func() { received[i] = s.Reply(who, "1") })
	}
	both.Wait()
	if holders(client) == "director=ana" {
		s.Contains(received[0]+received[1], "You hold", "Test Ana holds the post of EOC Director. You are not needed")
	} else {
		expect(t, "holders", holders(client), "director=ben")
		s.Contains(received[0], "Test Ben holds", "offered a transfer")
	}
}

func TestALateSeniorIsOfferedATransferAndAuthorityFollowsThePost(t *testing.T) {
	s, client := start(t, withEOC)
	ana := s.AsActor(auth.Actor{Name: "Ana", Role: auth.Viewer, ContactID: "ana"})
	ben := s.AsActor(auth.Actor{Name: "Ben", Role: auth.Viewer, ContactID: "ben"})
	first := client.Issue(`{"action": "secure", "zones": ["valley"], "reach": "members"}`)
	second := client.Issue(`{"action": "secure", "zones": ["library"], "reach": "members"}`)
	callOut(s, "standby")
	s.Advance(stepTimeout)
	ben.Post(first+"/release", `{}`).Expect(http.StatusForbidden)
	s.Reply("ben", "YES")

	s.Contains(s.Reply("ana", "1"), "offered a transfer")
	s.LastText("ben", "Test Ana, who is senior")
	expect(t, "holder and offer", holders(client)+" "+board(client).Positions[0].Offer, "director=ben ana")
	ben.Post(first+"/release", `{}`).Expect(http.StatusOK)
	ana.Post(callout+"/transfer", `{"to": "ana", "briefing": "Mine."}`).Expect(http.StatusForbidden)
	ben.Post(callout+"/transfer", `{"to": "ana", "briefing": " "}`).Expect(http.StatusUnprocessableEntity, "briefing")
	ben.Post(callout+"/transfer", `{"to": "ana", "briefing": "Leak is in Lot 2."}`).Expect(http.StatusOK)

	expect(t, "the line", directorLine(client), "ana:accepted ben:relieved cy:not_called")
	s.LastText("trustee", "Test Ana holds the post")
	ben.Post(second+"/release", `{}`).Expect(http.StatusForbidden)
	ana.Post(callout+"/designee", `{"contact": "ben"}`).Expect(http.StatusOK)
	ben.Post(second+"/release", `{}`).Expect(http.StatusOK)
	ana.Post(callout+"/close", `{"briefing": "Done."}`).Expect(http.StatusOK)
	ana.Post("/alerts", secureMain).Expect(http.StatusForbidden)
}

func TestAnExhaustedLineAlarmsDispatchAndStartsAgain(t *testing.T) {
	s, client := start(t, withEOC)
	callOut(s, "standby")
	for _, who := range []string{"ana", "ben", "cy"} {
		s.Reply(who, "2")
	}
	s.ExpectTexts("zed", "ALARM. Nobody in the line has filled EOC Director")
	expect(t, "alarms", len(alarmsOf(client)), 1)

	s.Advance(stepTimeout)
	s.ExpectTexts("ana", "EOC Director", "EOC Director")
	s.Contains(s.Reply("cy", "1"), "You hold")
	expect(t, "alarms once it is filled", len(alarmsOf(client)), 0)

	s.Contains(s.Reply("cy", "2"), "no longer hold")
	expect(t, "after the holder withdraws", directorLine(client), "ana:called ben:declined cy:declined")
}

func TestTwoPostsAndAnAlertAreAnsweredApart(t *testing.T) {
	s, client := start(t, withEOC)
	alert := client.Issue(secureMain)
	s.WaitIdle()
	callOut(s, "limited")
	s.Advance(stepTimeout)
	s.Contains(strings.Join(s.Texts("ben"), " "), "Reply 1A to accept", "Reply 1B to accept")

	s.Contains(s.Reply("ben", "1"), "Which do you mean?", "EOC Director, reply 1A", "Officer, reply 1B")
	s.Contains(s.Reply("ben", "OK"), "still needs your answer")
	s.Contains(s.Reply("ben", "1Z"), "not called for that letter")
	expect(t, "holders", holders(client), "")
	s.Reply("ben", "1b 15 min")
	s.Reply("ben", "2A")
	s.Reply("cy", "YES")
	expect(t, "holders", holders(client), "director=cy pio=ben")
	expect(t, "acknowledgements", answers(client, alert), [2]int{1, 0})
}

func TestLateAndStrayRepliesGetAUsefulAnswer(t *testing.T) {
	s, client := start(t, withEOC)
	s.Contains(s.Reply("zed", "1"), "No callout is waiting")
	callOut(s, "standby")
	s.Contains(s.Reply("cy", "1"), "You have not been called")
	s.Contains(s.Reply("ana", "maybe later"), "reply 1 to accept")
	s.Reply("ana", "1")
	s.Contains(s.Reply("ana", "1"), "You hold the post")
	s.Reply("ana", "no")
	expect(t, "after a bare no from the holder", holders(client), "director=ana")
	client.Post(callout+"/close", `{"briefing": "Done."}`).Expect(http.StatusOK)
	s.Contains(s.Reply("ana", "1"), "The EOC closed at 10:00")
}

func TestLockdownCallsStandbyAndNoPhoneRingsThere(t *testing.T) {
	s, client := start(t, sitetest.Options{Sections: eocSettings + `auto = { lockdown = "standby" }`})
	client.Issue(`{"action": "lockdown", "zones": ["valley"], "drill": true}`)
	client.Get(callout).Expect(http.StatusNotFound)
	client.Issue(lockdownScience)
	s.WaitIdle()
	s.Contains(strings.Join(s.Texts("ana"), " "), "EOC callout (standby)", "move only if it is safe")

	callOut(s, "full")
	expect(t, "the level of the same callout", board(client).Level, "full")
	s.Advance(30 * time.Second)
	expect(t, "calls", len(s.Carrier.Calls()), 0)
}

func TestAFalseAlertTakesItsCalloutWithIt(t *testing.T) {
	s, client := start(t, sitetest.Options{Sections: eocSettings + `auto = { hold = "standby" }`})
	alert := client.Issue(holdLibrary)
	s.WaitIdle()
	client.Post(alert+"/retract", `{}`).Expect(http.StatusOK)
	s.LastText("ana", "False alarm", "released")
	expect(t, "the callout", board(client).State, "closed")
}

func TestACalloutOvertakesAMassAlert(t *testing.T) {
	options := slowCarrier
	options.People, options.Sections = append(manyPeople(100), sitetest.Person("ana", 101, "valley")), eocSettings
	s, client := start(t, options)
	client.Issue(secureMain)
	releaseTexts(s, 1)
	client.Post("/callouts", `{"level": "standby", "reason": "Gas leak."}`).Expect(http.StatusCreated)
	releaseTexts(s, 2)
	s.Contains(s.Carrier.Texts()[1].Body, "EOC call")
}

func TestABrokenLineIsReportedButStopsNothing(t *testing.T) {
	s, client := start(t, sitetest.Options{Sections: `
[[eoc.positions]]
id = "director"
line = ["ghost", "ana"]`})
	s.Contains(s.Logged(), "names ghost, who is not on the roster")
	callOut(s, "full")
	expect(t, "the line", directorLine(client), "ghost:unreachable ana:called")
}

func TestADrillCalloutIsLabeledAndGivesNoAuthority(t *testing.T) {
	s, client := start(t, withEOC)
	client.Post("/callouts", `{"level": "standby", "reason": "Exercise.", "drill": true}`).Expect(http.StatusCreated)
	expect(t, "how the text begins", s.LastText("ana")[:6]+s.Reply("ana", "1")[:6], "DRILL.DRILL.")
	s.AsActor(auth.Actor{Name: "Ana", Role: auth.Viewer, ContactID: "ana"}).Post("/alerts", secureMain).Expect(http.StatusForbidden)

	client.Issue(holdLibrary)
	s.LastText("ana", "drill is over")
	client.Post("/callouts", `{"level": "standby", "reason": "Again.", "drill": true}`).Expect(http.StatusConflict)
}
