package scenario

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	stillLocked = "Lockdown is still in force at Science Building."
	stayHidden  = stillLocked + " Locks, Lights, Out of Sight!"
)

// withLandline adds lee, who is in the library and can only be called.
func withLandline() sitetest.Options {
	lee := sitetest.Person("lee", 107, "library")
	lee.Phones[0].Landline = true
	return sitetest.Options{People: append(sitetest.DefaultRoster(), lee)}
}

func startLockedDown(t *testing.T, options sitetest.Options) (s *sitetest.Site, director sitetest.Client, lockdown string) {
	t.Helper()
	s, director = start(t, options)
	lockdown = director.Issue(lockdownScience)
	s.WaitIdle()
	return s, director, lockdown
}

func TestSecureOnTheCampusLeavesALockdownInsideIt(t *testing.T) {
	s, client, lockdown := startLockedDown(t, withLandline())
	secure := client.Issue(secureMain)

	s.LastText("ana", stayHidden+" Elsewhere: Secure! Main Campus.")
	s.LastText("ben", "Sigue vigente la orden de Cierre de emergencia en Science Building.", "En otras zonas:")
	s.LastText("cy", "Secure! Main Campus. Get inside. Lock outside doors.", stillLocked)
	s.Contains(s.Relay.MailsTo("ana@example.edu")[1].Subject, stillLocked+" Elsewhere: Secure!")
	s.Contains(s.Relay.MailsTo("cy@example.edu")[1].HTML, stillLocked)
	s.Contains(spoken(s, "library")[0], "Secure!", stillLocked)
	expect(t, "pages in the locked building", len(spoken(s, "science")), 1)
	expect(t, "calls", len(s.Carrier.Calls()), 0)
	expect(t, "the Lockdown", client.Status(lockdown).State, "active")
	expect(t, "where Secure stands", strings.Join(client.Status(secure).InForce, " "), "library main")
}

func TestAnInnerActionCanBeEndedOnPurpose(t *testing.T) {
	s, client, lockdown := startLockedDown(t, sitetest.Options{})
	client.Post("/alerts", `{"action": "secure", "zones": ["valley"], "replace": ["1"]}`).
		Expect(http.StatusUnprocessableEntity, "not an action inside Valley Center")
	client.Post("/alerts", `{"action": "secure", "zones": ["main"], "replace": ["9"]}`).
		Expect(http.StatusUnprocessableEntity, "does not exist")
	client.Issue(`{"action": "secure", "zones": ["main"], "replace": ["1"]}`)

	s.NotContains(s.LastText("ana", "Secure!"), "Lockdown")
	expect(t, "the Lockdown", client.Status(lockdown).State, "superseded")
}

func TestThoseOutsideALockedBuildingAreToldToStayAway(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(lockdownScience)
	s.LastText("cy", "Lockdown!", "If outside, stay away from Science Building.")
	s.NotContains(s.LastText("ana"), "stay away")
	s.NotContains(s.Relay.MailsTo("ana@example.edu")[0].Text, "stay away")

	const long = "A man in a gray jacket with a rifle was seen on the second floor near the stairs."
	client.Issue(`{"action": "lockdown", "zones": ["science"], "detail": "` + long + `"}`)
	s.NotContains(s.LastText("cy", long), "stay away")
	s.Contains(s.Relay.MailsTo("cy@example.edu")[1].Text, "If you are not inside Science Building, stay away from it.")
}

func TestOnlyTheDirectorSpeaksOverALockdown(t *testing.T) {
	s, director, lockdown := startLockedDown(t, sitetest.Options{})
	const reopening = `{"template": "reopening", "blanks": [{"name": "when", "value": "at noon"}], "zones": ["main"]}`
	s.As(auth.PIO).Post("/alerts", reopening).Expect(http.StatusForbidden, "needs the director")
	s.As(auth.Dispatch).Post("/alerts", reopening).Expect(http.StatusForbidden, "needs the director")
	s.As(auth.PIO).Post("/alerts",
		`{"template": "civil-disturbance", "blanks": [{"name": "area", "value": "the gate"}], "zones": ["science"]}`).
		Expect(http.StatusForbidden, "would replace the Lockdown")
	expect(t, "the Lockdown", director.Status(lockdown).State, "active")

	director.Issue(reopening)
	s.LastText("ana", stayHidden+" We are reopening")
}

