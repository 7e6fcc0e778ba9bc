package intake_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// The Weather Service's messages about two tornado warnings on March 29, 2022:
//
//	1  21:28  warning 6 for Caldwell, Daviess and DeKalb counties, until 22:00
//	2  21:33  6 is canceled for Caldwell and DeKalb
//	3  21:33  6 continues for Daviess
//	4  21:50  warning 7 for Daviess, Grundy and Harrison, until 22:15
//	5  21:54  6 will expire at 22:00
//	6  22:03  7 continues
//	7  22:14  7 will expire at 22:15, with no references
type tornadoNight struct {
	site
	messages map[int]string
	zone     *time.Location
	// told is each alert, offer and prompt so far, with the minute in which it came.
	told []string
	seen intake.ArrivalID
}

// The captures have no polygons, so these were made up for the test. As in the Service's own
// messages, a cancellation for some counties carries the polygon of what is still warned.
var tornadoPolygons = map[int]string{
	1: "39.70,-94.30 39.95,-94.30 39.95,-93.75 39.70,-93.75",
	2: "39.80,-94.10 39.95,-94.10 39.95,-93.75 39.80,-93.75",
	3: "39.80,-94.10 39.95,-94.10 39.95,-93.75 39.80,-93.75",
	5: "39.80,-94.10 39.95,-94.10 39.95,-93.75 39.80,-93.75",
	4: "39.90,-93.95 40.25,-93.95 40.25,-93.40 39.90,-93.40",
	6: "39.90,-93.95 40.25,-93.95 40.25,-93.40 39.90,-93.40",
	7: "39.90,-93.95 40.25,-93.95 40.25,-93.40 39.90,-93.40",
}

const (
	daviess  = `same = ["029061"], ugc = ["MOC061"]`
	caldwell = `same = ["029025"]`
	grundy   = `ugc = ["MOC079", "MOZ006"]`
)

// startTornadoNight moves the main campus to a place, and the valley far away. edits are more replacements in the settings.
func startTornadoNight(t *testing.T, place, more string, edits ...string) *tornadoNight {
	t.Helper()
	n := &tornadoNight{messages: make(map[int]string), zone: time.FixedZone("CDT", -5*3600)}
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "cap/nws-tornado"), "*.xml"))
	expect(t, "the samples", fmt.Sprint(len(paths), err), "7 <nil>")
	s := sitetest.Start(t, sitetest.Options{Sections: settings + more, Start: n.time("21:27")})
	for i, path := range paths {
		raw, err := os.ReadFile(path)
		s.Must(err)
		n.messages[i+1] = string(raw)
		if strings.Contains(place, "location") {
			n.messages[i+1] = strings.Replace(string(raw), "</areaDesc>", "</areaDesc><polygon>"+tornadoPolygons[i+1]+"</polygon>", 1)
		}
	}
	text, err := os.ReadFile(s.SettingsFile)
	s.Must(err)
	edits = append(edits, "location = [34.944, -120.421]", place, "[34.672, -120.451]", `[34.672, -120.451], same = ["006083"]`)
	s.Must(os.WriteFile(s.SettingsFile, []byte(strings.NewReplacer(edits...).Replace(string(text))), 0o600))
	s.Restart(0)
	n.site = site{s, s.As(auth.Director)}
	return n
}

func (n *tornadoNight) time(clock string) time.Time {
	at, _ := time.ParseInLocation("2006-01-02 15:04", "2022-03-29 "+clock, n.zone)
	return at
}

// runUntil moves the clock a minute at a time, so that a prompt that comes early or late shows in told.
func (n *tornadoNight) runUntil(end time.Time) {
	for n.note(); n.Time.Now().Before(end); n.note() {
		n.Time.Advance(time.Minute)
	}
}

func (n *tornadoNight) note() {
	if len(n.Leader.CAPFeeds) > 0 {
		n.awaitPoll()
	}
	n.review()
	for _, arrival := range slices.Backward(n.arrivals()) {
		if arrival.ID > n.seen && arrival.Outcome != intake.Ignored && arrival.Outcome != intake.Joined {
			n.told = append(n.told, fmt.Sprint(arrival.Outcome, " ", arrival.At.In(n.zone).Format("15:04")))
		}
		n.seen = max(n.seen, arrival.ID)
	}
}

// post submits messages in the order given, none before its own time.
func (n *tornadoNight) post(numbers ...int) {
	for _, number := range numbers {
		alert, err := cap.Read([]byte(n.messages[number]))
		n.Must(err)
		n.runUntil(alert.Sent)
		n.director.Post("/cap", n.messages[number]).Expect(200)
	}
}

func (n *tornadoNight) expectTold(want string) {
	n.T.Helper()
	n.runUntil(n.time("22:30"))
	expect(n.T, "what was done", strings.Join(n.told, ", "), want)
}

// review does at once what the timer is about to do, so that a test can show that it prompts nobody.
func (s site) review() {
	s.T.Helper()
	_, err := s.Leader.CAPRules.Review(s.Context())
	s.Must(err)
}

