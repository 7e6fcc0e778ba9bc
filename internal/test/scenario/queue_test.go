package scenario

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

// slowCarrier is a carrier that takes one segment a second, so that texts queue until the test lets them out.
var slowCarrier = sitetest.Options{SegmentsPerSecond: 1}

// releaseTexts moves the clock until the carrier has had this many texts in all, and they are recorded.
func releaseTexts(s *sitetest.Site, total int) {
	s.T.Helper()
	s.WaitForLeader()
	had := max(len(s.Carrier.Texts()), 1) // the first needs no time to pass
	awaitRecorded(s, had)
	for ; had < total; had++ {
		s.Time.Advance(3 * time.Second)
		awaitRecorded(s, had+1)
	}
}

// awaitRecorded returns once this many texts are delivered, and no other channel has anything left.
func awaitRecorded(s *sitetest.Site, texts int) {
	s.T.Helper()
	s.WaitUntil("the text and all else is recorded", func() bool {
		type counts struct{ Texts, Others int }
		done, err := db.One[counts](s.DB, `
			SELECT COUNT(*) FILTER (WHERE channel = 'sms' AND state = 'delivered'),
			       COUNT(*) FILTER (WHERE channel <> 'sms' AND state IN ('queued', 'sending'))
			FROM deliveries`)
		s.Must(err)
		return done.Texts >= texts && done.Others == 0
	})
}

// sequence names each text that the carrier took by its recipient and one of these words.
func sequence(s *sitetest.Site, people []contacts.Person, words ...string) string {
	var all []string
	for _, text := range s.Carrier.Texts() {
		who := slices.IndexFunc(people, func(p contacts.Person) bool { return p.Phones[0].Number == text.To })
		what := slices.IndexFunc(words, func(word string) bool { return strings.Contains(text.Body, word) })
		all = append(all, people[who].ID+":"+strings.TrimSuffix(words[what], "!"))
	}
	return strings.Join(all, " ")
}

func threePeople() sitetest.Options {
	options := slowCarrier
	options.People = []contacts.Person{
		sitetest.Person("cy", 103, "library"),
		sitetest.Person("dee", 104, "main"),
		sitetest.Person("ana", 101, "science"),
	}
	return options
}

func TestTheOrderOfTexts(t *testing.T) {
	type step struct {
		path, body string
		textsSent  int // texts in all, before the next step
	}
	const closure = `{"advisory": true, "detail": "Lot closed.", "zones": ["main"]}`
	cases := []struct {
		name  string
		steps []step
		want  string
	}{
		{"members come first", []step{{"/alerts", evacuateScience, 3}}, "ana:Evacuate cy:Evacuate dee:Evacuate"},
		{
			"an action overtakes advisories, which still go",
			[]step{{"/alerts", closure, 1}, {"/alerts", evacuateScience, 6}},
			"cy:closed ana:Evacuate cy:Evacuate dee:Evacuate dee:closed ana:closed",
		},
		{
			"a replacement cancels what is queued",
			[]step{{"/alerts", secureMain, 1}, {"/alerts", `{"action": "lockdown", "zones": ["main"]}`, 4}},
			"cy:Secure cy:Lockdown dee:Lockdown ana:Lockdown",
		},
		{
			"replacing in one zone cancels the older only for its members",
			[]step{{"/alerts", secureMain, 1}, {"/alerts", lockdownScience, 5}},
			"cy:Secure ana:Lockdown cy:Lockdown dee:Lockdown dee:Secure",
		},
		{
			"two actions in force both reach everybody, the more severe first",
			[]step{{"/alerts", `{"action": "secure", "zones": ["library"]}`, 1}, {"/alerts", evacuateScience, 6}},
			"cy:Secure ana:Evacuate cy:Evacuate dee:Evacuate dee:Secure ana:Secure",
		},
		{
			"a release goes first to those who had the alert",
			[]step{{"/alerts", evacuateScience, 1}, {"/alerts/1/release", `{}`, 4}},
			"ana:Evacuate ana:released cy:released dee:released",
		},
		{
			"an All Clear that is still queued is dropped only where the Lockdown is",
			[]step{{"/alerts", secureMain, 3}, {"/alerts/1/release", `{}`, 4}, {"/alerts", lockdownScience, 8}},
			"cy:Secure dee:Secure ana:Secure cy:released ana:Lockdown cy:Lockdown dee:Lockdown dee:released",
		},
		{
			"an update waits for the alert itself",
			[]step{{"/alerts", secureMain, 1}, {"/alerts/1/updates", `{"detail": "Police came."}`, 6}},
			"cy:Secure dee:Secure ana:Secure cy:Police dee:Police ana:Police",
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s, client := start(t, threePeople())
			for _, step := range c.steps {
				sitetest.Read[api.Sent](client.Post(step.path, step.body))
				releaseTexts(s, step.textsSent)
			}
			s.WaitIdle()
			got := sequence(s, threePeople().People, "released", "Police", "closed", "Lockdown!", "Evacuate!", "Secure!")
			// Among the second wave, two people's texts may swap; each person's own order is what is promised.
			expect(t, "each person's texts", byPerson(got), byPerson(c.want))
			expect(t, "the first two", fmt.Sprint(strings.Fields(got)[:2]), fmt.Sprint(strings.Fields(c.want)[:2]))
		})
	}
}

