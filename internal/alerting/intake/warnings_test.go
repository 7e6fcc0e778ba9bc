package intake_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/captest"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

const overValley = "<circle>34.672,-120.451 5</circle>"

func (s site) expectPrompts(want int) {
	s.T.Helper()
	s.review()
	prompts := 0
	for _, arrival := range s.arrivals() {
		if arrival.Outcome == intake.Prompted {
			prompts++
		}
	}
	expect(s.T, "the number of prompts", prompts, want)
}

func (s site) awaitAlarm(words string) {
	s.T.Helper()
	s.WaitUntil("an alarm says "+words, func() bool { return strings.Contains(s.alarms(), words) })
}

func TestTheTimerPromptsWhenAWarningExpiresEvenWhileTocsinIsStopped(t *testing.T) {
	s := start(t, "")
	s.submit(tornado, "sent main")
	s.Advance(45*time.Minute - time.Second)
	s.expectPrompts(0)
	s.Advance(time.Second)
	s.awaitAlarm("The last warning for Main Campus has expired. Alert 1 STILL STANDS")

	// Nobody released the first Shelter, which is no reason to keep quiet about a new warning.
	s.submit(captest.Message{ID: "t2", Sent: s.Time.Now()}, "sent main")
	s.NotContains(s.alarms(), "has expired")
	s.WaitIdle()
	s.Restart(time.Hour)
	s.awaitAlarm("Alert 2 STILL STANDS")
	s.expectPrompts(2)
}

func TestNobodyIsPromptedAboutAnActionThatHasEnded(t *testing.T) {
	s := start(t, "")
	s.submit(tornado, "sent main")
	s.director.Post("/alerts/1/release", "{}").Expect(200)
	s.submit(captest.Message{ID: "second", Sent: sitetest.StartTime}, "sent main")
	s.director.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	s.Advance(time.Hour)
	s.expectPrompts(0)
}

func TestWithoutVTECACancellationEndsOnlyItsOwnArea(t *testing.T) {
	s := start(t, "")
	wide := tornado
	wide.Area = captest.OverBoth
	s.submit(wide, "sent main valley")
	cancel := wide.Then("Cancel", "t2")
	cancel.Area = captest.Elsewhere
	s.submit(cancel, "ignored")

	cancel.ID, cancel.Area = "t3", overValley
	s.submit(cancel, "prompted")
	s.Contains(s.alarms(), "for Valley Center has been canceled there", "Do NOT release Main Campus")
	moved := wide.Then("Update", "t4")
	moved.Area = captest.Elsewhere
	s.submit(moved, "prompted")
	s.Contains(s.alarms(), "for Main Campus no longer includes it")
	s.Advance(time.Hour)
	s.expectPrompts(2)
}

func TestAnOfferLosesTheSitesWhereItsWarningIsCanceled(t *testing.T) {
	s := start(t, "")
	wide := tsunami
	wide.Area = captest.OverBoth
	s.submit(wide, "offered main valley")
	cancel := wide.Then("Cancel", "w2")
	cancel.Area = overValley
	s.submit(cancel, "prompted")
	expect(t, "the offer", s.offers()[0].Title, "Shelter at Main Campus (tsunami)")
	s.NotContains(s.director.Post("/offers/1/accept", "{}").Expect(200, "Main Campus").Body, "Valley")
}

func TestAWarningThatCanGoByItselfDoesNotWaitBehindAnOffer(t *testing.T) {
	s := start(t, "")
	s.submit(captest.Message{ID: "restricted", Sent: sitetest.StartTime, Scope: "Restricted"}, "offered main")
	s.submit(tornado, "sent main")
	expect(t, "the offers", len(s.offers()), 0)
}