func TestAnAdvisoryThatWasQueuedBeforeALockdownWaitsItOut(t *testing.T) {
	s, client := start(t, threePeople())
	client.Issue(`{"advisory": true, "detail": "Lot closed.", "zones": ["main"]}`)
	releaseTexts(s, 1)
	lockdown := client.Issue(lockdownScience)
	releaseTexts(s, 4)
	s.Advance(10 * time.Minute)
	s.ExpectTexts("ana", "Lockdown!")

	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	releaseTexts(s, 7)
	s.Advance(29 * time.Minute)
	s.ExpectTexts("ana", "Lockdown!", "released")
	s.Time.Advance(6 * time.Minute)
	releaseTexts(s, 9)
	s.ExpectTexts("ana", "Lockdown!", "released", "Lot closed.")
}

func TestASiteStaysQuietUntilHalfAnHourAfterALockdown(t *testing.T) {
	s, client, lockdown := startLockedDown(t, withLandline())
	client.Issue(`{"action": "evacuate", "zones": ["valley"], "drill": true, "reach": "everyone"}`)
	s.ExpectTexts("val", "DRILL")
	s.ExpectTexts("cy", "Lockdown!")

	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	s.Advance(29 * time.Minute)
	const drill = `{"action": "hold", "zones": ["library"], "drill": true}`
	client.Post("/alerts", drill).Expect(http.StatusConflict, "opening rooms")
	client.Issue(`{"advisory": true, "detail": "Counselors are in the gym.", "zones": ["main"]}`)
	s.WaitIdle()
	expect(t, "calls", len(s.Carrier.CallsTo(s.Phone("lee"))), 0)

	client.Post(client.Issue(holdLibrary)+"/updates", `{"detail": "A medic is coming."}`).Expect(http.StatusCreated)
	s.WaitIdle()
	expect(t, "calls, for the new action but not its update", len(s.Carrier.CallsTo(s.Phone("lee"))), 1)
}

func TestAnotherActionCancelsNoQueuedUpdate(t *testing.T) {
	for name, other := range map[string]string{
		"a Secure next door":    `{"action": "secure", "zones": ["library"]}`,
		"a second panic button": `{"action": "lockdown", "zones": ["science"]}`,
	} {
		t.Run(name, func(t *testing.T) {
			s, client := start(t, threePeople())
			lockdown := client.Issue(lockdownScience)
			releaseTexts(s, 3)
			client.Post(lockdown+"/updates", `{"detail": "Shooter is on floor 2."}`).Expect(http.StatusCreated)
			client.Issue(other)
			releaseTexts(s, 9)
			for _, id := range []string{"ana", "cy", "dee"} {
				s.Contains(strings.Join(s.Texts(id), " "), "floor 2")
			}
		})
	}
}

func TestAQueuedEndingIsDroppedWhenTheActionIsIssuedAgain(t *testing.T) {
	for _, ending := range []string{"retract", "release"} {
		t.Run(ending, func(t *testing.T) {
			s, client := start(t, threePeople())
			first := client.Issue(lockdownScience)
			releaseTexts(s, 3)
			client.Post(first+"/"+ending, `{}`).Expect(http.StatusOK)
			client.Issue(lockdownScience)
			releaseTexts(s, 6)
			s.Advance(time.Minute)
			for _, id := range []string{"ana", "cy", "dee"} {
				s.ExpectTexts(id, "Lockdown!", "Lockdown!")
			}
		})
	}
}

