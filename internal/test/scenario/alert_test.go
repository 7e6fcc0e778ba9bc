package scenario

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	lockdownScience = `{"action": "lockdown", "zones": ["science"], "detail": "There is an active shooter."}`
	secureMain      = `{"action": "secure", "zones": ["main"]}`
	evacuateScience = `{"action": "evacuate", "zones": ["science"]}`
	holdLibrary     = `{"action": "hold", "zones": ["library"]}`
)

// start returns a site and an API client with the director role.
func start(t *testing.T, options sitetest.Options) (*sitetest.Site, sitetest.Client) {
	t.Helper()
	t.Parallel()
	s := sitetest.Start(t, options)
	return s, s.As(auth.Director)
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

// spoken returns what the speakers of one zone have said.
func spoken(s *sitetest.Site, zone string) (texts []string) {
	for _, announcement := range s.PA.Announcements() {
		if announcement.Zone == zone {
			texts = append(texts, announcement.Text)
		}
	}
	return texts
}

func TestLockdownReachesPhonesInboxesAndSpeakers(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	const text = "Lockdown! Science Building. Locks, Lights, Out of Sight! There is an active shooter."

	sent := sitetest.Read[api.Sent](s.As(auth.Dispatch).Post("/alerts", lockdownScience).Expect(http.StatusCreated))
	expect(t, "the text", sent.Text, text)
	s.ExpectTexts("ana", text)
	s.ExpectTexts("ben", "Cierre de emergencia")
	s.Contains(s.Relay.MailsTo("ana@example.edu")[0].Text, text)
	expect(
		t,
		"the PA",
		strings.Join(spoken(s, "science"), "|"),
		"Lockdown! Locks, Lights, Out of Sight! There is an active shooter.",
	)
	for _, one := range s.Carrier.Texts() {
		expect(t, "segments", one.Segments, 1)
	}

	status := client.Status("/alerts/" + sent.ID)
	expect(t, "recipients", status.Recipients, 5)
	d := status.Deliveries
	expect(t, "deliveries", [4]api.Tally{d.SMS, d.Email, d.PA, d.Voice}, [4]api.Tally{{Delivered: 5}, {Sent: 5}, {Sent: 1}, {}})
	expect(t, "the follow-up", status.FollowUpDue, sitetest.StartTime.Add(15*time.Minute))

	entries := sitetest.Read[api.EntryList](client.Get("/journal?subject=alert/" + sent.ID)).Entries
	expect(t, "the journal", entries[0].Actor+" "+string(entries[0].Event), "test dispatch alert.issued")
	_, err := journal.Verify(s.DB)
	s.Must(err)
}

func TestWhoHearsIt(t *testing.T) {
	cases := []struct{ name, body, people, speakers string }{
		{"an action reaches the whole site, and people with no zone", evacuateScience, "ana ben cy dee zed", "science"},
		{"a Hold reaches only its members", holdLibrary, "cy", "library"},
		{"people with no zone are at a site under Hold", `{"action": "hold", "zones": ["valley"]}`, "val zed", "valley"},
		{"PA sounds in the zones inside those named", secureMain, "ana ben cy dee zed", "library main science"},
		{"the sender can narrow it", `{"action": "secure", "zones": ["science"], "reach": "members"}`, "ana ben", "science"},
		{"the sender can widen a Hold", `{"action": "hold", "zones": ["library"], "reach": "site"}`, "ana ben cy dee zed", "library"},
		{"or reach every site", `{"action": "secure", "zones": ["valley"], "reach": "everyone"}`, "ana ben cy dee val zed", "valley"},
		{"a zone may be named in any case", `{"action": "HOLD", "zones": ["science building"]}`, "ana ben", "science"},
		{"channels can be chosen", `{"action": "hold", "zones": ["library"], "channels": ["pa"]}`, "", "library"},
		{"an advisory keeps off the PA", `{"advisory": true, "detail": "Lot 2 is shut.", "zones": ["valley"]}`, "val zed", ""},
		{"an advisory can go to a group", `{"advisory": true, "detail": "Payroll is late.", "groups": ["Staff"]}`, "ana cy", ""},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s, client := start(t, sitetest.Options{})
			client.Issue(c.body)
			s.WaitIdle()
			var people, speakers []string
			for _, person := range sitetest.DefaultRoster() {
				if len(s.Texts(person.ID)) > 0 {
					people = append(people, person.ID)
				}
			}
			for _, announcement := range s.PA.Announcements() {
				speakers = append(speakers, announcement.Zone)
			}
			expect(t, "who was texted", strings.Join(slices.Sorted(slices.Values(people)), " "), c.people)
			expect(t, "what sounded", strings.Join(slices.Sorted(slices.Values(speakers)), " "), c.speakers)
		})
	}
}