func TestRealTornadoWarningsAtCampusesInAndOutOfThem(t *testing.T) {
	const bothWarnings, firstOnly = "sent 21:28, prompted 22:15", "sent 21:28, prompted 22:00"
	const canceledEarly, secondOnly = "sent 21:28, prompted 21:33", "sent 21:50, prompted 22:15"
	for name, c := range map[string]struct{ place, want string }{
		"Daviess County":                     {daviess, bothWarnings},
		"Caldwell County":                    {caldwell, canceledEarly},
		"Grundy County":                      {grundy, secondOnly},
		"across a county line":               {`same = ["029025", "029061"]`, bothWarnings},
		"another county":                     {`same = ["029095"]`, ""},
		"in both polygons":                   {"location = [39.92, -93.85], " + daviess, bothWarnings},
		"in both polygons, with no codes":    {"location = [39.92, -93.85]", bothWarnings},
		"in the first polygon":               {"location = [39.85, -94.0], " + daviess, firstOnly},
		"in the first, with no codes":        {"location = [39.85, -94.0]", firstOnly},
		"in the second polygon":              {"location = [40.1, -93.85], " + daviess, secondOnly},
		"in the canceled part":               {"location = [39.74, -94.1], " + caldwell, canceledEarly},
		"in the canceled part, with no code": {"location = [39.74, -94.1]", canceledEarly},
		"left out as the polygon shrinks":    {"location = [39.85, -94.15], " + daviess, canceledEarly},
		"in the county, but in no polygon":   {"location = [40.1, -94.15], " + daviess, ""},
	} {
		for _, order := range [][]int{{1, 2, 3, 4, 5, 6, 7}, {1, 3, 2, 4, 5, 6, 7}} {
			t.Run(fmt.Sprint(name, order), func(t *testing.T) {
				t.Parallel()
				n := startTornadoNight(t, c.place, "")
				n.post(order...)
				n.expectTold(c.want)
			})
		}
	}
}

func TestOverlappingWarningsMakeOneOfferAndOnlyTheLastWithdrawsIt(t *testing.T) {
	t.Parallel()
	n := startTornadoNight(t, daviess, "", "hazard = \"tornado\"\nauto = true", `hazard = "tornado"`)
	n.post(1, 2, 3, 4, 5, 6)
	expect(t, "the offers", len(n.offers()), 1)
	n.director.Post("/offers/1/accept", "{}").Expect(200)
	n.post(7)
	n.expectTold("offered 21:28, prompted 22:15")
	n.Contains(n.alarms(), "The last warning for Main Campus has expired. Alert 1 STILL STANDS")
}

func TestLostMessagesAndRestartsDoNotMoveThePrompt(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 3))
	for range 6 {
		numbers := slices.DeleteFunc([]int{1, 2, 3, 4, 5, 6, 7}, func(n int) bool { return n != 1 && n != 4 && random.IntN(2) == 0 })
		restartAfter := random.IntN(len(numbers))
		t.Run(fmt.Sprint(numbers, restartAfter), func(t *testing.T) {
			t.Parallel()
			n := startTornadoNight(t, daviess, "")
			n.post(numbers[:restartAfter+1]...)
			n.WaitIdle()
			n.Restart(0)
			n.post(numbers[restartAfter+1:]...)
			n.expectTold("sent 21:28, prompted 22:15")
			n.Restart(time.Minute)
			n.expectTold("sent 21:28, prompted 22:15")
		})
	}
}

func TestACancellationThatArrivesFirstStopsOnlyItsOwnCounties(t *testing.T) {
	for place, want := range map[string]string{daviess: "sent 21:33, prompted 22:00", caldwell: ""} {
		t.Run(place, func(t *testing.T) {
			t.Parallel()
			n := startTornadoNight(t, place, "")
			n.post(2, 1, 3)
			n.expectTold(want)
		})
	}
}

// The Service's feed of active alerts has no cancellations or expiry notices. A message just leaves it.
func TestRealWarningsInTheActiveFeed(t *testing.T) {
	for place, want := range map[string]string{
		daviess: "sent 21:29, prompted 22:15", caldwell: "sent 21:29, prompted 21:35", grundy: "sent 21:51, prompted 22:15",
	} {
		t.Run(place, func(t *testing.T) {
			t.Parallel()
			b := newFeedServer(t)
			n := startTornadoNight(t, place, fmt.Sprintf("[[cap.feeds]]\nurl = '%s/feed'\nevery = '1m'", b.URL))
			for _, step := range []struct {
				at     string
				listed []int
			}{{"21:28", []int{1}}, {"21:33", []int{3}}, {"21:50", []int{3, 4}}, {"21:54", []int{4}}, {"22:03", []int{6}}, {"22:14", nil}} {
				n.runUntil(n.time(step.at))
				var entries []string
				for _, number := range step.listed {
					entries = append(entries, "<entry><content>"+n.messages[number]+"</content></entry>")
				}
				b.publish(entries...)
			}
			n.expectTold(want)
		})
	}
}
