package intake_test

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/test/captest"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/internal/web/api"
)

var (
	tornado = captest.Message{ID: "t1", Sent: sitetest.StartTime}
	tsunami = captest.Message{ID: "w1", Sent: sitetest.StartTime, Event: "Tsunami Warning"}
)

// submit posts a message, and checks what became of it: each outcome, with its zones if it was sent or offered.
func (s site) submit(m captest.Message, want string) {
	s.T.Helper()
	answer := s.director.Post("/cap", m.XML())
	var got []string
	for _, arrival := range sitetest.Read[api.ArrivalList](answer).Arrivals {
		if got = append(got, string(arrival.Outcome)); arrival.Outcome == "sent" || arrival.Outcome == "offered" {
			got = append(got, arrival.Zones...)
		}
	}
	if strings.Join(got, " ") != want {
		s.T.Fatalf("message %s: want %q, got %s", m.ID, want, answer.Body)
	}
}

func TestATornadoWarningSheltersTheSiteThatItCoversOnce(t *testing.T) {
	s := start(t, "")
	warning := tornado
	warning.Headline = "Seen near the airport"
	warning.AfterInfo = "<info><language>es-US</language><event>Aviso</event><headline>Visto cerca del aeropuerto</headline></info>"
	s.submit(warning, "sent main")
	s.WaitIdle()
	s.Restart(time.Minute)
	s.submit(warning, "ignored")
	s.ExpectTexts("ana", "Shelter! Main Campus. For tornado.")
	s.LastText("ana", "Seen near the airport.")
	s.ExpectTexts("ben", "Visto cerca del aeropuerto.")
	s.ExpectTexts("val")
	s.director.Get("/alerts/1").Expect(200, "CAP rule tornado warning")
}

func TestWhatMayGoLive(t *testing.T) {
	s := start(t, "")
	public, err := url.Parse(s.Config.PublicURL)
	s.Must(err)
	now := sitetest.StartTime
	effective := func(in time.Duration) string {
		return "<effective>" + now.Add(in).Format(time.RFC3339) + "</effective>"
	}
	for name, c := range map[string]struct {
		message captest.Message
		want    string
	}{
		"a Test":                  {captest.Message{Status: "Test"}, "ignored"},
		"an Exercise":             {captest.Message{Status: "Exercise"}, "ignored"},
		"a Draft":                 {captest.Message{Status: "Draft"}, "ignored"},
		"a System message":        {captest.Message{Status: "System"}, "ignored"},
		"an Ack":                  {captest.Message{Type: "Ack"}, "ignored"},
		"a Cancel of nothing":     {captest.Message{Type: "Cancel"}, "ignored"},
		"an all clear":            {captest.Message{InInfo: "<responseType>AllClear</responseType>"}, "ignored"},
		"just expired":            {captest.Message{Sent: now.Add(-45 * time.Minute)}, "ignored"},
		"days old with no expiry": {captest.Message{Sent: now.Add(-25 * time.Hour), NoExpiry: true}, "ignored"},
		"another event":           {captest.Message{Event: "Tornado Warning Test"}, "ignored"},
		"another place":           {captest.Message{Area: captest.Elsewhere}, "ignored"},
		"our own, by host":        {captest.Message{Sender: public.Hostname()}, "ignored"},
		"our own, by name":        {captest.Message{Sender: "Test-College"}, "ignored"},
		"hours old, no expiry":    {captest.Message{Sent: now.Add(-2 * time.Hour), NoExpiry: true}, "offered main"},
		"not yet effective":       {captest.Message{InInfo: effective(10 * time.Minute)}, "offered main"},
		"not public":              {captest.Message{Scope: "Restricted"}, "offered main"},
		"past":                    {captest.Message{InInfo: "<urgency>Past</urgency>"}, "offered main"},
		"worded as canceled":      {captest.Message{Headline: "The warning is canceled"}, "offered main"},
		"no area":                 {captest.Message{Area: " "}, "offered main valley"},
		"codes that we lack":      {captest.Message{Area: captest.Geocode("SAME", "006083")}, "offered main valley"},
	} {
		c.message.ID, c.message.Sent = strings.ReplaceAll(name, " ", "-"), cmp.Or(c.message.Sent, now)
		s.submit(c.message, c.want)
		for _, offer := range s.offers() { // or the next warning would join it
			s.Must(s.Intake.Dismiss(s.Context(), auth.Actor{Name: "dee", Role: auth.Dispatch}, offer.ID))
		}
	}
	s.expectAlerts(0)
	s.submit(captest.Message{ID: "our-clock-is-slow", Sent: now.Add(time.Minute)}, "sent main")
}

func TestNoPublishedSampleGoesLiveYearsLater(t *testing.T) {
	rules := ""
	for _, event := range []string{"Homeland Security Advisory System Update", "Child Abduction", "Blizzard Warning", "Earthquake"} {
		rules += fmt.Sprintf("[[cap.rules]]\nevent = %q\naction = \"advisory\"\nauto = true\n", event)
	}
	s := start(t, rules)
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "cap"), "*.xml"))
	s.Must(err)
	expect(t, "some samples", len(paths) > 0, true)
	for _, path := range paths {
		sample, err := os.ReadFile(path)
		s.Must(err)
		s.director.Post("/cap", string(sample)).Expect(200, `"outcome":"ignored"`)
	}
	expect(t, "the alarms", s.alarms(), "")
}

