package scenario

import (
	"fmt"
	"html"
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestAReleaseAtSeveralSitesKeepsToTheReadersOwn(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	secure := client.Issue(`{"action": "secure", "zones": ["main", "valley"]}`)
	client.Issue(lockdownScience)
	s.WaitIdle()
	client.Post(secure+"/release", `{}`).Expect(http.StatusOK)

	s.NotContains(s.LastText("val", "Valley Center: The Secure is released. All Clear."), "Lockdown", "Main Campus")
	s.NotContains(s.LastText("cy", stillLocked, "Main Campus: The Secure is released."), "Locks, Lights", "All Clear", "Valley")
	s.NotContains(s.LastText("ana", stayHidden), "All Clear", "stay away")
	mails := s.Relay.MailsTo("cy@example.edu")
	s.Contains(mails[len(mails)-1].Text, "The Secure is released.", "stay away from it")
	s.NotContains(spoken(s, "library")[len(spoken(s, "library"))-1], "Locks, Lights")
}

func TestASiteThatWasReleasedEarlierIsNotReleasedAgain(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	lockdown := client.Issue(`{"action": "lockdown", "zones": ["main", "valley"]}`)
	s.WaitIdle()
	client.Post(lockdown+"/release", `{"zones": ["valley"]}`).Expect(http.StatusOK)
	s.WaitIdle()
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)

	s.LastText("ana", "Main Campus: The Lockdown is released.")
	s.ExpectTexts("val", "Lockdown!", "Valley Center: The Lockdown is released.")
}

func TestPeopleReleasedFromALockdownAreNotSentToTheOutsideDoors(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(secureMain)
	lockdown := client.Issue(lockdownScience)
	s.WaitIdle()
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	s.NotContains(s.LastText("ana", "Secure is still in force", "Stay until responders open your door."), "outside doors")
}

func TestRetractingASecondLockdownOfTheSamePlaceIsNoFalseAlarm(t *testing.T) {
	s, client, _ := startLockedDown(t, sitetest.Options{})
	second := client.Issue(`{"action": "lockdown", "zones": ["science"], "detail": "Panic button."}`)
	s.WaitIdle()
	client.Post(second+"/retract", `{}`).Expect(http.StatusOK)
	for _, person := range []string{"ana", "cy"} {
		s.NotContains(s.LastText(person, stillLocked, "Correction: one Lockdown message for Science Building"), "False alarm")
	}
}

func TestSecureNamesTheBuildingThatIsBeingEvacuated(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(evacuateScience)
	client.Issue(secureMain)
	s.LastText("cy", "Secure! Main Campus. Get inside.", "Evacuate is still in force at Science Building.")
	client.Post("/alerts/2/updates", `{"detail": "Go into the nearest building."}`).Expect(http.StatusCreated)
	s.LastText("cy", "nearest building.", "Evacuate is still in force at Science Building.")
}

func TestASecuresUpdateNamesAFireThatBeganInsideIt(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	secure := client.Issue(secureMain)
	client.Issue(evacuateScience)
	client.Post(secure+"/updates", `{"detail": "Stay inside."}`).Expect(http.StatusCreated)
	s.LastText("cy", "Stay inside.", "Evacuate is still in force at Science Building.")
}

func TestASpeakerNamesItsOwnSiteInAnUpdateForMany(t *testing.T) {
	s, client := start(t, sitetest.Options{Zones: `{ id = "elm", name = "Elm" }, { id = "oak", name = "Oak" },`})
	secure := client.Issue(`{"action": "secure", "zones": ["elm", "oak", "main", "valley"]}`)
	s.WaitIdle()
	client.Post(secure+"/updates", `{"detail": "Police are here."}`).Expect(http.StatusCreated)
	s.WaitIdle()
	s.Contains(spoken(s, "valley")[1], "Secure update for Valley Center and 3 more. Police are here.")
}

func TestALockdownNextDoorKeepsTheDirectiveOfThoseWhoAreSheltering(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(`{"action": "shelter", "zones": ["library"], "hazard": "hazmat"}`)
	client.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	s.WaitIdle()
	s.Contains(s.Relay.MailsTo("cy@example.edu")[1].Text, "Shelter is still in force at Library. For hazmat. Seal the room.")
}

func TestNoReminderSendsPeopleToADestinationChosenBeforeTheLockdown(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(`{"action": "evacuate", "zones": ["library"], "destination": "the Science Building"}`)
	s.WaitIdle()
	client.Post("/alerts/preview", lockdownScience).Expect(http.StatusOK, "issue a new Evacuate with another destination")
	client.Post(client.Issue(lockdownScience)+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated)
	s.WaitIdle()
	for _, mail := range s.Relay.MailsTo("cy@example.edu")[1:] {
		s.Contains(mail.Text, "Evacuate is still in force at Library.", "stay away from it")
		s.NotContains(mail.Text, "To the Science Building")
	}
	client.Post("/alerts/preview", `{"action": "evacuate", "zones": ["library"], "destination": "the field"}`).
		Expect(http.StatusOK, "Check that the way to")

	client.Issue(`{"action": "evacuate", "zones": ["library"], "destination": "the field"}`)
	client.Post("/alerts/2/updates", `{"detail": "He is on the field."}`).Expect(http.StatusCreated)
	s.NotContains(s.LastText("cy", "He is on the field.", "Evacuate is still in force at Library."), "To the field")
}

