package scenario

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/respond"
	"github.com/tocsin/tocsin/notify/push"
)

// twelvePeople are p0 to p11, in the order of sending. The first eight are in the Science Building.
func twelvePeople() sitetest.Options {
	options := slowCarrier
	options.Push = true
	for i := range 12 {
		options.People = append(options.People, sitetest.Person(fmt.Sprint("p", i), 200+i, []string{"science", "library"}[i/8]))
	}
	return options
}

// acknowledgeByLink answers with the link in somebody's email.
func acknowledgeByLink(s *sitetest.Site, id string) {
	s.T.Helper()
	delivery, err := db.One[int64](s.DB, `SELECT MIN(id) FROM deliveries WHERE contact_id = ? AND channel = 'email'`, id)
	s.Must(err)
	signer, err := auth.LoadLinkSigner(s.Context(), s.DB, "delivery links")
	s.Must(err)
	if answer := s.Fetch(respond.Prefix+signer.Token(delivery), "answer=safe"); answer.Status >= http.StatusBadRequest {
		s.T.Fatalf("the answer was refused: %s", answer.Body)
	}
}

func textedInOrder(s *sitetest.Site, people []contacts.Person, words ...string) []string {
	return strings.Fields(sequence(s, people, words...))
}

func TestThoseAlreadyReachedAreTextedLastAndNeverSkipped(t *testing.T) {
	options := twelvePeople()
	s, client := start(t, options)
	member, nearby, unconfirmed := s.Enroll("p5"), s.Enroll("p8"), s.Enroll("p7")
	alert := client.Issue(lockdownScience)
	releaseTexts(s, 1)
	s.ExpectPush(unconfirmed, 1)
	s.ConfirmPush(s.ExpectPush(nearby, 1))
	s.ConfirmPush(s.ExpectPush(member, 1))
	acknowledgeByLink(s, "p6")
	s.Restart(0)
	releaseTexts(s, 12)

	order := strings.ReplaceAll(strings.Join(textedInOrder(s, options.People, "Lockdown!"), " "), ":Lockdown", "")
	expect(t, "the order", order, "p0 p1 p2 p3 p4 p7 p9 p10 p11 p5 p6 p8")
	expect(t, "a member's words", s.Texts("p5")[0], s.Texts("p4")[0])
	expect(t, "the words for somebody nearby", s.Texts("p8")[0], s.Texts("p9")[0])
	expect(t, "texts", client.Status(alert).Deliveries.SMS, api.Tally{Delivered: 12})
}

func TestASharedNumberKeepsItsPlace(t *testing.T) {
	options := twelvePeople()
	options.People[6].Phones = options.People[5].Phones
	s, client := start(t, options)
	device := s.Enroll("p5")
	client.Issue(lockdownScience)
	releaseTexts(s, 1)
	s.ConfirmPush(s.ExpectPush(device, 1))
	releaseTexts(s, 11)
	expect(t, "its place", slices.Index(textedInOrder(s, options.People, "Lockdown!"), "p5:Lockdown"), 5)
}

func TestSomebodyAtTheBackStillGetsTheAlertBeforeItsUpdate(t *testing.T) {
	options := twelvePeople()
	s, client := start(t, options)
	sawAlert, sawBoth := s.Enroll("p5"), s.Enroll("p6")
	alert := client.Issue(secureMain)
	releaseTexts(s, 1)
	s.ConfirmPush(s.ExpectPush(sawAlert, 1))
	s.ConfirmPush(s.ExpectPush(sawBoth, 1))
	client.Post(alert+"/updates", `{"detail": "Police came."}`).Expect(http.StatusCreated)
	s.WaitUntil("the update is listed", func() bool { return !client.Status(alert).FollowUps[0].Listing })
	s.ConfirmPush(s.ExpectPush(sawBoth, 2, "Police came."))
	releaseTexts(s, 24)

	order := textedInOrder(s, options.People, "Police", "Secure!")
	for _, person := range options.People {
		if first := slices.Index(order, person.ID+":Secure"); first < 0 || slices.Index(order, person.ID+":Police") < first {
			t.Errorf("%s did not get the alert and then its update: %v", person.ID, order)
		}
	}
	expect(t, "the last two", fmt.Sprint(order[22:]), "[p6:Secure p6:Police]")
}

func TestAPushReachesSomebodyOnlyOnceTheirDeviceConfirms(t *testing.T) {
	s, client := start(t, sitetest.Options{Push: true, People: twelvePeople().People[:2]})
	first, second := s.Enroll("p0"), s.Enroll("p1")
	alert := client.Issue(`{"action": "secure", "zones": ["main"], "channels": ["push"]}`)
	s.WaitIdle()
	client.Get(alert+"/reach").Expect(http.StatusOK, `"reached":0`, `"any_channel":{"p50":null,`)
	s.Advance(7 * time.Second)
	s.ConfirmPush(s.ExpectPush(first, 1))
	client.Get(alert+"/reach").Expect(http.StatusOK, `"reached":1`, `"without_email":{"p50":7,"p90":null,"p99":null}`)
	s.Advance(time.Minute)
	s.ConfirmPush(s.ExpectPush(second, 1))
	client.Get(alert+"/reach").Expect(http.StatusOK, `"any_channel":{"p50":7,"p90":67,"p99":67}`)
}

