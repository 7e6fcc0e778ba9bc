package scenario

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const scienceIsLocked = "Lockdown is still in force at Science Building."

func TestALinkBeginsWithTheCurrentInstructionWhateverAlertItCameWith(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	fire := client.Issue(`{"action": "evacuate", "zones": ["library"]}`)
	s.WaitIdle()
	ana, ben, cy := linkIn(s, "ana"), linkIn(s, "ben"), linkIn(s, "cy")
	s.Fetch(cy, "").Expect(http.StatusOK, "<h1>Evacuate!")

	lockdown := client.Issue(lockdownScience)
	s.NotContains(s.Fetch(ana, "").Expect(http.StatusOK, "<h1>"+scienceIsLocked+" Locks, Lights").Body, "Green card")
	s.Fetch(ben, "").Expect(http.StatusOK, "<h1>Sigue vigente")
	s.Fetch(cy, "").Expect(http.StatusOK, "<h1>Evacuate is still in force at Library.", scienceIsLocked, "Green card")

	client.Post(fire+"/release", `{}`).Expect(http.StatusOK)
	s.Fetch(ana, "").Expect(http.StatusOK, `<body class="live">`, "<h1>"+scienceIsLocked)
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	s.Fetch(ana, "").Expect(http.StatusOK, `<body class="ended">`)
}

func TestCalloutAnswersAndPagesNameALockdown(t *testing.T) {
	s, client := start(t, withEOC)
	callOut(s, "full")
	ana, val := linkIn(s, "ana"), linkIn(s, "val")
	client.Issue(lockdownScience)
	s.WaitIdle()
	s.Fetch(ana, "").Expect(http.StatusOK, "<h1>"+scienceIsLocked+" Locks, Lights", "Accept")
	s.Fetch(val, "").Expect(http.StatusOK, "<h1>"+scienceIsLocked, "Accept") // who would travel from another site

	for _, text := range []string{"what?", "1"} {
		if answer := s.Reply("ana", text); !strings.HasPrefix(answer, scienceIsLocked) {
			t.Errorf("the answer to %q is %q", text, answer)
		}
	}
	s.Contains(s.Reply("dee", "1"), "You hold the post", scienceIsLocked)
}

func TestALateAnswerToADrillCalloutGetsNoDrillTextDuringALockdown(t *testing.T) {
	s, client := start(t, withEOC)
	client.Post("/callouts", `{"level": "standby", "reason": "Practice.", "drill": true}`).Expect(http.StatusCreated)
	s.WaitIdle()
	client.Issue(lockdownScience)
	s.WaitIdle()
	expect(t, "the answer", s.Reply("ana", "1"), "")
}

func TestSomebodyWhoseCallIsWithheldKeepsTheirTurn(t *testing.T) {
	people := sitetest.DefaultRoster()
	people[2].Emails, people[2].Phones[0].Landline = nil, true // ana
	s, client := start(t, sitetest.Options{People: people, Sections: eocSettings})
	client.Post(client.Issue(lockdownScience)+"/release", `{}`).Expect(http.StatusOK)
	callOut(s, "standby")
	s.Advance(stepTimeout - time.Second)
	expect(t, "calls", len(s.Carrier.Calls()), 0)
	s.NotContains(strings.Join(s.Texts("ben"), " "), "EOC callout")
	client.Get("/journal?subject=callout/1").Expect(http.StatusOK, "Not phoned for EOC Director")
	client.Post(callout+"/answers", `{"contact": "ana", "accept": true}`).Expect(http.StatusOK)
	expect(t, "the holder", holders(client), "director=ana")
}

func TestTheEOCMovesOnlyOnceEvacuateIsInForceInItsOwnZone(t *testing.T) {
	for _, end := range []string{"/release", "/retract"} {
		t.Run(end, func(t *testing.T) {
			s, client := start(t, withEOC)
			callOut(s, "standby")
			lockdown := client.Issue(`{"action": "lockdown", "zones": ["library"]}`)
			client.Issue(`{"action": "evacuate", "zones": ["main"]}`)
			expect(t, "the EOC while its building is locked", board(client).Location, "Board Room")
			client.Post(lockdown+end, `{}`).Expect(http.StatusOK)
			expect(t, "the EOC afterward", board(client).Location, "Valley Annex")
		})
	}
}