func TestBadRequestsSendNothing(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	long := strings.Repeat("Stay away from the windows. ", 6)
	cases := []struct{ body, words string }{
		{`{"action": "lockdown"}`, "no zone never means everyone"},
		{`{"action": "lockdown", "zones": []}`, "names no zone"},
		{`{"action": "lockdown", "zones": ["science", "sceince"]}`, "use one of main, science"},
		{`{"zones": ["main"]}`, "no action"},
		{`{"action": "lockout", "zones": ["main"]}`, "retired"},
		{`{"action": "shelter", "zones": ["main"]}`, "needs a hazard"},
		{`{"action": "shelter", "hazard": "bees", "zones": ["main"]}`, "no usual strategy"},
		{`{"action": "lockdown", "then": [{"action": "secure"}], "zones": ["main"]}`, "outside doors"},
		{`{"action": "lockdown", "zones": ["main"], "detail": "Shooter at {LOCATION}."}`, "{LOCATION}"},
		{`{"action": "evacuate", "zones": ["main"], "destination": "[building name]"}`, "[building name]"},
		{`{"action": "lockdown", "zones": ["main"], "detail": "` + long + `"}`, "override"},
		{`{"action": "lockdown", "zones": ["main"], "dril": true}`, "body.dril"},
		{`{"action": "lockdown", "zones": ["main"], "channels": ["fax"]}`, "not a channel"},
		{`{"action": "lockdown", "zones": ["main"], "channels": ["voice"]}`, "No phone rings"},
		{`{"action": "lockdown", "zones": ["main"], "groups": ["staff"]}`, "remove the groups"},
		{`{"advisory": true, "detail": "Hello.", "groups": ["staff", "stuff"]}`, "stuff"},
		{`{"template": "closure", "zones": ["main"]}`, "blank"},
		{`{"template": "nope", "zones": ["main"]}`, "closure"},
		{`{"action": `, "JSON"},
	}
	for _, c := range cases {
		answer := client.Post("/alerts", c.body).Expect(http.StatusUnprocessableEntity, c.words)
		expect(t, "the content type", answer.Header.Get("Content-Type"), "application/problem+json")
	}
	client.Post("/alerts", `{"detail": "`+strings.Repeat("x", 1<<17)+`"}`).Expect(http.StatusRequestEntityTooLarge, "64 KiB")
	client.Get("/alerts/1").Expect(http.StatusNotFound)
	client.Get("/alerts/one").Expect(http.StatusNotFound)
	s.ExpectTexts("dee")
}

func TestALongMessageGoesWithARecordedReason(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	body := `{"action": "secure", "zones": ["main"], "detail": "` + strings.Repeat("Stay away from the windows. ", 6) + `"`

	preview := sitetest.Read[api.Preview](client.Post("/alerts/preview", body+"}"))
	if preview.Words <= 27 || preview.Points <= 3 || preview.Recipients != 5 || len(preview.Objections) == 0 {
		t.Fatalf("the preview is %+v", preview)
	}
	s.ExpectTexts("dee")

	client.Issue(body + `, "override": "Police wording"}`)
	s.ExpectTexts("dee", preview.Text)
	client.Get("/journal?subject=alert/1").Expect(http.StatusOK, `"override":"Police wording"`)
}

