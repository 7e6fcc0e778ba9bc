package scenario

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
)

func previewOf(client sitetest.Client, request string) api.Preview {
	return sitetest.Read[api.Preview](client.Post("/alerts/preview", request).Expect(http.StatusOK))
}

func workloadOn(preview api.Preview, channel notify.Kind) api.Workload {
	return preview.Channels[slices.IndexFunc(preview.Channels, func(l api.Workload) bool { return l.Channel == channel })]
}

// describeOutcomes writes each outcome as zone:before>after.
func describeOutcomes(outcomes []api.ZoneOutcome) string {
	var words []string
	for _, o := range outcomes {
		words = append(words, o.Zone+":"+string(o.Before.Action)+o.Before.Alert+">"+string(o.After.Action)+o.After.Alert)
	}
	return strings.Join(words, " ")
}

func TestAPreviewHasTheVeryTextsThatAreThenSent(t *testing.T) {
	const (
		lockScience = `{"action": "lockdown", "zones": ["science"]}`
		lockLibrary = `{"action": "lockdown", "zones": ["library"]}`
		fireLibrary = `{"action": "evacuate", "zones": ["library"], "detail": "There is a fire on the second floor."}`
	)
	for name, requests := range map[string][]string{
		"a Lockdown of one building":      {lockScience},
		"a second Lockdown":               {lockScience, lockLibrary},
		"Secure around a Lockdown":        {lockScience, secureMain},
		"a fire beside a Lockdown":        {lockScience, fireLibrary},
		"a Lockdown beside a fire":        {fireLibrary, lockScience},
		"a Lockdown ended on purpose":     {lockScience, `{"action": "evacuate", "zones": ["main"], "replace": ["1"]}`},
		"an advisory to two sites":        {lockScience, `{"advisory": true, "detail": "No buses.", "zones": ["main", "valley"]}`},
		"an advisory to a group":          {lockScience, `{"advisory": true, "detail": "Buses are late.", "groups": ["staff"]}`},
		"a Hold beside a Lockdown":        {lockScience, holdLibrary},
		"a drill that goes to every site": {lockScience, `{"action": "hold", "zones": ["valley"], "drill": true, "reach": "everyone"}`},
	} {
		t.Run(name, func(t *testing.T) {
			s, _ := start(t, sitetest.Options{})
			director, last := s.As(auth.Director), requests[len(requests)-1]
			for _, earlier := range requests[:len(requests)-1] {
				director.Issue(earlier)
				s.WaitIdle()
			}
			before := len(s.Carrier.Texts())
			preview := previewOf(director, last)
			alert := director.Issue(last)
			s.WaitIdle()

			texts, segments := workloadOn(preview, notify.SMS), 0
			sent := s.Carrier.Texts()[before:]
			count := func(versions []api.Version) (n int) {
				for _, text := range sent {
					if slices.ContainsFunc(versions, func(v api.Version) bool { return v.Channel == notify.SMS && v.Text == text.Body }) {
						n++
					}
				}
				return n
			}
			usual := texts.Messages
			for _, variant := range texts.Variants {
				expect(t, variant.Recipients, count(variant.Versions), variant.Messages)
				usual -= variant.Messages
			}
			if got := count(preview.Versions); got < usual { // a variant may have the usual wording in one language
				t.Errorf("%d texts have the usual wording, want %d", got, usual)
			}
			for _, text := range sent {
				segments += gsm.Segments(text.Body)
			}
			expect(t, "texts", len(sent), texts.Messages)
			expect(t, "segments", segments, texts.Segments)
			deliveries := director.Status(alert).Deliveries
			expect(t, "texts held back", deliveries.SMS.Cancelled, texts.Withheld)
			expect(t, "emails", deliveries.Email.Sent, workloadOn(preview, notify.Email).Messages)
		})
	}
}

