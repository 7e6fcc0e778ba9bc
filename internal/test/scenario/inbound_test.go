package scenario

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	ourShortCode = "55512"
	stranger     = "+18055550199"
)

func textShortCode(s *sitetest.Site, from, text string) string {
	s.T.Helper()
	answer, err := s.Carrier.Reply(s.Context(), from, ourShortCode, text)
	s.Must(err)
	return answer
}

func TestAShortCodeGivesTheAnswersThatCarriersRequire(t *testing.T) {
	s, client := start(t, sitetest.Options{Twilio: `help_contact = "805-555-0123"`})
	ana := s.Phone("ana")
	for range 2 { // a carrier's audit repeats them
		s.Contains(textShortCode(s, ana, "HELP"), "call 911", "Test College alerts", "805-555-0123", "Reply STOP")
		s.Contains(textShortCode(s, ana, "stop"), "Test College alerts", "unsubscribed", "START")
		s.Contains(textShortCode(s, ana, "START"), "You are subscribed", "rates may apply", "STOP")
	}
	s.Contains(textShortCode(s, stranger, "info"), "805-555-0123")
	s.Contains(textShortCode(s, stranger, "START"), "not on our list", "805-555-0123")
	s.Contains(textShortCode(s, s.Phone("ben"), "QUIT"), "Se dio de baja")
	textShortCode(s, s.Phone("cy"), "STOP")
	s.Contains(textShortCode(s, s.Phone("cy"), "yes"), "You are subscribed")

	client.Issue(lockdownScience)
	s.ExpectTexts("ben")
	s.ExpectTexts("cy", "Lockdown!")
}

func TestHelpToAShortCodeDuringAnAlertIsStillARequestForHelp(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	fire := client.Issue(evacuateScience)
	s.WaitIdle()
	answer := textShortCode(s, s.Phone("ana"), "HELP")
	s.Contains(answer, "passed to dispatch. Call 911", s.URL(), "Reply STOP")
	expect(t, "acknowledged and needing help", answers(client, fire), [2]int{0, 1})

	lockdown := client.Issue(`{"action": "lockdown", "zones": ["library"]}`)
	s.WaitIdle()
	expect(t, "the answer to somebody who may be hiding", textShortCode(s, s.Phone("cy"), "HELP"), "")
	expect(t, "acknowledged and needing help", answers(client, lockdown), [2]int{0, 1})
}

func TestAnOptOutIsConfirmedExactlyOnce(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	expect(t, "our answer to the carrier's own keyword", s.Reply("cy", " stop "), "")
	s.Contains(s.Reply("ana", "Stop."), "unsubscribed")
	s.Contains(s.Reply("ana", "Start!"), "You are subscribed")

	s.Carrier.AddService(twiliosim.Service{SID: "MG1", InboundURL: s.URL() + "/twilio/sms", Senders: []string{ourShortCode}})
	expect(t, "our answer where a Messaging Service gives one", textShortCode(s, s.Phone("dee"), "STOP"), "")

	client.Issue(lockdownScience)
	s.WaitIdle()
	s.Contains(s.Reply("ana", "STOP!!"), scienceIsLocked, "unsubscribed")
}

// callBack returns what a caller hears, which must be said twice.
func callBack(s *sitetest.Site, from string) string {
	s.T.Helper()
	call, err := s.Carrier.CallBack(s.Context(), from, sitetest.Number)
	s.Must(err)
	once := call.Spoken[:len(call.Spoken)/2]
	if call.Spoken != once+" "+once {
		s.T.Fatalf("%q is not said twice", call.Spoken)
	}
	return once
}