func TestEmailCountsAsReachedOnlyByAnyChannel(t *testing.T) {
	s, client := start(t, sitetest.Options{People: twelvePeople().People[:2]})
	alert := client.Issue(`{"action": "secure", "zones": ["main"], "channels": ["email"]}`)
	s.Advance(30 * time.Second)
	acknowledgeByLink(s, "p1")
	client.Get(alert+"/reach").Expect(http.StatusOK,
		`"any_channel":{"p50":0,"p90":0,"p99":0}`, `"without_email":{"p50":30,"p90":null,"p99":null}`)
}

func TestAForecastCountsPeopleAndPromisesNobodyWhoHasNoAddress(t *testing.T) {
	options := twelvePeople()
	options.People[0].Phones = nil
	s, client := start(t, options)
	for range 6 {
		s.Enroll("p1")
	}
	forecast := func(channels string) string {
		return client.Post("/alerts/preview", `{"action": "secure", "zones": ["main"], "channels": [`+channels+`]}`).
			Expect(http.StatusOK).Body
	}
	s.Contains(forecast(`"push"`), `"any_channel":{"p50":null,`, "best case")
	s.Contains(forecast(`"sms"`), `"without_email":{"p50":6,"p90":10.8,"p99":null}`)
	s.NotContains(forecast(`"pa"`), "forecast")
}

// timeToReach99 sends a Secure by text and push at 3 texts a second, on the fake clock. It returns the seconds
// to reach 99% of people, as measured and as forecast. Every enrolled device confirms 10 seconds after the alert.
func timeToReach99(t testing.TB, people, enrolled int) (measured, forecast float64) {
	options := sitetest.Options{SegmentsPerSecond: 3, Push: true}
	for i := range people {
		options.People = append(options.People, sitetest.Person(fmt.Sprint("p", i), i, "main"))
	}
	s := sitetest.Start(t, options)
	defer s.Close()
	var devices []*pushsim.Device
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(people)[:enrolled] {
		devices = append(devices, s.Enroll(options.People[i].ID))
	}
	const request = `{"action": "secure", "zones": ["main"], "channels": ["sms", "push"]}`
	client := s.As(auth.Director)
	forecast = *sitetest.Read[api.Preview](client.Post("/alerts/preview", request)).Forecast.WithoutEmail.P99
	alert := client.Issue(request)
	s.WaitUntil("all are listed", func() bool { return !client.Status(alert).Listing })
	// The clock moves by one text's turn, and then waits for that text, so a slow machine changes nothing.
	sent := 1
	sendTexts := func(count int) {
		for range count {
			s.Time.Advance(339 * time.Millisecond) // the sender keeps 1.6% under its allowance
			sent++
			s.Must(s.Carrier.WaitTexts(s.Context(), sent))
		}
	}
	s.Must(s.Carrier.WaitTexts(s.Context(), sent))
	// On a busy machine the push service seems slow, and some pushes wait until the clock moves.
	for range 30 {
		s.WaitUntil("no push is due", func() bool {
			busy, err := outbox.Busy(s.DB, push.Kind, s.Time.Now())
			s.Must(err)
			return !busy
		})
		sendTexts(1)
	}
	for _, device := range devices {
		s.Must(s.PushService.Confirm(s.Context(), s.ExpectPush(device, 1)))
	}
	s.WaitUntil("all are confirmed", func() bool { return client.Status(alert).Deliveries.On(push.Kind).Delivered == enrolled })
	for {
		s.WaitUntil("the texts are recorded", func() bool { return client.Status(alert).Deliveries.SMS.Delivered >= sent })
		reach := sitetest.Read[api.AlertReach](client.Get(alert + "/reach"))
		if reach.AnyChannel.P99 != nil {
			return *reach.AnyChannel.P99, forecast
		}
		sendTexts(people*99/100 - reach.Reached)
	}
}

func TestPushesReach99PercentInAQuarterOfTheTimeAndAsForecast(t *testing.T) {
	testenv.Slow(t, "enrolls hundreds of devices")
	if os.Getenv("TOCSIN_TEST_DATABASE") == "postgres" {
		t.Skip("with two nodes it does not finish within five minutes, and the cause is not yet known")
	}
	t.Parallel()
	const people = 800
	measured, forecast := timeToReach99(t, people, people*8/10)
	if textsAlone := people * 0.99 / 3; measured > textsAlone/4 {
		t.Errorf("it took %.0f s, and texts alone would take %.0f", measured, textsAlone)
	}
	if math.Abs(measured-forecast) > 10 { // the forecast does not allow the devices those seconds
		t.Errorf("it took %.0f s, and the forecast was %.0f", measured, forecast)
	}
}

// BenchmarkTimeToReach reports seconds on the fake clock, so it needs no idle machine.
func BenchmarkTimeToReach(b *testing.B) {
	for _, enrolled := range []int{0, 8000} {
		b.Run(fmt.Sprint("enrolled=", enrolled), func(b *testing.B) {
			for b.Loop() {
				measured, forecast := timeToReach99(b, 10_000, enrolled)
				b.ReportMetric(measured, "seconds-to-99%")
				b.ReportMetric(forecast, "forecast-seconds")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
