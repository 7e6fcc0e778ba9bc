package intake_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/captest"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const thunderstormRule = `
[[cap.rules]]
event = "Severe Thunderstorm Warning"
action = "shelter"
hazard = "severe thunderstorm"
strategy = "Go indoors"
auto = true
`

// thunderstorm expires 20 minutes before tornado does.
var thunderstorm = captest.Message{
	ID: "s1", Sent: sitetest.StartTime.Add(-20 * time.Minute), Event: "Severe Thunderstorm Warning",
}

var dispatcher = auth.Actor{Name: "dee", Role: auth.Dispatch}

// expectOffers checks the titles of the open offers.
func (s site) expectOffers(want ...string) {
	s.T.Helper()
	offers := s.offers()
	expect(s.T, "the number of offers", len(offers), len(want))
	for i, offer := range offers {
		expect(s.T, "the offer", offer.Title, want[i])
	}
}

func (s site) acknowledgeAlarms() {
	s.T.Helper()
	active, err := s.Alarms.Active()
	s.Must(err)
	for _, alarm := range active {
		s.Must(s.Alarms.Acknowledge(s.Context(), dispatcher, alarm.ID))
	}
}

func TestNobodyIsPromptedUntilTheLastWarningOfAnyKindIsOver(t *testing.T) {
	for name, c := range map[string]struct{ answer, stands string }{
		"the second is not answered": {"", "Alert 1 STILL STANDS"},
		"the second is dismissed":    {"dismiss", "Alert 1 STILL STANDS"},
		"the second is accepted":     {"accept", "Alert 2 STILL STANDS"},
	} {
		for _, order := range [][]captest.Message{{thunderstorm, tornado}, {tornado, thunderstorm}} {
			t.Run(name+" after "+order[0].ID, func(t *testing.T) {
				s := start(t, thunderstormRule)
				s.submit(order[0], "sent main")
				s.submit(order[1], "offered main")
				if c.answer != "" {
					s.director.Post("/offers/1/"+c.answer, "{}")
					s.expectOffers()
				}
				s.Advance(25 * time.Minute)
				s.expectPrompts(0)
				s.Restart(20*time.Minute - time.Second)
				s.expectPrompts(0)
				s.Advance(time.Second)
				s.expectPrompts(1)
				s.Contains(s.alarms(), "The last warning for Main Campus has expired. "+c.stands)
			})
		}
	}
}

func TestACanceledWarningLosesItsOfferWhileAnotherKindContinues(t *testing.T) {
	s := start(t, thunderstormRule)
	s.submit(thunderstorm, "sent main")
	s.submit(tornado, "offered main")
	s.submit(tornado.Then("Cancel", "t2"), "ignored")
	s.expectOffers()
	expect(t, "the alarms", s.alarms(), "")
}

func TestAWarningOfAnotherKindTakesBackThePrompt(t *testing.T) {
	s := start(t, thunderstormRule)
	s.submit(thunderstorm, "sent main")
	s.Advance(30 * time.Minute)
	s.expectPrompts(1)
	s.submit(captest.Message{ID: "t1", Sent: s.Time.Now()}, "offered main")
	s.NotContains(s.alarms(), "STILL STANDS")
	s.Advance(45 * time.Minute)
	s.awaitAlarm("Alert 1 STILL STANDS")
}

func TestAZoneThatIsFreedUnderALiveWarningIsOfferedItsShelter(t *testing.T) {
	issue := func(s site, action, zone string) string {
		return s.director.Issue(`{"action": "` + action + `", "zones": ["` + zone + `"]}`)
	}
	withheldBy := func(action, zone string, answer func(site)) func(site) string {
		return func(s site) string {
			other := issue(s, action, zone)
			s.submit(tornado, "offered main")
			answer(s)
			return other + "/release"
		}
	}
	dismiss := func(s site) { s.Must(s.Intake.Dismiss(s.Context(), dispatcher, 1)) }
	lapse := func(s site) {
		s.Advance(31 * time.Minute)
		s.awaitAlarm("lapsed unsent")
	}
	sent := func(then func(site) string) func(site) string {
		return func(s site) string {
			s.submit(tornado, "sent main")
			return then(s)
		}
	}
	// Each case returns the request that frees the zone.
	for name, prepare := range map[string]func(site) string{
		"withheld by a Lockdown, and dismissed": withheldBy("lockdown", "science", dismiss),
		"withheld by a Secure, and dismissed":   withheldBy("secure", "main", dismiss),
		"withheld, and lapsed":                  withheldBy("evacuate", "main", lapse),
		"withheld, and still on offer":          withheldBy("lockdown", "main", func(site) {}),
		"replaced by a Lockdown":                sent(func(s site) string { return issue(s, "lockdown", "main") + "/release" }),
		"replaced by an Evacuate":               sent(func(s site) string { return issue(s, "evacuate", "main") + "/release" }),
		"released":                              sent(func(site) string { return "/alerts/1/release" }),
		"retracted":                             sent(func(site) string { return "/alerts/1/retract" }),
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, "")
			free := prepare(s)
			s.WaitIdle()
			s.acknowledgeAlarms()
			const stillCovers = "The tornado warning still covers Main Campus, until 03/02/2027 10:45"
			s.director.Post(free+"/preview", "{}").Expect(200, "The tornado warning still covers")
			expect(t, "the alarms after a preview", s.alarms(), "")

			s.director.Post(free, "{}").Expect(200)
			s.expectOffers("Shelter at Main Campus (tornado)")
			s.WaitIdle()
			s.LastText("val", stillCovers, "Accept or dismiss offer")
			s.submit(tornado.Then("Update", "t2"), "joined")
			s.expectOffers("Shelter at Main Campus (tornado)")

			_, err := s.Intake.Accept(s.Context(), dispatcher, s.offers()[0].ID)
			s.Must(err)
			s.WaitIdle()
			s.LastText("ana", "Shelter! Main Campus. For tornado.", "Tornado Warning.")
			s.NotContains(s.alarms(), "still covers")
			s.Advance(46 * time.Minute)
			s.expectPrompts(1)
		})
	}
}

func TestAShelterThatAPersonReleasedIsOfferedOnceAndNeverSentByItself(t *testing.T) {
	s := start(t, "")
	s.submit(tornado, "sent main")
	s.submit(captest.Message{ID: "overlapping", Sent: sitetest.StartTime}, "joined")
	s.director.Post("/alerts/1/release", `{"zones": ["science"]}`).Expect(200)
	s.expectOffers("Shelter at Science Building (tornado)")
	s.Advance(31 * time.Minute)
	s.review()
	s.expectOffers()
	s.submit(tornado.Then("Update", "t2"), "offered science")
	s.Must(s.Intake.Dismiss(s.Context(), dispatcher, 2))
	s.submit(tornado.Then("Update", "t3"), "ignored")
	s.Contains(s.arrivals()[0].Explanation, "Offer 2 was dismissed")
	s.Restart(time.Minute)
	s.review()
	s.expectOffers()
	s.expectAlerts(1)
}

func TestAnUpdateIsOfferedWhenItsShelterHasBeenReplaced(t *testing.T) {
	s := start(t, "")
	s.submit(tornado, "sent main")
	s.director.Issue(`{"action": "lockdown", "zones": ["main"]}`)
	s.expectOffers()
	s.submit(tornado.Then("Update", "t2"), "offered main")
	s.submit(tornado.Then("Update", "t3"), "joined")
}

func TestALessSevereActionInPlaceOfTheShelterBringsAnOffer(t *testing.T) {
	s := start(t, "")
	s.submit(tornado, "sent main")
	s.director.Issue(`{"action": "secure", "zones": ["main"]}`)
	s.expectOffers("Shelter at Main Campus (tornado)")
}

func TestNothingIsOfferedWhereTheShelterReturnsOrNoWarningIsLive(t *testing.T) {
	s := start(t, "")
	s.submit(tornado, "sent main")
	for _, body := range []string{`{"action": "evacuate", "zones": ["science"]}`, `{"action": "secure", "zones": ["valley"]}`} {
		other := s.director.Issue(body)
		s.submit(tornado.Then("Update", other), "joined")
		s.NotContains(s.director.Post(other+"/release/preview", "{}").Expect(200).Body, "still covers")
		s.director.Post(other+"/release", "{}").Expect(200)
	}
	s.Advance(46 * time.Minute)
	s.NotContains(s.director.Post("/alerts/1/release/preview", "{}").Expect(200).Body, "still covers")
	s.director.Post("/alerts/1/release", "{}").Expect(200)
	s.expectOffers()
}

func TestNoSecondShelterIsSentAfterAFeedOutage(t *testing.T) {
	at := func(id string, minutes time.Duration) captest.Message {
		return captest.Message{ID: id, Sent: sitetest.StartTime.Add(minutes * time.Minute)}
	}
	extension := at("t2", 40)
	extension.Type, extension.References = "Update", []captest.Message{tornado}
	for name, c := range map[string]struct {
		fails bool
		next  captest.Message
	}{
		"empty, and then the same message":      {false, tornado},
		"empty, and then its update":            {false, tornado.Then("Update", "t2")},
		"empty, and then an overlapping one":    {false, at("u1", 1)},
		"empty, and then an update of one lost": {false, at("lost", 1).Then("Update", "u2")},
		"down, and then its update":             {true, extension},
		"down, and then an overlapping one":     {true, at("u1", 40)},
		"down, and then an update of one lost":  {true, at("lost", 48).Then("Update", "u2")},
	} {
		t.Run(name, func(t *testing.T) {
			s, b := startFeedServer(t, embedded(tornado))
			if b.publish(); c.fails {
				b.set(func() { b.status = http.StatusServiceUnavailable })
				s.Time.Advance(50 * time.Minute)
			}
			s.pollAgain()
			s.pollAgain()
			s.awaitAlarm("Alert 1 STILL STANDS")

			b.set(func() { b.status = 0 })
			b.publish(embedded(c.next))
			s.pollAgain()
			s.expectAlerts(1)
			s.expectOffers()
			s.NotContains(s.alarms(), "STILL STANDS")
			s.Contains(s.alarms(), "Do NOT give the All Clear")

			s.Time.Advance(time.Hour)
			s.awaitAlarm("Alert 1 STILL STANDS")
			s.NotContains(s.alarms(), "Do NOT give the All Clear")
		})
	}
}

func TestAnOfferComesBackWithAWarningThatLeftItsFeed(t *testing.T) {
	s, b := startFeedServer(t, embedded(tsunami))
	b.publish()
	s.pollAgain()
	s.pollAgain()
	s.expectOffers()
	b.publish(embedded(tsunami))
	s.pollAgain()
	s.expectOffers("Shelter at Main Campus (tsunami)")
}

func TestAnUpdateExtendsItsWarningsOffer(t *testing.T) {
	s := start(t, "")
	first := tsunami
	first.Sent = first.Sent.Add(-40 * time.Minute)
	s.submit(first, "offered main")
	update := first.Then("Update", "w2")
	update.Sent = s.Time.Now()
	s.submit(update, "joined")
	s.Advance(10 * time.Minute)
	s.director.Post("/offers/1/accept", "{}").Expect(200)
}

func TestANewWarningAtOneSiteLeavesThePromptForAnother(t *testing.T) {
	s := start(t, "")
	wide := tornado
	wide.Area = captest.OverBoth
	s.submit(wide, "sent main valley")
	s.Advance(50 * time.Minute)
	s.awaitAlarm("The last warning for Main Campus, Valley Center has expired")
	next := captest.Message{ID: "next", Sent: s.Time.Now()}
	s.director.Post("/cap", next.XML()).Expect(200, `"outcome":"sent"`)
	s.Contains(s.alarms(), "The last warning for Valley Center", "Alert 1 STILL STANDS")
	s.NotContains(s.alarms(), "for Main Campus")
}