func TestSomebodyWhoCallsBackHearsWhatIsInForce(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	ana, cy := s.Phone("ana"), s.Phone("cy")
	s.Contains(callBack(s, ana), "This is Test College alerts. No protective action is in force.", "call 9 1 1")

	fire := client.Issue(`{"action": "evacuate", "zones": ["library"]}`)
	lockdown := client.Issue(`{"action": "lockdown", "zones": ["science"], "detail": "Avoid R&D."}`)
	s.Contains(callBack(s, ana), "alerts. Lockdown! Science Building.", "R&D", "Evacuate is still in force at Library.")
	s.Contains(callBack(s, cy), "alerts. Evacuate!", scienceIsLocked)
	s.NotContains(callBack(s, cy), "Locks, Lights")
	s.Contains(callBack(s, s.Phone("ben")), "Alertas de Test College.", "Science Building", "llame al 9 1 1")
	s.Contains(callBack(s, s.Phone("val")), "No protective action")
	s.Contains(callBack(s, "anonymous"), "alerts. Lockdown!", "Evacuate!", "Alertas de")

	client.Post(lockdown+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated)
	s.Contains(callBack(s, ana), scienceIsLocked+" Locks, Lights", "sent at 10:00 AM", "Police are inside.")
	s.NotContains(callBack(s, ana), "R&D")

	client.Post(fire+"/retract", `{}`).Expect(http.StatusOK)
	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	s.Contains(callBack(s, ana), "No protective action", "released", "door")
	s.Advance(13 * time.Hour)
	s.NotContains(callBack(s, ana), "released")
}

func TestACallerHearsADrillAsADrillUnlessSomethingIsLive(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(`{"action": "secure", "zones": ["main"], "drill": true}`)
	s.Contains(callBack(s, s.Phone("ana")), "No protective action", "DRILL", "Secure!")
	client.Issue(`{"action": "hold", "zones": ["valley"]}`)
	s.NotContains(callBack(s, stranger), "Secure!")
}

func TestACallerHearsAPublicAdvisoryButNoPrivateOne(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Post("/drafts", `{"advisory": true, "zones": ["main"], "detail": "Lot 2 is shut."}`).Expect(http.StatusCreated)
	client.Post("/drafts", `{"advisory": true, "groups": ["staff"], "detail": "The safe is open."}`).Expect(http.StatusCreated)
	s.LastText("ana", "safe is open")
	heard := callBack(s, stranger)
	s.Contains(heard, "Lot 2 is shut")
	s.NotContains(heard, "safe is open")
}

func TestSomebodyWhoseLanguageHasNoVoiceIsCalledInEnglish(t *testing.T) {
	folder, people := t.TempDir(), sitetest.DefaultRoster()
	for i, language := range []string{"hmn", "vi"} { // dee and cy
		people[i].Language, people[i].Phones[0].Landline = language, true
		words := fmt.Sprintf("[actions.secure]\nterm = \"Words in %s!\"\n", language)
		if err := os.WriteFile(filepath.Join(folder, language+".toml"), []byte(words), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s, client := start(t, sitetest.Options{People: people, Top: fmt.Sprintf("templates = %q", folder)})
	client.Issue(`{"action": "secure", "zones": ["main"], "channels": ["voice"]}`)
	s.WaitIdle()
	heard := make(map[string]string)
	for _, call := range s.Carrier.Calls() {
		heard[call.To] = call.Voice + " " + call.Spoken
	}
	s.Contains(heard[s.Phone("dee")], "Polly.Joanna", "Secure!")
	s.Contains(heard[s.Phone("cy")], "Google.vi-VN", "Words in vi!")
	s.Contains(callBack(s, s.Phone("dee")), "Secure!")
}

func TestCheckFailsWhenRepliesGoNowhere(t *testing.T) {
	s, _ := start(t, sitetest.Options{})
	findings := func(level checks.Level) string {
		return sitetest.Findings(s.Context(), daemon.Options{Config: s.Config, Log: s.Log, Clock: s.Time}, level)
	}
	s.Contains(findings(checks.OK), "Twilio posts replies to")
	s.Carrier.SetWebhooks(sitetest.Number, twiliosim.Webhooks{})
	s.Contains(findings(checks.Fault), "every reply would be lost", s.URL()+"/twilio/sms#rc=3&rp=all")
	s.Contains(findings(checks.Note), "does not hear what is in force", s.URL()+"/twilio/voice")
}