func TestChainsAndTemplates(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	client.Issue(`{"action": "evacuate", "destination": "the hallway",
		"then": [{"action": "shelter", "hazard": "tornado"}], "zones": ["library"]}`)
	s.LastText("cy", "Evacuate! Library. To the hallway. Shelter! For tornado. Go to the shelter area.")

	quake := s.As(auth.PIO).Issue(`{"template": "earthquake", "zones": ["valley"]}`)
	s.LastText("val", "Shelter! Valley Center. For earthquake. Drop, cover and hold.")
	expect(t, "the action", client.Status(quake).Action, "shelter")

	holding := s.As(auth.PIO).Issue(`{"template": "holding", "zones": ["valley"]}`)
	expect(t, "the state of the action after an advisory", client.Status(quake).State, "active")
	client.Post(holding+"/release", `{}`).Expect(http.StatusConflict, "advisory")
	s.WaitIdle()
	client.Post(holding+"/retract", `{}`).Expect(http.StatusOK)
	s.LastText("val", "False alarm", "Shelter is still in force")
}

func TestARepeatSendsOnce(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	var clicks sync.WaitGroup
	for range 8 {
		clicks.Go(func() { expect(t, "a double click", client.Issue(secureMain), "/alerts/1") })
	}
	clicks.Wait()

	keyed := client
	keyed.Key = "cad-1187"
	first := keyed.Issue(`{"action": "secure", "zones": ["valley"]}`)
	s.WaitIdle()
	s.Restart(time.Hour)
	expect(t, "the same key after a restart", keyed.Issue(`{"action": "secure", "zones": ["valley"]}`), first)
	keyed.Post("/alerts", lockdownScience).Expect(http.StatusUnprocessableEntity, "different request")

	client.Post(first+"/release", `{}`).Expect(http.StatusOK)
	client.Post(first+"/release", ``).Expect(http.StatusOK, "only once")
	s.ExpectTexts("dee", "Secure!")
	s.ExpectTexts("val", "Secure!", "All Clear")
}

func TestADrillSaysSoFirstEverywhere(t *testing.T) {
	people := sitetest.DefaultRoster()
	people[2].PrefersVoice, people[3].PrefersVoice = true, true
	s, client := start(t, sitetest.Options{People: people})

	drill := client.Issue(`{"action": "evacuate", "zones": ["science"], "drill": true}`)
	s.WaitIdle()
	client.Post(drill+"/updates", `{"detail": "Use the east stairs."}`).Expect(http.StatusCreated)
	s.WaitIdle()
	client.Post(drill+"/resend", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	client.Post(drill+"/release", `{}`).Expect(http.StatusOK)
	s.WaitIdle()

	output := append(spoken(s, "science"), s.Reply("ana", "RED"), s.Reply("ben", "ROJO"))
	for _, text := range s.Carrier.Texts() {
		output = append(output, text.Body)
	}
	for _, call := range s.Carrier.Calls() {
		output = append(output, call.Spoken)
	}
	for _, mail := range s.Relay.Mails() {
		output = append(output, mail.Subject, mail.Text)
	}
	expect(t, "the number of pages, answers, texts, calls, subjects and bodies", len(output), 3+2+4*(5+2+5+5))
	for _, words := range output {
		if !strings.HasPrefix(words, "DRILL") {
			t.Errorf("%q does not begin with DRILL", words)
		}
	}
}

func TestQuietHoursHoldBackOnlyDrills(t *testing.T) {
	s, client := start(t, sitetest.Options{Start: sitetest.StartTime.Add(-5*time.Hour - 15*time.Minute)})
	client.Post("/alerts", `{"action": "hold", "zones": ["library"], "drill": true}`).Expect(http.StatusConflict, "quiet hours")
	client.Issue(`{"action": "hold", "zones": ["valley"], "drill": true, "override": "Night shift drill"}`)
	client.Issue(holdLibrary)
	s.ExpectTexts("cy", "Hold!")
	s.ExpectTexts("val", "DRILL")
}

func TestWithNoPublicURLItStillSends(t *testing.T) {
	s, client := start(t, sitetest.Options{NoPublicURL: true})
	alert := client.Issue(holdLibrary)
	s.NotContains(s.LastText("cy", "Hold!"), "Reply")
	s.NotContains(s.Relay.Mails()[0].Text, "http")
	s.Contains(s.Logged(), "replies are off")
	expect(t, "the texts", client.Status(alert).Deliveries.SMS, api.Tally{Sent: 1})
}