func TestWhoMaySubmitCAPAndWhatIsRefused(t *testing.T) {
	s := start(t, "")
	for _, role := range []auth.Role{auth.PIO, auth.Admin, auth.Viewer} {
		s.As(role).Post("/cap", tornado.XML()).Expect(403)
	}
	s.Fetch("/api/v1/cap", tornado.XML()).Expect(401)
	dispatch := s.As(auth.Dispatch)
	dispatch.Post("/cap", "").Expect(422)
	dispatch.Post("/cap", "<html/>").Expect(422, "not CAP")
	dispatch.Post("/cap", strings.Repeat("<a>", 50_000)).Expect(422, "nested")
	dispatch.Post("/cap", tornado.XML()+strings.Repeat(" ", cap.MaxAlert)).Expect(413, "1 MiB")
	s.expectAlerts(0)
	dispatch.Post("/cap", tornado.XML()+strings.Repeat(" ", cap.MaxAlert/2)).Expect(200, `"outcome":"sent"`)
	dispatch.Get("/openapi.json").Expect(200, "application/cap+xml")
}

func TestAnUpdateSendsOnlyWhatIsNew(t *testing.T) {
	s := start(t, "")
	watch := tornado
	watch.Event, watch.Headline = "Tornado Watch", "Tornado Watch for [county name]"
	s.submit(watch, "sent main")
	s.NotContains(s.LastText("ana", "Tornado Watch."), "county")

	warning := watch.Then("Update", "t2")
	warning.Event = "Tornado Warning"
	s.submit(warning, "sent main")
	s.WaitIdle()
	s.Restart(time.Minute)
	same := warning.Then("Update", "t3")
	s.submit(same, "joined")
	wider := same.Then("Update", "t4")
	wider.Area = captest.OverBoth
	s.submit(wider, "sent valley")

	s.director.Post("/alerts/2/release", "{}").Expect(200)
	last := wider.Then("Update", "t5")
	last.References[0].Sender = "spelled-differently"
	s.submit(last, "joined")
	s.expectAlerts(3)
}

func TestACancellationPromptsAPersonAndReleasesNothing(t *testing.T) {
	const vtec = "<parameter><valueName>VTEC</valueName><value>/O.CAN.KLOX.TO.W.0001.000000T0000Z-270302T1845Z/</value></parameter>"
	for name, shape := range map[string]func(*captest.Message){
		"a Cancel with no info": func(m *captest.Message) { m.Type, m.NoInfo = "Cancel", true },
		"an AllClear Update":    func(m *captest.Message) { m.InInfo = "<responseType>AllClear</responseType>" },
		"by its headline":       func(m *captest.Message) { m.Headline = "The Tornado Warning has been cancelled" },
		"by its VTEC":           func(m *captest.Message) { m.InInfo = vtec },
		"by another event":      func(m *captest.Message) { m.Event, m.Area = "Tornado Cancellation", "<circle>40,-100 0</circle>" },
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, "")
			s.submit(tornado, "sent main")
			ending := tornado.Then("Update", "t2")
			shape(&ending)
			s.submit(ending, "prompted")
			s.ExpectTexts("val", "Alert 1 STILL STANDS")
			s.ExpectTexts("ana", "Shelter!")
			expect(t, "the alert", s.director.Status("/alerts/1").State, "active")
		})
	}
}

func TestOnlyARealCancelWithdrawsAnOffer(t *testing.T) {
	s := start(t, "")
	s.submit(tsunami, "offered main")
	update := tsunami.Then("Update", "w2")
	s.submit(update, "joined")
	cancel := update.Then("Cancel", "w3")
	cancel.Status = "Test"
	s.submit(cancel, "ignored")
	expect(t, "the offers", len(s.offers()), 1)

	cancel.Status = "Actual"
	s.submit(cancel, "prompted")
	s.director.Post("/offers/1/accept", "{}").Expect(409, "withdrawn")
	s.NotContains(s.alarms(), "Accept or dismiss")
	s.Contains(s.alarms(), "Offer 1 is withdrawn.")
}

func TestAnOfferLapsesWithItsWarning(t *testing.T) {
	s := start(t, "")
	late := tsunami
	late.Sent = late.Sent.Add(-44 * time.Minute)
	s.submit(late, "offered main")
	s.Advance(time.Minute)
	s.director.Post("/offers/1/accept", "{}").Expect(409, "lapsed")
}

func TestMessagesMayComeInAnyOrder(t *testing.T) {
	s := start(t, "")
	cancel := tornado.Then("Cancel", "t3")
	cancel.NoInfo, cancel.Sent = true, cancel.Sent.Add(time.Second)
	s.submit(cancel, "ignored")
	s.Restart(time.Minute)
	s.submit(tornado, "ignored")
	s.submit(tornado.Then("Update", "t2"), "ignored")
	s.expectAlerts(0)

	second := captest.Message{ID: "u1", Sent: sitetest.StartTime}
	s.submit(second.Then("Update", "u2"), "sent main")
	s.submit(second.Then("Update", "u3"), "joined")
	s.submit(second, "ignored")
	s.expectAlerts(1)
}

func TestALockdownAtOneSiteHoldsUpNoWarningAtAnother(t *testing.T) {
	s := start(t, "")
	s.fire("panic", "").Expect(201)
	wide := tornado
	wide.Area = captest.OverBoth
	s.submit(wide, "sent main valley")
	s.ExpectTexts("ana", "Lockdown!")
	s.Contains(strings.Join(s.Texts("val"), "\n"), "Shelter! Valley Center.")
	expect(t, "the offer", s.offers()[0].Title, "Shelter at Main Campus (tornado)")
}

func TestARuleForABuildingUsesItsSitesLocation(t *testing.T) {
	s := start(t, "[[cap.rules]]\nevent = 'Gas'\naction = 'evacuate'\nzones = ['Library']\ndetail = 'Gas leak.'\nauto = true")
	s.submit(captest.Message{ID: "g1", Sent: sitetest.StartTime, Event: "gas", Area: captest.OverBoth}, "sent library")
	s.ExpectTexts("cy", "Evacuate! Library. Gas leak.")
}
