package publish_test

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/notify/webhook"
)

func (s site) sign(zone string) (m message) {
	s.T.Helper()
	m.raw = s.get("/feeds/cap.xml?zone=" + zone)
	s.Must(xml.Unmarshal([]byte(m.raw), &m))
	return m
}

// signs returns the event that a sign shows with no zone, and in science, library and valley.
func (s site) signs() string {
	var events []string
	for _, zone := range []string{"", "science", "library", "valley"} {
		events = append(events, s.sign(zone).Info[0].Event)
	}
	return fmt.Sprint(events)
}

func TestASignShowsTheInstructionForWhereItHangs(t *testing.T) {
	const none = "No emergency alert is in force"
	s := start(t, sitetest.Options{})
	quiet := s.sign("science")
	expect(t, "the quiet document", fmt.Sprint(quiet.Type, quiet.Info[0].Response), "Cancel[None]")
	expect(t, "its expiry", quiet.Info[0].Expires, quiet.Sent)
	s.Fetch("/feeds/cap.xml?zone=gym", "").Expect(http.StatusNotFound, "no such zone")

	lockdown := s.director.Issue(lockdownScience)
	expect(t, "the signs", s.signs(), "[Lockdown Lockdown Lockdown "+none+"]")
	first := s.sign("library")
	expect(t, "when it takes effect", first.Info[0].Effective, "2027-03-02T10:00:00-08:00")
	s.Advance(time.Minute)
	expect(t, "the document a minute later", s.sign("library").raw, first.raw)

	evacuate := s.director.Issue(`{"action": "evacuate", "zones": ["library"]}`)
	expect(t, "the signs", s.signs(), "[Lockdown Lockdown Evacuate "+none+"]")
	s.Contains(s.sign("library").Info[0].Headline, "Lockdown is still in force at Science Building.")
	s.followUp(evacuate, "release")
	again := s.sign("library")
	expect(t, "the event, and that it is new", fmt.Sprint(again.Info[0].Event, again.Identifier != first.Identifier), "Lockdowntrue")

	s.followUp(lockdown, "release")
	expect(t, "the signs", s.signs(), "[All Clear All Clear "+none+" "+none+"]")
	s.NotContains(s.get("/status")+s.get("/feeds/banner.json"), "still in force")
	s.Advance(4 * time.Hour)
	expect(t, "the sign", s.sign("science").Info[0].Event, none)
}

func TestAnActionAroundAnotherSaysSoAndTakesItsZoneAfterward(t *testing.T) {
	science := newHook(t)
	s := start(t, sitetest.Options{Sections: science.settings("science", webhook.JSON, `zones = ["science"]`)})
	lockdown := s.director.Issue(lockdownScience)
	s.director.Issue(secureMain)
	for _, path := range []string{"/status", "/feeds/banner.json", "/feeds/cap.atom"} {
		s.NotContains(s.get(path, "Lockdown is still in force at Science Building."), "A later alert")
	}
	expect(t, "the hook", s.events(science), "issued lockdown")

	s.followUp(lockdown, "release")
	expect(t, "the hook", s.events(science), "released lockdown, reinstated secure")
	expect(t, "the sign", s.sign("science").Info[0].Event, "Secure")
	for _, path := range []string{"/status", "/feeds/banner.json", "/feeds/cap.atom"} {
		s.NotContains(s.get(path), ">All Clear", "All Clear:", "Lockdown is still in force")
	}
	for _, m := range s.history() {
		s.NotContains(m.raw, "AllClear")
	}
}

func TestAPartialReleaseEndsNothingElse(t *testing.T) {
	all, library, valley := newHook(t), newHook(t), newHook(t)
	s := start(t, sitetest.Options{Sections: all.settings("all", webhook.JSON, "") +
		library.settings("library", webhook.JSON, `zones = ["library"]`) +
		valley.settings("valley", webhook.JSON, `zones = ["valley"]`)})
	secure := s.director.Issue(`{"action": "secure", "zones": ["main", "valley"]}`)
	s.update(secure, "Police are here.")
	s.WaitIdle()
	s.director.Post(secure+"/release", `{"zones": ["valley"]}`).Expect(http.StatusOK)

	expect(t, "every zone's hook", s.events(all), "issued secure, updated secure, released secure, reinstated secure")
	expect(t, "the library's hook", s.events(library), "issued secure, updated secure")
	expect(t, "the valley's hook", s.events(valley), "issued secure, updated secure, released secure")
	current := s.messages("/feeds/cap.atom")
	info := current[0].Info[0]
	expect(t, "the feed", fmt.Sprint(len(current), info.Event, info.Zones), "1Secure[library main science]")
	s.NotContains(current[0].raw+s.get("/feeds/banner.json", "Police are here.", "has ended at Valley Center"), "All Clear")
	inOrder(t, s.get("/status"), "What to do now", "This alert has ended at Valley Center.", "Recently ended", "All Clear")
	expect(t, "the signs", s.signs(), "[Secure Secure Secure No emergency alert is in force]")
}