func byPerson(texts string) string {
	all := strings.Fields(texts)
	slices.SortStableFunc(all, func(a, b string) int { return strings.Compare(a[:2], b[:2]) })
	return strings.Join(all, " ")
}

func TestARetractionEmptiesTheQueue(t *testing.T) {
	options := slowCarrier
	options.People = manyPeople(300)
	s, client := start(t, options)
	alert := client.Issue(`{"action": "lockdown", "zones": ["main"], "channels": ["sms", "pa"]}`)
	s.WaitUntil("all are listed", func() bool { return !client.Status(alert).Listing })
	releaseTexts(s, 3)

	client.Post(alert+"/retract", `{}`).Expect(http.StatusOK, "False alarm")
	s.WaitUntil("nothing of it is queued", func() bool { return client.Status(alert).Deliveries.SMS.Queued == 0 })
	s.WaitUntil("the retraction is listed", func() bool { return !client.Status(alert).FollowUps[0].Listing })
	expect(t, "the original", client.Status(alert).Deliveries.SMS, api.Tally{Delivered: 3, Cancelled: 297})

	// Those claimed at the moment of retraction may have had it too, for all that it can know.
	owed := client.Status(alert).FollowUps[0].Deliveries.SMS.Queued
	if owed < 3 || owed > 4 {
		t.Fatalf("the retraction is going to %d people, want those 3 and at most the next", owed)
	}
	releaseTexts(s, 3+owed)
	for i, text := range s.Carrier.Texts()[3:] {
		s.Contains(text.Body, "False alarm")
		expect(t, "who is told", text.To, options.People[i].Phones[0].Number)
	}
	s.Contains(spoken(s, "main")[1], "False alarm")
}

func manyPeople(size int) []contacts.Person {
	people := make([]contacts.Person, size)
	for i := range people {
		people[i] = sitetest.Person(fmt.Sprintf("p%d", i), i, "main")
	}
	return people
}

func TestARetractionWaitsForTheTextInFlight(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	hold := s.Carrier.HoldNext(1, twiliosim.BeforeAccepting)
	alert := client.Issue(holdLibrary)
	s.Must(hold.Wait(s.Context(), 1))
	client.Post(alert+"/retract", `{}`).Expect(http.StatusOK)
	client.Issue(`{"action": "hold", "zones": ["valley"]}`)
	s.ExpectText("val", 1, "Hold!")
	hold.Release()
	s.ExpectTexts("cy", "Hold!", "False alarm")
}