func TestPeopleReleasedIntoAnEvacuateAreNotToldToStay(t *testing.T) {
	s, client, lockdown := startLockedDown(t, sitetest.Options{})
	client.Issue(`{"action": "evacuate", "zones": ["main"], "destination": "the north lot"}`)
	s.WaitIdle()
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	for _, person := range []string{"ana", "cy"} {
		s.NotContains(s.LastText(person, "To the north lot.", "The Lockdown is released."), "Stay until", "All Clear")
	}
}

func TestNoAllClearReachesRoomsThatRespondersAreStillOpening(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	secure := client.Issue(secureMain)
	client.Post(client.Issue(lockdownScience)+"/release", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	client.Post(secure+"/release", `{}`).Expect(http.StatusOK)
	s.NotContains(s.LastText("ana", "The Secure is released. Stay until responders open your door."), "All Clear")
	s.NotContains(strings.Join(spoken(s, "science"), " "), "All Clear")
	s.Contains(strings.Join(spoken(s, "science"), " "), "The Secure is released. Stay until")
	s.LastText("cy", "The Secure is released. All Clear.")
}

func TestOneSitesLockdownInsideAWiderSecureNeverReachesTheOthers(t *testing.T) {
	for _, ending := range []string{"/release", "/retract"} {
		for _, zone := range []string{"main", "science"} {
			t.Run(zone+ending, func(t *testing.T) {
				s, client := start(t, sitetest.Options{})
				client.Issue(`{"action": "secure", "zones": ["main", "valley"]}`)
				client.Issue(`{"advisory": true, "detail": "Buses are late.", "zones": ["main", "valley"]}`)
				s.WaitIdle()
				lockdown := client.Issue(`{"action": "lockdown", "zones": ["` + zone + `"]}`)
				s.WaitIdle()
				client.Post(lockdown+ending, `{}`).Expect(http.StatusOK)
				s.LastText("cy", "Lockdown")
				s.ExpectTexts("val", "Secure!", "Buses are late.")
			})
		}
	}
}

func TestTheReleaseOfAnActionThatHadTakenOverAtOneSiteStaysThere(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(`{"action": "secure", "zones": ["main", "valley"]}`)
	s.WaitIdle()
	client.Issue(`{"action": "evacuate", "zones": ["valley"]}`)
	lockdown := client.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	s.WaitIdle()
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("val", "Secure!", "Evacuate!")
}

func TestAnAlertForManySitesNamesTheReadersOwn(t *testing.T) {
	const schools = 40
	var zones, ids []string
	for i := range schools {
		zones = append(zones, fmt.Sprintf(`{ id = "s%d", name = "O'Neil & Sons Elementary %[1]d" },`, i))
		ids = append(ids, fmt.Sprintf(`"s%d"`, i))
	}
	people := []contacts.Person{sitetest.Person("yew", 140, "s39"), sitetest.Person("eva", 141, "s30")}
	people[1].Language = "es"
	s, client := start(t, sitetest.Options{Zones: strings.Join(zones, "\n"), People: people})
	lockdown := client.Issue(`{"action": "lockdown", "zones": [` + strings.Join(ids, ",") + `]}`)

	const own = "O'Neil & Sons Elementary 39 and 39 more"
	expect(t, "segments", gsm.Segments(s.LastText("yew", "Test College: Lockdown! "+own+". Locks, Lights")), 1)
	s.LastText("eva", "Elementary 30 y 39 m")
	mail := s.Relay.MailsTo("yew@example.edu")[0]
	for _, part := range []string{mail.Subject, mail.Text, html.UnescapeString(mail.HTML)} {
		s.Contains(part, own)
		s.NotContains(part, "Elementary 0")
	}

	client.Post(lockdown+"/release", `{"zones": ["s30"]}`).Expect(http.StatusOK)
	client.Post(lockdown+"/updates", `{"detail": "Stay hidden."}`).Expect(http.StatusCreated)
	s.LastText("yew", "Lockdown update for O'Neil & Sons Elementary 39 and 38 more. Stay hidden.")
	s.NotContains(s.LastText("eva", "Fin del cierre"), "Stay hidden")
}

func TestABuildingWithItsOwnLockdownIsNoExceptionToTheOneAroundIt(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	client.Issue(lockdownScience)
	s.NotContains(s.LastText("cy", "Lockdown is still in force at Main Campus."), "except", "stay away")
}

func TestALockdownsUpdateTellsOthersToStayAway(t *testing.T) {
	s, client, lockdown := startLockedDown(t, sitetest.Options{})
	client.Post(lockdown+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated)
	s.LastText("cy", "Police are inside. If outside, stay away from Science Building.")
	s.NotContains(s.LastText("ana", "Police are inside."), "stay away")
}

func TestRetractingOneOfTwoAlertsKeepsTheEOCOpen(t *testing.T) {
	s, client := start(t, sitetest.Options{Sections: eocSettings + `auto = { lockdown = "standby" }`})
	first := client.Issue(`{"action": "lockdown", "zones": ["library"]}`)
	client.Issue(`{"action": "lockdown", "zones": ["valley"]}`)
	s.WaitIdle()
	client.Post(first+"/retract", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	s.Contains(strings.Join(s.Texts("ana"), " "), "Still in force: Lockdown at Valley Center. One Lockdown alert for Library")
	expect(t, "the callout is closed", board(client).State == "closed", false)
}