func TestAVTECNumberIsUsedAgainTheNextYear(t *testing.T) {
	s := start(t, "")
	for i, ends := range []string{"270302T1845Z", "270312T1845Z"} {
		code := captest.Parameter("VTEC", "/O.NEW.KLOX.TO.W.0001.000000T0000Z-"+ends+"/")
		s.submit(captest.Message{ID: fmt.Sprint("t", i), Sent: s.Time.Now(), InInfo: code}, "sent main")
		s.submit(captest.Message{ID: fmt.Sprint("relayed", i), Sent: s.Time.Now().Add(time.Second), InInfo: code}, "joined")
		s.director.Post(fmt.Sprintf("/alerts/%d/release", i+1), "{}").Expect(200)
		s.Advance(10 * 24 * time.Hour)
	}
}

func TestAWarningStoredByTheReleasedVersionIsStillFollowed(t *testing.T) {
	s := start(t, "")
	s.submit(tornado, "sent main")
	s.WaitIdle()
	s.Must(s.DB.Write(s.Context(), db.Durable, func(tx *db.Tx) error {
		for _, table := range []string{"cap_warnings", "cap_warning_keys"} {
			if err := tx.Exec(`DELETE FROM ` + table); err != nil {
				return err
			}
		}
		return tx.Exec(`
			INSERT INTO cap_responses (sender, identifier, sent, arrival_id, purpose, forget_at)
			VALUES ('weather.example.org', 't1', ?, 1, 'shelter/tornado/', ?)`,
			tornado.Sent, tornado.Sent.Add(45*time.Minute+intake.Retention))
	}))
	s.Restart(time.Minute)
	elsewhere := tornado.Then("Cancel", "t2")
	elsewhere.Area = captest.Elsewhere
	s.submit(elsewhere, "ignored")
	s.submit(captest.Message{ID: "overlapping", Sent: tornado.Sent.Add(-time.Minute)}, "joined")
	s.Advance(43 * time.Minute)
	s.expectPrompts(0)
	s.Advance(time.Minute)
	s.awaitAlarm("Alert 1 STILL STANDS")
}

func TestAWarningIsOverOnceTwoFullReadsOfItsFeedLeaveItOut(t *testing.T) {
	s, b := startFeedServer(t, embedded(tornado))
	b.publish(linked("/missing"))
	s.pollAgain()
	s.pollAgain()
	b.set(func() { b.status = http.StatusServiceUnavailable })
	s.pollAgain()
	s.pollAgain()
	b.set(func() { b.status = 0 })
	b.publish()
	s.pollAgain()
	s.expectPrompts(0)
	s.pollAgain()
	s.Contains(s.alarms(), "is no longer in its feed. Alert 1 STILL STANDS")

	b.publish(embedded(tornado))
	s.pollAgain()
	s.NotContains(s.alarms(), "STILL STANDS")
	s.Contains(s.alarms(), "is in force again. Do NOT give the All Clear")
	s.expectAlerts(1)
}

func TestAfterAStopTheFeedIsReadBeforeAnExpiryIsBelieved(t *testing.T) {
	s, b := startFeedServer(t, embedded(tornado))
	s.WaitIdle()
	s.RestartWith(func() {
		b.publish(embedded(captest.Message{ID: "next", Sent: tornado.Sent.Add(40 * time.Minute)}))
		s.Time.Advance(50 * time.Minute)
	})
	s.awaitPoll()
	s.expectPrompts(0)
	s.expectAlerts(1)

	b.set(func() { b.status = http.StatusServiceUnavailable })
	s.Time.Advance(35 * time.Minute)
	s.awaitAlarm("has expired. Alert 1 STILL STANDS: a person must decide whether to end it. The feed bureau cannot be read")
}

func ipawsFeed(messages ...string) string {
	return `<ns1:alerts xmlns:ns1="http://gov.fema.ipaws.services/feed">` + strings.Join(messages, "") + `</ns1:alerts>`
}