func TestLatecomersAreSentWhatIsInForce(t *testing.T) {
	s, client := start(t, sitetest.Options{Sections: "[[self_service.keywords]]\nword = \"visit\"\nzones = [\"science\"]"})
	s.Reply("ana", "STOP")
	lockdown := client.Issue(lockdownScience)
	client.Post(lockdown+"/updates", `{"detail": "Shooter is on floor 2."}`).Expect(http.StatusCreated)
	s.WaitIdle()
	expectBoth := func(number string) {
		t.Helper()
		for n, words := range []string{"Lockdown! Science Building.", "floor 2"} {
			text, err := s.Carrier.WaitText(s.Context(), number, n+1)
			s.Must(err)
			s.Contains(text.Body, words)
		}
	}

	s.Reply("ana", "START")
	expectBoth(s.Phone("ana"))

	const visitor = "+18055550190"
	_, err := s.Carrier.Reply(s.Context(), visitor, sitetest.Number, "VISIT")
	s.Must(err)
	expectBoth(visitor)

	imported, moved := sitetest.Person("new", 191, "science"), sitetest.Person("val", 105, "science")
	s.Must(college.Enroll(s.Context(), s.Config, append(sitetest.DefaultRoster()[:4], imported, moved, sitetest.Person("zed", 106))))
	s.Advance(2 * time.Second)
	expectBoth(imported.Phones[0].Number)
	expectBoth(s.Phone("val"))
	s.ExpectTexts("cy", "Lockdown!", "floor 2")

	_, err = s.Carrier.Reply(s.Context(), imported.Phones[0].Number, sitetest.Number, "OK")
	s.Must(err)
	expect(t, "recipients", client.Status(lockdown).Recipients, 8)
	expect(t, "acknowledged", client.Status(lockdown).Acknowledged, 1)
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	for _, number := range []string{visitor, imported.Phones[0].Number} {
		s.Contains(s.Carrier.TextsTo(number)[2].Body, "released")
	}
}

func TestAZoneReturnsToTheLockdownAroundItHoweverManyActionsCameBetween(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	lockdown := client.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	client.Issue(evacuateScience)
	s.LastText("ana", "Evacuate!", "Lockdown is still in force at Main Campus (except Science Building).")
	shelter := client.Issue(`{"action": "shelter", "hazard": "tornado", "zones": ["science"]}`)
	client.Post(shelter+"/release", `{}`).Expect(http.StatusOK)

	s.NotContains(s.LastText("ana", "Lockdown is still in force at Main Campus. Locks, Lights"), "released. All Clear")
	client.Post(lockdown+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated)
	s.LastText("ana", "Police are inside.")
}

func TestOneZoneOfSeveralCanBeReleased(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := client.Issue(`{"action": "evacuate", "zones": ["science", "library"]}`)
	s.WaitIdle()
	client.Post(alert+"/release", `{"zones": ["valley"]}`).Expect(http.StatusConflict, "not in force at Valley Center")
	client.Post(alert+"/release", `{"zones": []}`).Expect(http.StatusUnprocessableEntity, "zones is empty")
	client.Post(alert+"/release", `{"zones": ["library"]}`).Expect(http.StatusOK)

	s.LastText("cy", "Evacuate is still in force at Science Building.", "Library: The Evacuate is released.")
	s.Contains(spoken(s, "library")[1], "released")
	expect(t, "pages in the other building", len(spoken(s, "science")), 1)
	expect(t, "where it stands", strings.Join(client.Status(alert).InForce, " "), "science")

	client.Post(alert+"/release", `{"zones": ["science"]}`).
		Expect(http.StatusOK, "Science Building: The Evacuate is released. All Clear.")
	expect(t, "the alert", client.Status(alert).State, "released")
}

func TestADispatcherCanEndADrill(t *testing.T) {
	s, _ := start(t, sitetest.Options{})
	dispatch := s.As(auth.Dispatch)
	dispatch.Post(dispatch.Issue(`{"action": "lockdown", "zones": ["main"], "drill": true}`)+"/release", `{}`).Expect(http.StatusOK)
}

func TestASharedPhoneHearsOfTheLockdownFirst(t *testing.T) {
	sibling := sitetest.Person("cy", 101, "library")
	s, client, _ := startLockedDown(t, sitetest.Options{People: []contacts.Person{sibling, sitetest.Person("ana", 101, "science")}})
	client.Issue(`{"action": "evacuate", "zones": ["library"]}`)
	s.LastText("cy", stayHidden+" Elsewhere: Evacuate! Library.")
}

func TestALiveActionsTextsOutliveAJumpOfTheClock(t *testing.T) {
	s, client := start(t, threePeople())
	client.Issue(lockdownScience)
	releaseTexts(s, 1)
	s.Time.Advance(48 * time.Hour)
	releaseTexts(s, 3)
	s.ExpectTexts("dee", "Lockdown!")
}
