package scenario

import (
	"net/http"
	"strings"
	"testing"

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
}

func TestALockdownNextDoorKeepsTheDirectiveOfThoseWhoAreEvacuating(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(`{"action": "evacuate", "zones": ["library"], "destination": "the field"}`)
	client.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	s.LastText("cy", "Lockdown! Science Building.", "Evacuate is still in force at Library. To the field.")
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
