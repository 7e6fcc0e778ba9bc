package checks_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// sendTest returns a line for each attempt, or the refusal.
func (s site) sendTest(test checks.TestRequest) string {
	attempts, err := daemon.SendTest(s.Context(), s.options(), auth.Operator("admin"), test)
	if err != nil {
		return err.Error()
	}
	var report strings.Builder
	for _, a := range attempts {
		fmt.Fprintf(&report, "%s %s %s: %s\n", a.Level, a.Kind, a.Name, a.Text)
	}
	return report.String()
}

func TestATestReachesOnePersonOnEveryChannelAndSaysWhatItIs(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "ana", Wait: time.Minute}),
		"ok sms twilio: delivered", "ok voice", "ok email")
	s.ExpectTexts("ana", "TEST. Test College: This is only a test")
	expect(t, "the subject", s.Relay.MailsTo("ana@example.edu")[0].Subject, "TEST: this is only a test")
	expect(t, "the calls to ana", len(s.Carrier.CallsTo(s.Phone("ana"))), 1)
	expect(t, "all that went", len(s.Carrier.Texts())+len(s.Carrier.Calls())+len(s.Relay.Mails())+len(s.PA.Announcements()), 3)
	s.As(auth.Director).Get("/journal?subject=person/ana").Expect(200, "person.tested", "admin (command line)")

	s.Contains(s.sendTest(checks.TestRequest{PersonID: "ben"}), "note sms twilio: Twilio took it, but has not said that it arrived")
	s.ExpectTexts("ben", "PRUEBA")
}

func TestATestReportsEachFailure(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.Carrier.SetFault(s.Phone("ana"), twiliosim.Filtered)
	s.Relay.Refuse("ana@example.edu")
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "ana", Wait: time.Minute}),
		"fault sms twilio: the carrier", "ok voice", "fault email")
	s.Reply("cy", "STOP")
	before := len(s.Texts("cy"))
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "cy"}), "fault sms twilio: not sent: this number has texted STOP")
	expect(t, "cy's texts", len(s.Texts("cy")), before)
}

func TestATestIsRefusedWhenItWouldMisleadOrWake(t *testing.T) {
	s := start(t, sitetest.Options{Start: sitetest.StartTime.Add(13 * time.Hour)})
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "nobody"}), "nobody has the id")
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "val"}), "quiet hours", "--override")
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "val", Override: "Going live"}), "ok email")
	s.As(auth.Dispatch).Issue(`{"action": "lockdown", "zones": ["science"]}`)
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "val", Override: "Going live"}), "alert 1 is in force")
	s.ExpectTexts("val", "TEST")
}

func TestATestWaitsThirtyMinutesAfterALockdown(t *testing.T) {
	s := start(t, sitetest.Options{})
	director := s.As(auth.Director)
	director.Post(director.Issue(`{"action": "lockdown", "zones": ["science"]}`)+"/release", `{}`).Expect(200)
	s.Advance(29 * time.Minute)
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "ana"}), "opening rooms", "try again at 10:30")
	s.Advance(time.Minute)
	s.Contains(s.sendTest(checks.TestRequest{PersonID: "ana"}), "ok voice")
}