func TestIPAWSTextBecomesTheAdvisory(t *testing.T) {
	t.Parallel()
	sample, err := os.ReadFile(testenv.Shared(t, "cap/ipaws/civil-emergency.xml"))
	expect(t, "the error", err, nil)
	b := newFeedServer(t)
	b.set(func() { b.pages["/feed"] = ipawsFeed(string(sample)) })
	more := "[[cap.rules]]\nevent = 'Civil Emergency Message'\naction = 'advisory'\n" +
		fmt.Sprintf("[[cap.feeds]]\nurl = '%s/feed'", b.URL)
	running := sitetest.Start(t, sitetest.Options{Sections: settings + more, Start: time.Date(2020, 4, 24, 17, 30, 0, 0, time.UTC)})
	s := site{running, running.As(auth.Director)}
	s.awaitPoll()
	s.director.Post("/offers/1/accept", "{}").Expect(200)
	s.WaitIdle()
	s.NotContains(s.LastText("ana", "Stay Home order extended to 5/15. Some restrictions lifted."), "Governor")
	s.Contains(s.Relay.MailsTo("ana@example.edu")[0].Text, "has extended the Stay Home Stay Safe order until May 15.")
}

func TestAWarningThatLeavesIPAWSIsNotOver(t *testing.T) {
	s, b := startFeedServer(t)
	b.set(func() { b.pages["/feed"], b.version = ipawsFeed(tornado.XML(), tsunami.XML()), 10 })
	s.pollAgain()
	s.expectAlerts(1)
	b.set(func() { b.pages["/feed"], b.version = ipawsFeed(), 11 })
	s.pollAgain()
	s.pollAgain()
	s.expectPrompts(0)
}

func TestOnlyInIPAWSDoesA403MeanThatAnEntryHasExpired(t *testing.T) {
	s, b := startFeedServer(t)
	b.set(func() { b.pages["/old"], b.pages["/t1"] = forbidden, ipawsFeed(tornado.XML()) })
	b.publish("<title>IPAWS EAS FEED</title>", linked("/old"), linked("/t1"))
	s.pollAgain()
	s.expectAlerts(1)
	s.NotContains(s.director.Get("/cap/feeds").Body, "problem")
	b.publish(linked("/old"))
	s.pollAgain()
	s.director.Get("/cap/feeds").Expect(200, "403")
}

func TestAnAutomaticShelterNeverReplacesAFireEvacuation(t *testing.T) {
	s := start(t, "")
	s.director.Issue(`{"action": "evacuate", "zones": ["main"]}`)
	wide := tornado
	wide.Area = captest.OverBoth
	s.submit(wide, "sent main valley")
	s.director.Get("/alerts/1").Expect(200, `"state":"active"`)
	s.director.Get("/alerts/2").Expect(200, "Shelter! Valley Center.")
	s.Contains(s.alarms(), "Shelter at Main Campus (tornado) is asked for by CAP rule tornado warning and has NOT been sent")
	s.submit(captest.Message{ID: "second", Sent: sitetest.StartTime}, "joined")
	expect(t, "the offers", len(s.offers()), 1)
	s.Contains(s.offers()[0].Reason, "Evacuate is in force")
}

func TestAnAutomaticShelterGoesAroundAnInnerEvacuationWithAnAlarm(t *testing.T) {
	s := start(t, "")
	s.fire("fire", fireInScience).Expect(201)
	s.submit(tornado, "sent main")
	s.director.Get("/alerts/1").Expect(200, `"state":"active"`)
	s.Contains(s.alarms(), "It left the Evacuate at Science Building (alert 1) in force.")
}

func TestAPanicButtonPressedAfterItsLockdownWasReplacedSendsALockdown(t *testing.T) {
	s := start(t, "")
	s.fire("panic", "").Expect(201)
	s.director.Issue(`{"action": "secure", "zones": ["main"]}`)
	s.fire("panic", "").Expect(200, "joined")
	s.director.Issue(`{"action": "evacuate", "zones": ["science"]}`)
	s.WaitIdle()
	s.fire("panic", "").Expect(201, `"alert":"4"`)
	s.WaitIdle()
	s.LastText("ana", "Lockdown! Science Building.")
	s.fire("panic", "").Expect(200, "joined", `"alert":"4"`)
}