func TestAPreviewSaysWhatWillBeInForceAndWhoNeedsTheDirector(t *testing.T) {
	s, _ := start(t, sitetest.Options{})
	client := s.As(auth.Dispatch)
	const lockdown = `{"action": "lockdown", "zones": ["science", "valley"]}`
	first := previewOf(client, lockdown)
	expect(t, "outcomes", describeOutcomes(first.Outcomes), "science:>lockdown valley:>lockdown")
	outside := workloadOn(first, notify.Email).Variants[0]
	s.Contains(outside.Recipients+outside.Versions[0].Text, "Those outside Science Building", "stay away from it")
	client.Issue(lockdown)

	around := previewOf(client, secureMain)
	expect(t, "outcomes", describeOutcomes(around.Outcomes), "main:>secure science:lockdown1>lockdown1")
	expect(t, "where it would end", strings.Join(around.Inner[0].Places, ";"), "Science Building")
	expect(t, "replaced", around.Inner[0].Replaced, false)
	hiding := workloadOn(around, notify.SMS).Variants[0]
	expect(t, "those hiding", hiding.Messages, 2)
	expect(t, "their own instruction is first", hiding.OwnInstruction, true)

	const replacing = `{"template": "civil-disturbance", "zones": ["main"], "replace": ["1"],
		"blanks": [{"name": "area", "value": "the gate"}]}`
	replaced := previewOf(client, replacing)
	expect(t, "outcomes", describeOutcomes(replaced.Outcomes), "main:>secure science:lockdown1>secure")
	expect(t, "replaced", replaced.Inner[0].Replaced, true)
	expect(t, "dispatch needs the director", replaced.NeedsDirector, "")
	s.Contains(previewOf(s.As(auth.PIO), replacing).NeedsDirector, "would replace the Lockdown")
}

func TestTheTimeEstimateCountsWhatIsAddedToATextDuringALockdown(t *testing.T) {
	s, client := start(t, slowCarrier)
	const fire = `{"action": "evacuate", "zones": ["library"], "detail": "There is a fire on the second floor."}`
	alone := workloadOn(previewOf(client, fire), notify.SMS)
	client.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	beside := workloadOn(previewOf(s.As(auth.Dispatch), fire), notify.SMS)
	if beside.Segments <= alone.Segments || beside.Seconds != beside.Segments {
		t.Errorf("at a segment a second, it is %+v alone and %+v beside a Lockdown", alone, beside)
	}
}

func TestAReleaseAndARetractionCanBePreviewed(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	director := s.As(auth.Director)
	alert := client.Issue(secureMain)
	s.WaitIdle()
	s.As(auth.Dispatch).Post(alert+"/release/preview", `{}`).Expect(http.StatusForbidden)
	director.Post(alert+"/release/preview", `{"zones": []}`).Expect(http.StatusUnprocessableEntity)
	retraction := sitetest.Read[api.EndPreview](client.Post(alert+"/retract/preview", `{}`).Expect(http.StatusOK, "False alarm"))
	expect(t, "outcomes", describeOutcomes(retraction.Outcomes), "main:secure1>")

	const library = `{"zones": ["library"]}`
	release := sitetest.Read[api.EndPreview](director.Post(alert+"/release/preview", library).Expect(http.StatusOK))
	expect(t, "outcomes", describeOutcomes(release.Outcomes), "main:secure1>secure1 library:secure1>")
	s.ExpectTexts("cy", "Secure!")
	director.Post(alert+"/release", library).Expect(http.StatusOK)
	s.ExpectTexts("dee", "Secure!", strings.Replace(release.Text, "All Clear. ", "", 1))
	s.ExpectTexts("cy", "Secure!", strings.Replace(release.Text, "Get inside. Lock outside doors. ", "", 1))
	expect(t, "kind", string(client.Status(alert).FollowUps[0].Kind), "partial_release")
	client.Get("/openapi.json").Expect(http.StatusOK, `"resend","catch_up","partial_release"`)
}

func TestADiscardedQueueIsNeverSent(t *testing.T) {
	s, client := start(t, threePeople())
	client.Get("/paused-queue").Expect(http.StatusOK, `{"waiting":false,"messages":[]}`)
	alert := client.Issue(secureMain)
	releaseTexts(s, 1)
	s.Restart(time.Hour)
	s.WaitIdle()
	client.Post("/paused-queue/discard", "").Expect(http.StatusOK, "Secure!")
	s.Advance(time.Minute)
	expect(t, "texts", client.Status(alert).Deliveries.SMS, api.Tally{Delivered: 1, Cancelled: 2})
	expect(t, "state", string(client.Status(alert).State), "active")
}
