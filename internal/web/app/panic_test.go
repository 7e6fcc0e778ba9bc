package app_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const pressKey = `"key": "0123456789abcdef", `

func inForce(s *sitetest.Site) (zones []string) {
	s.T.Helper()
	actions, err := alerts.InForce(s.DB)
	s.Must(err)
	for _, action := range actions {
		zones = append(zones, fmt.Sprint(action.ID, action.Zones))
	}
	return zones
}

func TestACallForHelpAlarmsDispatchUntilSomebodyAcknowledgesIt(t *testing.T) {
	s := start(t, "auto = true")
	phone, dispatch := s.EnrollApp("ana"), s.As(auth.Dispatch)
	phone.Press(pressKey+`"need": "help", "room": " 12\n<b>", "zone": "gone", "location": {"latitude": 999}`).
		Expect(http.StatusOK, `"seen":false`)
	phone.Press(pressKey + `"need": "help", "location": {"latitude": 34.9, "longitude": -120.4, "accuracy": 8}`).
		Expect(http.StatusOK)
	s.ExpectTexts("dee", "PANIC BUTTON. Help is needed at Main Campus, Science Building, room 12 <b>.")
	s.ExpectTexts("ben")
	s.NotContains(s.Logged(), "Test Ana", "34.9")
	dispatch.Get("/panic-presses").Expect(http.StatusOK, `"name":"Test Ana"`, `"latitude":34.9`, `"zones":["science"]`)
	s.As(auth.Viewer).Get("/panic-presses").Expect(http.StatusForbidden)

	dispatch.Post("/alarms/1/acknowledge", `{}`) // that is not acknowledging the press
	s.Restart(2 * time.Minute)
	s.ExpectText("dee", 2, "Nobody has acknowledged press 1, from 2 min ago")
	s.Time.Advance(2 * time.Minute)
	s.ExpectText("dee", 3, "from 4 min ago")

	dispatch.Post("/panic-presses/1/acknowledge", `{}`).Expect(http.StatusOK)
	phone.Call("state?press=0123456789abcdef", "").Expect(http.StatusOK, `"seen":true`)
	s.NotContains(s.EnrollApp("cy").Call("state?press=0123456789abcdef", "").Body, `"press"`)
	dispatch.Get("/alarms").Expect(http.StatusOK, `"alarms":[]`)
	s.Advance(10 * time.Minute)
	expect(t, "texts to dispatch", len(s.Texts("dee")), 3)

	s.Time.Advance(91 * 24 * time.Hour)
	s.WaitUntil("the press is deleted", func() bool { return strings.Contains(dispatch.Get("/panic-presses").Body, `"presses":[]`) })
}

func TestRetriesAndOtherPeoplesPressesSendOneLockdown(t *testing.T) {
	s := start(t, "auto = true")
	ana, cy := s.EnrollApp("ana"), s.EnrollApp("cy")
	var presses sync.WaitGroup
	for _, phone := range []*sitetest.App{ana, ana, cy, ana, cy} {
		presses.Go(func() { phone.Press(pressKey+`"need": "lockdown"`).Expect(http.StatusOK, `"lockdown":"sent"`) })
	}
	presses.Wait()
	s.ExpectTexts("zed", "Lockdown! Main Campus.")
	dispatch := s.As(auth.Dispatch)
	expect(t, "presses", strings.Count(dispatch.Get("/panic-presses").Body, `"summary"`), 2)

	dispatch.Post("/alerts/1/retract", `{}`).Expect(http.StatusOK)
	ana.Press(pressKey+`"need": "lockdown"`).Expect(http.StatusOK, `"lockdown":"ended"`)
	expect(t, "in force after a late retry", len(inForce(s)), 0)
	ana.Press(`"need": "lockdown"`).Expect(http.StatusOK, `"lockdown":"sent"`)
	expect(t, "in force after a new press", fmt.Sprint(inForce(s)), "[2 [main]]")
}

func TestALateOrDoubtfulPressNeverSendsALockdownByItself(t *testing.T) {
	s := start(t, "auto = true\nscope = \"zone\"")
	phone, dispatch := s.EnrollApp("ana"), s.As(auth.Dispatch)
	phone.Press(`"need": "lockdown", "age_ms": 660000`).Expect(http.StatusOK, `"lockdown":"not_sent"`)
	s.ExpectText("dee", 1, "pressed 11 min before it arrived", "NO Lockdown")
	// This one left the phone at once, and was held up on the way.
	pressed := s.Time.Now().Add(-2 * time.Minute).Format(time.RFC3339)
	phone.Press(fmt.Sprintf(`"need": "lockdown", "at": %q`, pressed)).Expect(http.StatusOK, `"lockdown":"offered"`)
	phone.Press(`"need": "lockdown", "zone": "valley"`).Expect(http.StatusOK, `"lockdown":"offered"`)
	dispatch.Get("/offers").Expect(http.StatusOK, "delayed on its way", "not theirs on the roster")
	expect(t, "in force", len(inForce(s)), 0)

	phone.Press(`"need": "lockdown"`).Expect(http.StatusOK, `"lockdown":"sent"`)
	expect(t, "in force after a fresh press", fmt.Sprint(inForce(s)), "[1 [science]]")
}

func TestByDefaultALockdownIsOffered(t *testing.T) {
	s := start(t, "")
	phone := s.EnrollApp("ana")
	phone.Press(pressKey+`"need": "lockdown", "room": "12"`).Expect(http.StatusOK, `"lockdown":"offered"`)
	s.EnrollApp("cy").Press(`"need": "lockdown"`).Expect(http.StatusOK, `"lockdown":"offered"`)
	s.As(auth.Dispatch).Get("/alarms").Expect(http.StatusOK, "It joined offer 1, which had NOT been sent. See press 2")
	s.ExpectTexts("zed")
	s.As(auth.Dispatch).Post("/offers/1/accept", `{}`).Expect(http.StatusOK)
	s.ExpectTexts("zed", "Lockdown! Main Campus.")
	phone.Call("state?press=0123456789abcdef", "").Expect(http.StatusOK, `"lockdown":"sent"`)
	s.EnrollApp("ben").Press(`"need": "help"`).Expect(http.StatusForbidden)
	phone.Press(`"need": "pizza"`).Expect(http.StatusUnprocessableEntity)
}

func TestATestSendsNothingAndAlarmsNobody(t *testing.T) {
	cases := map[string][2]string{"one press": {"", `, "test": true`}, "the whole site": {"\ntest = true", ""}}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			s := start(t, "auto = true"+c[0])
			phone := s.EnrollApp("ana")
			for range 20 {
				phone.Press(`"need": "lockdown"`+c[1]).Expect(http.StatusOK, `"test":true`)
			}
			phone.Press(`"need": "lockdown"`+c[1]).Expect(http.StatusConflict, "20 times")
			s.Advance(5 * time.Minute)
			s.ExpectTexts("dee")
			s.As(auth.Dispatch).Get("/panic-presses").Expect(http.StatusOK, "It would have sent")
		})
	}
}
