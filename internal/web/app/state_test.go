package app_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/app"
	"github.com/tocsin/tocsin/protocols"
)

func subscribe(s *sitetest.Site, device *sitetest.App) *pushsim.Device {
	s.T.Helper()
	subscription, err := s.PushService.Subscribe(stateOf(device).PushKey)
	s.Must(err)
	body, err := json.Marshal(subscription.Subscription)
	s.Must(err)
	device.Call("subscription", string(body)).Expect(http.StatusOK)
	return subscription
}

// shows waits for a device's headline to have some words, since another node may be the first to hear of a change.
func shows(s *sitetest.Site, device *sitetest.App, action protocols.Action, words ...string) app.State {
	s.T.Helper()
	s.WaitIdle()
	state := stateOf(device)
	if state.Current == nil {
		s.T.Fatalf("the app shows nothing, want %q", words)
	}
	s.Contains(state.Current.Text, words...)
	expect(s.T, "the action of "+state.Current.Text, state.Current.Action, action)
	return state
}

func TestEachPersonSeesTheirOwnInstructionAmongSeveral(t *testing.T) {
	s := start(t, "")
	director := s.As(auth.Director)
	ana, ben, cy, val := s.EnrollApp("ana"), s.EnrollApp("ben"), s.EnrollApp("cy"), s.EnrollApp("val")
	expect(t, "the headline before any alert", stateOf(ana).Current, nil)

	lockdown := director.Issue(`{"action": "lockdown", "zones": ["science"], "detail": "There is an intruder."}`)
	secure := director.Issue(`{"action": "secure", "zones": ["main"]}`)
	director.Post(lockdown+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated)
	state := shows(s, ana, protocols.Lockdown, "Lockdown! Science Building.", "intruder")
	expect(t, "silence", state.Silent, true)
	s.Contains(state.Updates[0].Text, "Police are inside.")
	shows(s, ben, protocols.Lockdown, "¡Cierre de emergencia!")
	ben.Call("state?lang=en", "").Expect(http.StatusOK, "Lockdown! Science Building.")
	state = shows(s, cy, protocols.Secure, "Secure!")
	s.Contains(state.Also, "Lockdown", "Science Building")
	expect(t, "silence elsewhere at the site", state.Silent, true)
	state = stateOf(val)
	expect(t, "another site's view", fmt.Sprint(state.Current, state.Updates, state.Silent, state.Also), "<nil> [] false")

	director.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	state = shows(s, ana, protocols.Secure, "Secure")
	s.Contains(state.Updates[0].Text, "door")
	s.NotContains(fmt.Sprint(state.Updates), "Police are inside.")

	// The rooms are still being opened, so the end of the Secure must not read as an All Clear.
	director.Post(secure+"/release", `{}`).Expect(http.StatusOK)
	s.NotContains(shows(s, ana, "", "Stay until responders open your door.").Updates[0].Text, "All Clear")
	s.Time.Advance(3 * time.Hour)
	state = stateOf(ana)
	expect(t, "the view hours later", fmt.Sprint(state.Current, state.Silent, len(state.Updates)), "<nil> false 2")
}

func TestAnUpdateLeadsOverADestinationThatItMayHaveChanged(t *testing.T) {
	s := start(t, "")
	director, ana := s.As(auth.Director), s.EnrollApp("ana")
	evacuate := director.Issue(`{"action": "evacuate", "zones": ["science"], "destination": "the north field"}`)
	director.Post(evacuate+"/updates", `{"detail": "Go to the south lot instead."}`).Expect(http.StatusCreated)
	state := shows(s, ana, protocols.Evacuate, "south lot")
	s.NotContains(state.Current.Text, "north field")
	s.Contains(fmt.Sprint(state.Updates), "Earlier:", "north field")
}

func TestTheAppDropsWordsThatAreNoLongerTrue(t *testing.T) {
	s := start(t, "")
	director := s.As(auth.Director)
	ana, ben, cy := s.EnrollApp("ana"), s.EnrollApp("ben"), s.EnrollApp("cy")
	director.Issue(`{"advisory": true, "detail": "Staff meet at noon.", "groups": ["staff"]}`)
	shows(s, ana, "", "Staff meet at noon.")
	expect(t, "what somebody outside the group sees", stateOf(ben).Current, nil)

	director.Issue(`{"action": "hold", "zones": ["science"], "drill": true}`)
	expect(t, "the drill mark", shows(s, ana, protocols.Hold, "DRILL").Current.Drill, true)
	shows(s, cy, "", "Staff meet at noon.")

	evacuate := director.Issue(`{"action": "evacuate", "destination": "the quad", "zones": ["library"]}`)
	expect(t, "the drill mark", shows(s, ana, protocols.Evacuate, "Library").Current.Drill, false)
	shows(s, cy, protocols.Evacuate, "the quad")
	lockdown := director.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	s.NotContains(shows(s, cy, protocols.Evacuate, "Library").Current.Text, "the quad")

	director.Post(lockdown+"/retract", `{}`).Expect(http.StatusOK)
	director.Post(evacuate+"/release", `{}`).Expect(http.StatusOK)
	both := director.Issue(`{"action": "secure", "zones": ["science", "library"]}`)
	director.Post(both+"/release", `{"zones": ["library"]}`).Expect(http.StatusOK)
	s.NotContains(shows(s, ana, protocols.Secure, "Science Building").Current.Text, "Library")
}

