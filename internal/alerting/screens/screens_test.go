package screens_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/publish"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	lockdownScience = `{"action": "lockdown", "zones": ["science"], "detail": "There is an active shooter."}`
	secureMain      = `{"action": "secure", "zones": ["main"]}`
	drillLibrary    = `{"action": "evacuate", "zones": ["library"], "drill": true}`
)

type site struct {
	*sitetest.Site
	director sitetest.Client
}

func start(t *testing.T, options sitetest.Options) site {
	t.Helper()
	t.Parallel()
	s := sitetest.Start(t, options)
	return site{s, s.As(auth.Director)}
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

// A listener reads one event stream.
type listener struct {
	site
	lines *bufio.Scanner
}

func (s site) listen(query string) listener {
	s.T.Helper()
	request, err := http.NewRequestWithContext(s.Context(), http.MethodGet, s.URL()+"/screen/events?"+query, nil)
	s.Must(err)
	response, err := (&http.Client{Transport: &http.Transport{}}).Do(request) //nolint:bodyclose // at cleanup
	s.Must(err)
	s.T.Cleanup(func() { response.Body.Close() })
	expect(s.T, "the content type", response.Header.Get("Content-Type"), "text/event-stream")
	return listener{s, bufio.NewScanner(response.Body)}
}

// event returns the next event. Its data is empty if the stream has ended.
func (l listener) event() (name, data string) {
	for l.lines.Scan() {
		field, value, _ := strings.Cut(l.lines.Text(), ": ")
		switch field {
		case "event":
			name = value
		case "data":
			return name, value
		}
	}
	return "", ""
}

// next expects the next state to be of a kind and to have some words.
func (l listener) next(state publish.ScreenState, words ...string) (screen publish.Screen) {
	l.T.Helper()
	name, data := l.event()
	for name == "heartbeat" {
		name, data = l.event()
	}
	l.Must(json.Unmarshal([]byte(data), &screen))
	l.Contains(data, append(words, fmt.Sprintf(`"state":%q`, state))...)
	return screen
}

// expectEnd reads to the end of the stream, and fails if it gives a state first or if the test runs out of time.
func (l listener) expectEnd() {
	l.T.Helper()
	for name, data := l.event(); data != ""; name, data = l.event() {
		expect(l.T, "an event before the end", name, "heartbeat")
	}
	l.Must(l.Context().Err())
}

func TestAScreenFollowsALockdownToItsEnd(t *testing.T) {
	s := start(t, sitetest.Options{})
	science, library, valley := s.listen("zone=science"), s.listen("zone=library"), s.listen("zone=valley")
	for _, screen := range []listener{science, library, valley} {
		screen.next(publish.ScreenIdle, `"dim":false`, "No emergency alert", "No hay alertas")
	}
	alert := s.director.Issue(lockdownScience)
	science.next(publish.ScreenAction, `"action":"lockdown"`, `"dim":true`, "Locks, Lights, Out of Sight!", `"language":"es"`)
	library.next(publish.ScreenNearby, `"dim":true`, `"heading":"Lockdown: Science Building"`)
	s.listen("zone=science").next(publish.ScreenAction, "active shooter")

	s.director.Post(alert+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated)
	science.next(publish.ScreenAction, "Locks, Lights", "Police are inside.")

	s.director.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	science.next(publish.ScreenEnded, `"heading":"Wait for responders"`, `"dim":true`)
	s.Advance(29 * time.Minute)
	s.listen("zone=science").next(publish.ScreenEnded, `"dim":true`)
	s.Advance(2 * time.Minute)
	science.next(publish.ScreenIdle, `"dim":false`)

	s.director.Issue(`{"action": "hold", "zones": ["valley"]}`)
	valley.next(publish.ScreenAction, `"action":"hold"`) // and it was told nothing in between
}

func TestWhatAScreenShows(t *testing.T) {
	const release = "release"
	cases := []struct {
		name string
		// Each step is an alert, or the release of the alert before it.
		steps       []string
		zone        string
		state       publish.ScreenState
		want, never []string
	}{
		{"a drill says so in each language", []string{drillLibrary}, "library", publish.ScreenAction,
			[]string{`"drill":true`, `"label":"DRILL. This is only a drill."`, `"label":"DRILL / SIMULACRO. Esto`}, nil},
		{"a drill stays in its zones", []string{drillLibrary}, "science", publish.ScreenIdle, nil, nil},
		{"a Lockdown drill practices the dark", []string{`{"action": "lockdown", "zones": ["main"], "drill": true}`},
			"library", publish.ScreenAction, []string{`"dim":true`, `"drill":true`}, nil},
		{"a live alert takes a drill's place", []string{drillLibrary, secureMain}, "library", publish.ScreenAction,
			[]string{`"action":"secure"`, `"drill":false`}, nil},
		{"an inner Lockdown outlasts an outer Secure", []string{lockdownScience, secureMain}, "science", publish.ScreenAction,
			[]string{`"action":"lockdown"`}, []string{"Get inside"}},
		{"another action says that the Lockdown continues", []string{lockdownScience, secureMain}, "library", publish.ScreenAction,
			[]string{`"action":"secure"`, `"dim":true`, "still in force at Science Building"}, nil},
		{"a released zone returns to the action around it, and still waits for responders",
			[]string{secureMain, lockdownScience, release}, "science", publish.ScreenAction,
			[]string{`"action":"secure"`, `"dim":true`, "responders"}, nil},
		{"a later All Clear opens no doors", []string{lockdownScience, release, secureMain, release}, "science",
			publish.ScreenEnded, []string{"Wait for responders"}, []string{"The Secure is released"}},
		{"a destination from before a Lockdown is left out",
			[]string{`{"action": "evacuate", "zones": ["library"], "destination": "the atrium"}`, lockdownScience}, "library",
			publish.ScreenAction, []string{`"action":"evacuate"`, "still in force at Science Building"}, []string{"atrium"}},
		{"an earlier All Clear is not shown beside a Lockdown", []string{secureMain, release, lockdownScience}, "library",
			publish.ScreenNearby, nil, []string{"All Clear"}},
		{"an All Clear", []string{secureMain, release}, "library", publish.ScreenEnded, []string{`"heading":"All Clear"`}, nil},
		{"the holding message", []string{`{"template": "holding", "zones": ["main"]}`}, "library", publish.ScreenReported, nil, nil},
		{"an advisory", []string{`{"advisory": true, "zones": ["valley"], "detail": "The road is flooded."}`}, "valley",
			publish.ScreenAdvisory, []string{"The road is flooded."}, nil},
		{"an advisory for a group is not public", []string{`{"advisory": true, "groups": ["staff"], "detail": "Payroll is late."}`},
			"science", publish.ScreenIdle, nil, []string{"Payroll"}},
	}
	s := start(t, sitetest.Options{})
	for _, c := range cases {
		t.Log(c.name)
		var issued []string
		for _, step := range c.steps {
			if step == release {
				s.director.Post(issued[len(issued)-1]+"/release", `{}`).Expect(http.StatusOK)
			} else {
				issued = append(issued, s.director.Issue(step))
			}
		}
		shown, _ := json.Marshal(s.listen("zone="+c.zone).next(c.state, c.want...))
		s.NotContains(string(shown), c.never...)
		for _, alert := range issued {
			s.director.Post(alert+"/retract", `{}`) // refused if it has ended already
		}
		s.Advance(24 * time.Hour)
	}
}

func TestAMissingOrUnknownZoneIsNeverACalmClock(t *testing.T) {
	s := start(t, sitetest.Options{})
	for _, path := range []string{"/screen", "/screen?zone=gym", "/screen/events", "/screen/events?zone=gym"} {
		s.Fetch(path, "").Expect(http.StatusNotFound, "CANNOT show alerts")
	}
}

func TestThePageHasTheAlertWithoutAScriptAndKeepsTextAsText(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.director.Issue(`{"action": "secure", "zones": ["main"], "detail": "</script><img src=x>", "override": "a test"}`)
	page := s.Fetch("/screen?zone=library&key=wrong", "").Expect(http.StatusOK, "<h1>Secure</h1>", "&lt;img src=x&gt;")
	s.NotContains(page.Body, "<img")
}

func TestHeartbeatsStopAndStreamsEndWhileTheAlertsCannotBeRead(t *testing.T) {
	s := start(t, sitetest.Options{})
	screen := s.listen("zone=science")
	screen.next(publish.ScreenIdle)
	expectHeartbeat := func(at time.Time) {
		for name, data := screen.event(); !strings.Contains(data, at.Format(time.RFC3339)); name, data = screen.event() {
			expect(t, "the event", name, "heartbeat")
		}
	}
	expectHeartbeat(s.Time.Now())
	s.Advance(10 * time.Second)
	expectHeartbeat(s.Time.Now())

	s.Must(s.DB.Write(s.Context(), db.Durable, func(tx *db.Tx) error { return tx.Exec(`ALTER TABLE bulletins RENAME TO lost`) }))
	s.Time.Advance(time.Minute)
	s.Fetch("/screen/events?zone=science", "").Expect(http.StatusServiceUnavailable, "NOT an All Clear")
	go func() {
		for s.Screens.Streams.Count() > 0 {
			if s.Time.Step(s.Context(), time.Second) != nil {
				return
			}
		}
	}()
	_, data := screen.event()
	expect(t, "what came before the stream ended", data, "")
	s.Must(s.Context().Err())
}

func (s site) register(name, zone string) (screen api.Screen, query string) {
	s.T.Helper()
	body := fmt.Sprintf(`{"name": %q, "zone": %q}`, name, zone)
	screen = sitetest.Read[api.Screen](s.As(auth.Admin).Post("/screens", body).Expect(http.StatusCreated))
	address, err := url.Parse(screen.URL)
	s.Must(err)
	return screen, address.RawQuery
}

func TestScreensStayConnectedBeyondTheLimitOnConnections(t *testing.T) {
	s := start(t, sitetest.Options{Sections: "[limits]\nconnections = 64\nrequests_per_second = 1"})
	var all []listener
	for range 100 {
		all = append(all, s.listen("zone=science"))
		all[len(all)-1].next(publish.ScreenIdle)
	}
	s.Fetch("/status", "").Expect(http.StatusOK)
	s.director.Issue(lockdownScience)
	for _, screen := range all {
		screen.next(publish.ScreenAction)
	}
	s.Restart(0)
	for _, screen := range all {
		screen.expectEnd()
	}
}

func TestAtTheLimitAScreenIsStillToldAndARegisteredOneGetsIn(t *testing.T) {
	s := start(t, sitetest.Options{Sections: "[limits]\nscreens = 1"})
	stranger := s.listen("zone=science")
	stranger.next(publish.ScreenIdle)
	s.director.Issue(secureMain)
	stranger.next(publish.ScreenAction)

	late := s.listen("zone=science")
	late.next(publish.ScreenAction)
	late.expectEnd()

	_, query := s.register("Lobby", "science")
	lobby := s.listen(query)
	lobby.next(publish.ScreenAction)
	stranger.expectEnd()
	s.director.Issue(lockdownScience)
	lobby.next(publish.ScreenAction, "Locks, Lights")
}

func (s site) waitUntilOnline(count int) {
	s.T.Helper()
	s.WaitUntil("the screens are online", func() bool {
		_, found, err := s.Leader.Screens.List(auth.Operator("test"), "")
		s.Must(err)
		return found.Online == count
	})
}

func TestARegisteredScreenIsOnlineWhileItChecksIn(t *testing.T) {
	s := start(t, sitetest.Options{})
	lobby, lobbyQuery := s.register("Lobby", "science")
	_, deskQuery := s.register("Desk", "Library")
	again, _ := s.register(" Lobby ", "science")
	expect(t, "the same screen, registered again", again, lobby)
	viewer := s.As(auth.Viewer)
	s.NotContains(viewer.Get("/screens").Expect(http.StatusOK, `"online":0,"offline":2`).Body, "key=", "seen_at")

	s.Fetch("/screen/check-in?zone=science&key=wrong", "-").Expect(http.StatusNotFound, "not a registered screen")
	s.Fetch("/screen/check-in?"+lobbyQuery, "-").Expect(http.StatusNoContent)
	s.waitUntilOnline(1)
	list := sitetest.Read[api.ScreenList](viewer.Get("/screens?zone=main"))
	expect(t, "the first screen, which is the offline one", list.Screens[0].Name, "Desk")
	viewer.Get("/screens?zone=valley").Expect(http.StatusOK, `"screens":[]`)

	s.Advance(2 * time.Minute)
	viewer.Get("/screens").Expect(http.StatusOK, `"online":0`, "seen_at")
	s.Fetch("/screen/check-in?"+strings.Replace(lobbyQuery, "science", "valley", 1), "-").Expect(http.StatusNoContent)
	s.Fetch("/screen/check-in?"+deskQuery, "-").Expect(http.StatusNoContent)
	s.Advance(10 * time.Second)
	s.waitUntilOnline(1)
	list = sitetest.Read[api.ScreenList](viewer.Get("/screens"))
	expect(t, "the offline screen, which shows the wrong zone", list.Screens[0].Name, "Lobby")

	s.director.Post("/screens/1/remove", `{}`).Expect(http.StatusForbidden)
	admin := s.As(auth.Admin)
	admin.Post("/screens/1/remove", `{}`).Expect(http.StatusOK)
	admin.Post("/screens/1/remove", `{}`).Expect(http.StatusNotFound)
	entries, err := journal.All(s.DB, "screen/1")
	s.Must(err)
	expect(t, "journal entries", len(entries), 2)
}

func TestRegisteringChecksItsInputAndTheSite(t *testing.T) {
	s := start(t, sitetest.Options{})
	admin := s.AsActor(auth.Actor{Name: "Valley admin", Role: auth.Admin, Site: auth.SiteOf(s.Config.Tree, "valley")})
	admin.Post("/screens", `{"name": " ", "zone": "valley"}`).Expect(http.StatusUnprocessableEntity, "needs a name")
	admin.Post("/screens", `{"name": "`+strings.Repeat("x", 81)+`", "zone": "valley"}`).Expect(http.StatusUnprocessableEntity, "80")
	admin.Post("/screens", `{"name": "Lobby", "zone": "gym"}`).Expect(http.StatusUnprocessableEntity, "there is no zone")
	admin.Post("/screens", `{"name": "Lobby", "zone": "science"}`).Expect(http.StatusForbidden)
	admin.Post("/screens", `{"name": "Lobby", "zone": "valley"}`).Expect(http.StatusCreated)
	s.register("Desk", "library")
	admin.Post("/screens/2/remove", `{}`).Expect(http.StatusForbidden)
	s.NotContains(admin.Get("/screens").Expect(http.StatusOK, "Lobby").Body, "Desk")
}

func TestAnUpdateGoesAboveTheDestinationThatItMayChange(t *testing.T) {
	s := start(t, sitetest.Options{})
	alert := s.director.Issue(`{"action": "evacuate", "zones": ["library"], "destination": "Lot 2"}`)
	afterUpdate := func(detail string) publish.ScreenMessage {
		s.director.Post(alert+"/updates", fmt.Sprintf(`{"detail": %q}`, detail)).Expect(http.StatusCreated)
		return s.listen("zone=library").next(publish.ScreenAction).Messages[0]
	}
	const update = "Evacuate update for Library. "
	afterUpdate("Go to the stadium.")
	shown := afterUpdate("Buses are coming.")
	expect(t, "the text", shown.Text, update+"Buses are coming.")
	expect(t, "what is below it", strings.Join(shown.Earlier, "|"),
		"Earlier: "+update+"Go to the stadium.|Earlier: Evacuate! Library. To Lot 2.")
	s.Fetch("/screen?zone=library", "").Expect(http.StatusOK, `<p class="earlier">Earlier: Evacuate! Library. To Lot 2.</p>`)
	afterUpdate("Stay calm.")
	s.NotContains(fmt.Sprint(afterUpdate("Bring a coat.")), "Lot 2")
}

func TestALockdownsReleaseDropsWhatIsNoLongerTrue(t *testing.T) {
	s := start(t, sitetest.Options{})
	evacuate := s.director.Issue(`{"action": "evacuate", "zones": ["main"], "destination": "Lot 2"}`)
	s.director.Post(s.director.Issue(lockdownScience)+"/release", `{}`).Expect(http.StatusOK)
	s.director.Post(evacuate+"/updates", `{"detail": "Go to the stadium."}`).Expect(http.StatusCreated)
	shown := s.listen("zone=science").next(publish.ScreenAction).Messages[0]
	expect(t, "the note", shown.Note, "Science Building: The Lockdown is released.")

	s.director.Post(evacuate+"/release", `{}`).Expect(http.StatusOK)
	shown = s.listen("zone=science").next(publish.ScreenEnded).Messages[0]
	expect(t, "the text", shown.Text, "Science Building: The Lockdown is released. Stay until responders open your door.")
}

func TestAScreenNamesItsOwnSiteAmongMany(t *testing.T) {
	s := start(t, sitetest.Options{Zones: `{id = "elm", name = "Elm School"}, {id = "yew", name = "Yew School"},`})
	alert := s.director.Issue(`{"action": "secure", "zones": ["main", "valley", "elm", "yew"]}`)
	s.director.Post(alert+"/updates", `{"detail": "Police are outside."}`).Expect(http.StatusCreated)
	s.listen("zone=yew").next(publish.ScreenAction, "Secure! Yew School and 3 more.", "update for Yew School and 3 more.")
}