func TestAHookThatWasRemindedOfALockdownHearsItEnd(t *testing.T) {
	library := newHook(t)
	s := start(t, sitetest.Options{Sections: library.settings("library", webhook.JSON, `zones = ["library"]`)})
	lockdown := s.director.Issue(lockdownScience)
	s.director.Issue(`{"action": "evacuate", "zones": ["library"]}`)
	s.WaitIdle()
	s.Contains((<-library.taken).body, "Lockdown is still in force at Science Building.")
	s.followUp(lockdown, "release")
	expect(t, "the hook", s.events(library), "released lockdown, reinstated evacuate")
}

func TestAZonesHookAndSignAlwaysEndWithWhatIsInForceThere(t *testing.T) {
	zones, sections := []string{"science", "library"}, ""
	hooks, showing := make(map[string]*hook), make(map[string]string)
	for _, zone := range zones {
		hooks[zone] = newHook(t)
		sections += hooks[zone].settings(zone, webhook.JSON, fmt.Sprintf("zones = [%q]", zone))
	}
	s := start(t, sitetest.Options{People: emailOnlyRoster, Sections: sections})
	random := rand.New(rand.NewPCG(13, 8))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	var inForce []alerts.Alert
	compared := 0
	for step := range 80 {
		// The rules refuse some of these, which is as good a step as any.
		if len(inForce) > 0 && random.IntN(2) == 0 {
			path := fmt.Sprint("/alerts/", inForce[random.IntN(len(inForce))].ID, pick("/release", "/release", "/retract"))
			s.director.Post(path, pick(`{}`, `{}`, `{"zones": ["science"]}`, `{"zones": ["library"]}`))
		} else {
			s.director.Post("/alerts", fmt.Sprintf(`{"action": %q, "zones": [%q], "channels": ["sms"]}`,
				pick("hold", "secure", "lockdown", "evacuate"), pick("main", "main", "science", "library")))
		}
		s.WaitIdle()
		var err error
		inForce, err = alerts.InForce(s.DB)
		s.Must(err)
		for _, zone := range zones {
			for range len(hooks[zone].taken) {
				var body struct {
					Type webhook.EventType
					Data webhook.Event
				}
				s.Must(json.Unmarshal([]byte((<-hooks[zone].taken).body), &body))
				if showing[zone] = body.Data.Action; body.Type == webhook.Released || body.Type == webhook.Retracted {
					showing[zone] = ""
				}
			}
			want := ""
			if i := slices.IndexFunc(inForce, func(a alerts.Alert) bool { return slices.Contains(a.ActiveZones, zone) }); i >= 0 {
				want, compared = string(inForce[i].Chain.Final()), compared+1
				expect(t, fmt.Sprint("the sign in ", zone, " at step ", step), s.sign(zone).Info[0].Action, want)
			}
			expect(t, fmt.Sprint("the last post to ", zone, " at step ", step), showing[zone], want)
		}
	}
	if compared < 40 {
		t.Fatalf("only %d actions were compared", compared)
	}
}

func TestASignNoLongerNamesAPlaceThatHasBeenReleased(t *testing.T) {
	s := start(t, sitetest.Options{})
	secure := s.director.Issue(`{"action": "secure", "zones": ["main", "valley"]}`)
	s.update(secure, "Police are here.")
	s.director.Post(secure+"/release", `{"zones": ["valley"]}`).Expect(http.StatusOK)
	for _, query := range []string{"", "?zone=science", "?lang=es"} {
		s.NotContains(s.get("/feeds/cap.xml"+query, "Main Campus"), "Valley", "valley")
	}
	s.director.Post(secure+"/release", `{"zones": ["science"]}`).Expect(http.StatusOK)
	sign := s.sign("library")
	expect(t, "the area", fmt.Sprint(sign.Info[0].Zones), "[library main]")
	s.Contains(sign.Info[0].Headline, "This alert has ended at Science Building.")
}