func TestAQueuedAnswerCountsOnceForTheAlertThatItWasGivenTo(t *testing.T) {
	s := start(t, "")
	director, ana, cy := s.As(auth.Director), s.EnrollApp("ana"), s.EnrollApp("cy")
	secure := director.Issue(`{"action": "secure", "zones": ["main"]}`)
	s.Advance(5 * time.Minute)
	lockdown := director.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	s.Advance(time.Minute)

	const queued = `{"key": "0123456789abcdef", "alert": "1", "answer": "safe", "age_ms": 300000}`
	ana.Call("answer", queued).Expect(http.StatusOK)
	ana.Call("answer", queued).Expect(http.StatusOK)
	// This one was given offline, to a push that came before the Lockdown.
	cy.Call("answer", `{"key": "0123456789abcdef", "alert": "0", "answer": "safe", "age_ms": 300000}`).Expect(http.StatusOK)
	expect(t, "safe from the Secure", director.Status(secure).Acknowledged, 1)
	expect(t, "safe from the Lockdown", director.Status(lockdown).Acknowledged, 0)
	director.Get(secure+"/replies").Expect(http.StatusOK, "SAFE (given 5 min before it arrived)", `"source":"app"`)
	answer(cy, "0", "safe").Expect(http.StatusOK)
	expect(t, "safe from the Lockdown", director.Status(lockdown).Acknowledged, 1)

	ana.Call("answer", `{"key": "0123456789abcdeg", "alert": "1", "answer": "safe", "note": "he is bleeding"}`).
		Expect(http.StatusOK, `"needs_help":true`)
	expect(t, "needing help in the Lockdown", director.Status(lockdown).NeedsHelp, 1)
	answer(ana, "2", "maybe").Expect(http.StatusUnprocessableEntity)
	ana.Call("answer", `[`).Expect(http.StatusUnprocessableEntity)
}

func TestANewSubscriptionTakesTheOldOnesPlace(t *testing.T) {
	s := start(t, "")
	phone := s.EnrollApp("ana")
	old, renewed := subscribe(s, phone), subscribe(s, phone)
	phone.Call("subscription", `{"endpoint": "not an address"}`).Expect(http.StatusUnprocessableEntity)
	director := s.As(auth.Director)
	alert := director.Issue(`{"action": "hold", "zones": ["science"]}`)
	s.ExpectPush(renewed, 1, "Hold")
	s.WaitIdle()
	expect(t, "pushes to the old subscription", len(old.Pushes()), 0)
	expect(t, "subscribed", stateOf(phone).Subscribed, true)

	renewed.Unsubscribe()
	director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.WaitUntil("the app is told that its subscription is gone", func() bool { return !stateOf(phone).Subscribed })
}

func TestAGuardianSeesTheirOwnWordingAndNeverADirective(t *testing.T) {
	t.Parallel()
	ivy, leo := sitetest.Person("ivy", 201, "science"), sitetest.Person("leo", 202, "valley")
	nora, hal := sitetest.Person("nora", 203), sitetest.Person("hal", 204)
	nora.Role, hal.Role, nora.Groups = contacts.Guardian, contacts.EmergencyContact, []string{"staff"}
	ivy.Links = []contacts.Link{{ID: "hal"}, {ID: "nora", Guardian: true}}
	leo.Links, leo.Emails = []contacts.Link{{ID: "nora", Guardian: true}}, nora.Emails
	people := append(sitetest.DefaultRoster(), ivy, leo, nora, hal)
	s := sitetest.Start(t, sitetest.Options{People: people, Push: true, Sections: settings})
	director, guardian := s.As(auth.Director), s.EnrollApp("nora")

	s.Fetch("/me", "email=nora%40example.edu")
	link := emailedLink(s, "nora", 1)
	s.Fetch(link+"?person=nora", "").Expect(http.StatusOK, "Get alerts on this device")
	s.Fetch(link+"?person=leo", "do=app").Expect(http.StatusUnprocessableEntity)

	director.Issue(`{"action": "hold", "zones": ["library"]}`)
	expect(t, "a guardian's view of a Hold", stateOf(guardian).Current, nil)
	lockdown := director.Issue(`{"action": "lockdown", "zones": ["main"], "detail": "The intruder is in room 12."}`)
	director.Issue(`{"action": "secure", "zones": ["valley"]}`)
	state := shows(s, guardian, "", "There is a Lockdown at Main Campus.", "Do not come")
	s.Contains(state.Updates[0].Text, "There is a Secure at Valley Center")
	s.NotContains(guardian.Call("state", "").Body, "Locks, Lights", "Get inside", "room 12", "panic_button")
	expect(t, "off site", state.OffSite, true)
	expect(t, "an emergency contact's view", stateOf(s.EnrollApp("hal")).Current, nil)

	director.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	state = shows(s, guardian, "", "There is a Secure at Valley Center")
	s.Contains(state.Updates[0].Text, "Main Campus")
	s.NotContains(fmt.Sprint(state.Updates), "There is a Lockdown", "All is clear", "your door")
}

func TestABrowserIsNotAskedToSubscribeIfItsPushServiceIsRuledOut(t *testing.T) {
	s := start(t, "")
	phone := s.EnrollApp("ana")
	expect(t, "the key", stateOf(phone).PushKey, s.Subscriptions.PublicKey())
	s.WaitIdle()
	s.Config.Push.KeepToOrigins()
	expect(t, "the key in a demo", stateOf(phone).PushKey, "")
}