func TestCarrierTrouble(t *testing.T) {
	s, client := start(t, threePeopleAtFullSpeed())
	s.Carrier.SetFault(s.Phone("dee"), twiliosim.Invalid)
	s.Carrier.SetFault(s.Phone("cy"), twiliosim.Unreachable)
	s.Carrier.SetCallbacks(twiliosim.CallbacksScrambled)
	s.Relay.Refuse("cy@example.edu")
	alert := client.Issue(secureMain)
	s.Advance(time.Minute)

	status := client.Status(alert)
	expect(t, "texts", status.Deliveries.SMS, api.Tally{Delivered: 1, Failed: 2})
	expect(t, "emails", status.Deliveries.Email, api.Tally{Sent: 2, Failed: 1})
	expect(t, "requests, with no retry of a permanent error", s.Carrier.Requests(), 3)
	client.Get(alert).Expect(http.StatusOK, "the phone is off or out of coverage", "does not exist")
}

func threePeopleAtFullSpeed() sitetest.Options {
	return sitetest.Options{People: threePeople().People}
}

func TestTextsBackOffAndThenGo(t *testing.T) {
	for _, failure := range []twiliosim.Failure{twiliosim.TooManyRequests, twiliosim.ServerError, twiliosim.BadGateway} {
		t.Run(http.StatusText(int(failure)), func(t *testing.T) {
			s, client := start(t, sitetest.Options{})
			s.Carrier.FailNext(2, failure)
			alert := client.Issue(holdLibrary)
			s.WaitIdle()
			expect(t, "it is being retried", client.Status(alert).Troubles[0].Retrying, true)

			s.Advance(250 * time.Millisecond)
			s.Advance(250 * time.Millisecond)
			expect(t, "requests, with the second wait doubled", s.Carrier.Requests(), 2)
			s.Advance(250 * time.Millisecond)
			s.ExpectTexts("cy", "Hold!")
			expect(t, "troubles", len(client.Status(alert).Troubles), 0)
		})
	}
}

func TestADeadRelayDelaysNoText(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	restore := s.Relay.Outage()
	alert := client.Issue(holdLibrary)
	s.ExpectTexts("cy", "Hold!")
	expect(t, "emails", client.Status(alert).Deliveries.Email, api.Tally{Queued: 1})
	restore()
	s.Advance(time.Second)
	expect(t, "emails", client.Status(alert).Deliveries.Email, api.Tally{Sent: 1})
}

func TestARestartFinishesTheJobButAfterALongStopWaitsForDispatch(t *testing.T) {
	s, client := start(t, threePeople())
	alert := client.Issue(secureMain)
	releaseTexts(s, 1)
	s.Restart(time.Minute)
	s.Must(s.Carrier.WaitTexts(s.Context(), 2))
	s.WaitUntil("it is delivered", func() bool { return client.Status(alert).Deliveries.SMS.Delivered == 2 })

	s.Restart(7 * 24 * time.Hour)
	s.WaitIdle()
	expect(t, "texts", client.Status(alert).Deliveries.SMS, api.Tally{Delivered: 2, Queued: 1})
	expect(t, "texts at the carrier", len(s.Carrier.Texts()), 2)
	client.Get("/alarms").Expect(http.StatusOK, "stopped for over 30 minutes")

	paused := sitetest.Read[api.PausedQueue](s.As(auth.Viewer).Get("/paused-queue").Expect(http.StatusOK, "Secure!", `"original"`))
	expect(t, "when it was queued", paused.Messages[0].QueuedAt.Equal(sitetest.StartTime), true)
	s.As(auth.PIO).Post("/paused-queue/send", `{}`).Expect(http.StatusForbidden)
	client.Post("/paused-queue/send", `{}`).Expect(http.StatusOK, `"waiting":true`)
	client.Post("/paused-queue/discard", `{}`).Expect(http.StatusOK, `"waiting":false`)
	s.ExpectTexts("ana", "Secure!")
	s.NotContains(client.Get("/alarms").Body, "stopped for over 30 minutes")
}

func TestALargeAudienceIsListedWhole(t *testing.T) {
	people := manyPeople(700)
	people[1].Phones = people[0].Phones
	s, client := start(t, sitetest.Options{People: people})
	alert := client.Issue(`{"action": "secure", "zones": ["main"], "channels": ["sms"]}`)
	s.WaitIdle()
	expect(t, "texts, with one for the shared number", client.Status(alert).Deliveries.SMS, api.Tally{Delivered: 699})
	expect(t, "texts at the carrier", len(s.Carrier.Texts()), 699)
}
