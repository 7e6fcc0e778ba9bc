package selfservice_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const visitorPhone = "+18055550170"

func (s site) awaitVisitors(n int) {
	s.WaitUntil("the visits that are over have ended", func() bool { return s.count(`SELECT COUNT(*) FROM visits`) == n })
}

func TestAVisitorGetsAlertsForASetTime(t *testing.T) {
	s := start(t, sitetest.Options{})
	expect(t, "the webhook's answer", s.text(visitorPhone, " Visit! "), "")
	expect(t, "the confirmation", fmt.Sprint(s.textsTo(visitorPhone)),
		"[Test College: You will get emergency alerts for 3 days. Rates may apply. Reply STOP to end them.]")
	s.admin.Get("/replies").Expect(http.StatusOK, `"meaning":"join"`)
	found := sitetest.Read[staffview.SearchPage](s.admin.Get("/people?q=555-0170")).People
	s.admin.Get("/people/"+found[0].ID).Expect(http.StatusOK, `"visitor":true`, `"groups":["visitors"]`,
		`"visit_ends":"2027-03-05T18:00:00Z"`, `"source":"keyword VISIT","sent_to":"+12025550100"`)

	alert := s.director.Issue(holdScience)
	s.Contains(s.textsTo(visitorPhone)[1], "Hold!")
	s.text(visitorPhone, "OK")
	status := s.director.Status(alert)
	expect(t, "recipients and acknowledgements", [2]int{status.Recipients, status.Acknowledged}, [2]int{3, 1})

	s.Restart(72*time.Hour - time.Second)
	expect(t, "recipients just before the end", s.recipients(evacuateScience), 6)
	s.Time.Advance(time.Second)
	s.awaitVisitors(0)
	expect(t, "recipients after it", s.recipients(evacuateScience), 5)

	s.director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.Contains(s.textsTo(visitorPhone)[2], "All Clear")
	s.director.Issue(evacuateScience)
	expect(t, "texts", len(s.textsTo(visitorPhone)), 3)
}

func TestTextingAgainStartsTheTimeAgain(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.text(visitorPhone, "visit")
	s.text(visitorPhone, "padres")
	s.Advance(48 * time.Hour)
	s.awaitVisitors(1)
	s.text(visitorPhone, "visit")
	s.text(visitorPhone, "visit")
	expect(t, "confirmations, at one a minute", len(s.textsTo(visitorPhone)), 2)
	expect(t, "recipients", s.recipients(holdScience), 3)
	s.admin.Get("/people/"+sitetest.Read[staffview.SearchPage](s.admin.Get("/people?q=visitor")).People[0].ID).
		Expect(http.StatusOK, `"visit_ends":"2027-03-07T18:00:00Z"`)
}

func TestASyncNeitherRemovesNorCountsVisitors(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.text(visitorPhone, "padres")
	s.Contains(s.textsTo(visitorPhone)[0], "Le enviaremos alertas de emergencia por 24 horas")
	expect(t, "segments", s.Carrier.Texts()[0].Segments, 1)
	expect(t, "the sync", s.sync(sitetest.DefaultRoster()[:4]), [4]int{0, 0, 2, 4})
	s.director.Issue(`{"action": "hold", "zones": ["valley"]}`)
	expect(t, "texts", len(s.textsTo(visitorPhone)), 2)
	s.admin.Get("/reachability?group=parents").Expect(http.StatusOK, `"people":1`)
}

func TestAKeywordHasRoomForOnlySoMany(t *testing.T) {
	s := start(t, sitetest.Options{})
	for i := range 3 {
		s.text(fmt.Sprint("+1805555016", i), "visit")
	}
	s.text(visitorPhone, "visit")
	s.Contains(s.textsTo(visitorPhone)[0], "NOT joined")
	expect(t, "recipients", s.recipients(holdScience), 5)
	expect(t, "consents", s.count(`SELECT COUNT(*) FROM consents`), 3)
}

func TestAKeywordDoesNotUndoStop(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.text(visitorPhone, "STOP")
	s.text(visitorPhone, "visit")
	s.director.Issue(holdScience)
	expect(t, "texts", len(s.textsTo(visitorPhone)), 0)
	s.admin.Get("/opt-outs").Expect(http.StatusOK, visitorPhone)
	s.text(visitorPhone, "START")
	s.Contains(s.textsTo(visitorPhone)[0], "Hold!")
	s.director.Issue(evacuateScience)
	s.Contains(s.textsTo(visitorPhone)[1], "Evacuate")
}

func TestJoiningUnderLockdownSendsOnlyTheLockdown(t *testing.T) {
	s := start(t, sitetest.Options{})
	alert := s.director.Issue(lockdownScience)
	s.WaitIdle()
	expect(t, "the answer", s.text(visitorPhone, "visit"), "")
	expect(t, "texts", len(s.textsTo(visitorPhone)), 1)
	s.Contains(s.textsTo(visitorPhone)[0], "Lockdown")
	s.director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	expect(t, "texts after the release", len(s.textsTo(visitorPhone)), 2)
}

func TestAKeywordAmongOtherWordsIsAnOrdinaryReply(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.text(visitorPhone, "here for a visit and I am hurt")
	s.text(visitorPhone, "visit 🆘")
	expect(t, "requests for help", s.count(`SELECT COUNT(*) FROM replies WHERE needs_help = 1`), 2)
	expect(t, "visitors", s.count(`SELECT COUNT(*) FROM visits`), 0)
}
