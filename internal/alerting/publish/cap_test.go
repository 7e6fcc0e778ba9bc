package publish_test

import (
	"encoding/xml"
	"fmt"
	"html"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// emailOnlyRoster keeps the outbox out of tests that send a great many messages.
var emailOnlyRoster = []contacts.Person{
	{ID: "ana", Language: "en", Emails: []string{"ana@example.edu"}, Zones: []string{"science"}},
}

// sendEveryKind sends one of every kind of message.
func (s site) sendEveryKind() {
	s.director.Issue(drillLibrary)
	secure := s.director.Issue(secureMain)
	s.update(secure, specialChars)
	s.followUp(secure, "resend")
	s.followUp(s.director.Issue(lockdownScience), "retract")
	s.followUp(s.director.Issue(lockdownMain), "retract")
	s.followUp(secure, "release")
	s.followUp(s.director.Issue(advisoryValley), "retract")
	s.director.Issue(holdingMain)
	s.director.Issue(`{"action": "evacuate", "zones": ["library", "valley"], "then": [{"action": "shelter", "hazard": "flood"}]}`)
}

func TestEachMessageSaysWhatItDoesAndToWhat(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.sendEveryKind()
	var got []string
	messages := s.history()
	for i, m := range messages {
		var references []int
		for _, reference := range strings.Fields(m.References) {
			references = append(references, slices.IndexFunc(messages, func(m message) bool { return m.reference() == reference }))
		}
		info := m.Info[0]
		got = append(got, fmt.Sprint(i, " ", m.Status, " ", m.Type, references, " ", info.Event, info.Response, " ", info.Area))
		expect(t, "the languages", info.Language+" "+m.Info[1].Language, "en-US es")
	}
	expect(t, "the history", "\n"+strings.Join(got, "\n"), `
0 Exercise Alert[] DRILL. Evacuate[Evacuate] Library
1 Exercise Cancel[0] DRILL. Drill stopped[None] Library
2 Actual Alert[] Secure[Execute] Main Campus
3 Actual Update[2] Secure[Execute] Main Campus
4 Actual Update[2 3] Secure[Execute] Main Campus (except Science Building)
5 Actual Alert[] Lockdown[Shelter] Science Building
6 Actual Cancel[5] False alarm[None] Science Building
7 Actual Update[2 3 4] Secure[Execute] Main Campus
8 Actual Update[2 3 4 7] Lockdown[Shelter] Main Campus
9 Actual Cancel[2 3 4 7 8] False alarm[None] Main Campus
10 Actual Alert[] Secure[Execute] Main Campus
11 Actual Update[10] All Clear[AllClear] Main Campus
12 Actual Alert[] Advisory[Monitor] Valley Center
13 Actual Cancel[12] False alarm[None] Valley Center
14 Actual Alert[] Emergency[Avoid] Main Campus
15 Actual Update[14] Evacuate and Shelter[Evacuate Shelter] Library, Valley Center`)

	update := messages[3].Info[0]
	s.Contains(update.Description, specialChars)
	s.Contains(update.Instruction, "Get inside. Lock outside doors.")
	s.Contains(messages[5].Info[1].Headline, "¡Cierre de emergencia!")
	expect(t, "the sender and time", messages[0].Sender+" "+messages[0].Sent, "127.0.0.1 2027-03-02T10:00:00-08:00")
	expect(t, "the circles", strings.Join(messages[15].Info[0].Circles, "; "), "34.944,-120.421 0.5; 34.672,-120.451 0.5")
	expect(t, "a Lockdown's expiry", messages[5].Info[0].Expires, "2028-03-02T10:00:00-08:00")
	expect(t, "an All Clear's expiry", messages[11].Info[0].Expires, "2027-03-02T14:00:00-08:00")
}

func TestEveryMessageValidates(t *testing.T) {
	xmllint, schema := testenv.Program(t, "xmllint"), testenv.Shared(t, "cap/CAP-v1.2.xsd")
	s := start(t, sitetest.Options{})
	quiet := s.sign("library")
	s.sendEveryKind()
	s.update(s.director.Issue(`{"action": "hold", "zones": ["science"]}`), strings.Repeat("é<&> ", 199)+`\u0000\ufffe`)

	arguments, folder := []string{"--noout", "--nonet", "--schema", schema}, t.TempDir()
	messages := s.history()
	expect(t, "the number of messages", len(messages), 18)
	messages = append(messages, quiet, s.sign(""), s.sign("science"), s.sign("valley"))
	for _, m := range messages {
		path := filepath.Join(folder, m.Identifier)
		s.Must(os.WriteFile(path, []byte(m.raw), 0o600))
		arguments = append(arguments, path)
	}
	if output, err := exec.CommandContext(t.Context(), xmllint, arguments...).CombinedOutput(); err != nil {
		t.Fatalf("xmllint: %v\n%s", err, output)
	}
}

func TestMessagesOutliveARestartAndAChangeOfSettings(t *testing.T) {
	s := start(t, sitetest.Options{NoPublicURL: true})
	alert := s.director.Issue(lockdownScience)
	before, feed := s.history()[0], s.get("/feeds/cap.atom")
	expect(t, "the sender", before.Sender, "Test-College")
	s.Restart(time.Hour)
	expect(t, "the feed", s.get("/feeds/cap.atom"), feed)

	settings, err := os.ReadFile(s.SettingsFile)
	s.Must(err)
	changed := strings.NewReplacer("Test College", "A&M, North", "America/Los_Angeles", "UTC").Replace(string(settings))
	s.Must(os.WriteFile(s.SettingsFile, []byte(changed), 0o600))
	s.Restart(0)
	s.followUp(alert, "release")
	after := s.history()
	expect(t, "the first message", after[0].raw, before.raw)
	expect(t, "the release's references", after[1].References, before.reference())
	expect(t, "its sender and time", after[1].Sender+" "+after[1].Sent, "AM-North 2027-03-02T19:00:00-00:00")
}

func TestAMessageKeepsItsAddressAfterItLeavesTheFeeds(t *testing.T) {
	s := start(t, sitetest.Options{People: emailOnlyRoster})
	alert := s.director.Issue(advisoryValley)
	first := s.history()[0]
	for i := range 100 {
		s.update(alert, fmt.Sprintf("Lane %d is open.", i))
	}
	s.NotContains(s.get("/feeds/cap.atom?all"), first.Identifier+".xml")
	expect(t, "the first message", s.get("/feeds/cap/"+first.Identifier+".xml"), first.raw)
}

func TestRSSListsActiveAlertsMostSevereFirstAndAsText(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.director.Issue(secureMain)
	s.update(s.director.Issue(lockdownMain), specialChars)
	s.director.Issue(advisoryValley)
	var feed struct {
		Items []struct {
			Link        string `xml:"link"`
			Description string `xml:"description"`
		} `xml:"channel>item"`
	}
	s.Must(xml.Unmarshal([]byte(s.get("/feeds/cap.rss?lang=es")), &feed))
	expect(t, "the number of items", len(feed.Items), 2)
	s.NotContains(feed.Items[0].Description, "<script>")
	s.Contains(html.UnescapeString(feed.Items[0].Description), "¡Cierre de emergencia!", specialChars)
	s.get(feed.Items[0].Link, "<event>Lockdown</event>")
}

// A capReceiver holds the messages that it has seen and that nothing has referenced since.
type capReceiver struct {
	seen    map[string]bool
	showing map[string]message
}

func (b capReceiver) read(messages []message) {
	for _, m := range messages {
		if !b.seen[m.reference()] {
			b.seen[m.reference()], b.showing[m.reference()] = true, m
		}
		for _, reference := range strings.Fields(m.References) {
			delete(b.showing, reference)
		}
	}
}

func (b capReceiver) actions() (actions []string) {
	for m := range maps.Values(b.showing) {
		if info := m.Info[0]; info.Action != "" {
			actions = append(actions, fmt.Sprint(info.Action, m.Status == "Exercise", info.Zones))
		}
	}
	return slices.Sorted(slices.Values(actions))
}

func TestAReceiverThatMissesMessagesStillShowsWhatIsInForce(t *testing.T) {
	s := start(t, sitetest.Options{People: emailOnlyRoster})
	random := rand.New(rand.NewPCG(7, 4))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	board := capReceiver{make(map[string]bool), make(map[string]message)}
	compared := 0
	for step := range 100 {
		s.Time.Advance(time.Minute)
		inForce, err := alerts.InForce(s.DB)
		s.Must(err)
		if random.IntN(4) == 0 {
			var want []string
			for _, a := range inForce {
				want = append(want, fmt.Sprint(string(a.Chain.Final()), a.Drill, a.ActiveZones))
			}
			slices.Sort(want)
			board.read(s.messages("/feeds/cap.atom"))
			expect(t, fmt.Sprint("the signboard at step ", step), fmt.Sprint(board.actions()), fmt.Sprint(want))
			compared += len(want)
		}
		if len(inForce) > 0 && random.IntN(5) < 2 {
			s.followUp(fmt.Sprint("/alerts/", inForce[random.IntN(len(inForce))].ID), pick("release", "retract", "retract"))
			continue
		}
		// The rules refuse some of these, which is as good a step as any.
		s.director.Post("/alerts", fmt.Sprintf(`{"action": %q, "zones": [%q, %q], "drill": %s, "channels": ["sms"]}`,
			pick("hold", "secure", "lockdown", "evacuate"), pick("main", "science", "library"), pick("science", "library", "valley"),
			pick("true", "false", "false")))
	}
	if compared < 20 {
		t.Fatalf("only %d actions were compared", compared)
	}
}
