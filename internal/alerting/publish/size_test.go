package publish

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// A boardFixture describes more alerts than a test could issue quickly. Each action and advisory has a zone of its own.
type boardFixture struct {
	actions, updates, advisories int
	// padding lengthens each zone's name, and destination makes each Evacuate different.
	padding, destination string
}

func (c boardFixture) snapshot(t *testing.T) *snapshot {
	now := time.Date(2027, time.March, 2, 18, 0, 0, 0, time.UTC)
	var id outbox.MessageID
	say := func(kind alerts.Kind, text string) alerts.Statement {
		id++
		wordings := []templates.Wording{{Language: "en", Text: text + " " + strings.Repeat("<", 100)}}
		return alerts.Statement{ID: id, Kind: kind, Wordings: wordings, SentAt: now}
	}
	var zones []contacts.Zone
	var publicAlerts []alerts.PublicAlert
	for i := range c.actions + c.advisories {
		zone := contacts.Zone{ID: fmt.Sprint(i), Name: fmt.Sprintf("Hall %d.%s", i, c.padding)}
		alert := alerts.PublicAlert{Statements: []alerts.Statement{say(alerts.Original, fmt.Sprintf("Original %d.", i))}}
		alert.Zones, alert.Places = []string{zone.ID}, []string{zone.Name}
		alert.State, alert.Audience.Zones = alerts.Active, alert.Zones
		if i < c.actions {
			alert.ActiveZones, alert.Chain = []string{zone.ID}, protocols.Chain{{Action: protocols.Lockdown}}
		}
		if i < c.actions && i%2 == 1 {
			alert.Chain = protocols.Chain{{Action: protocols.Evacuate, Destination: strings.ReplaceAll(c.destination, "#", zone.ID)}}
		}
		for n := range c.updates {
			alert.Statements = append(alert.Statements, say(alerts.Update, fmt.Sprintf("Update %d.", n+1)))
		}
		zones, publicAlerts = append(zones, zone), append(publicAlerts, alert)
	}
	tree, err := contacts.NewZones(zones)
	if err != nil {
		t.Fatal(err)
	}
	library, err := templates.Load(nil)
	if err != nil {
		t.Fatal(err)
	}
	site := &Site{Name: "Test College", Location: time.UTC, Zones: tree, AdvisoriesFor: time.Hour}
	board := site.buildBoard(publicAlerts, alerts.SituationOf(publicAlerts, site.Zones, now), now)
	return &snapshot{minute: now, site: site, library: library, languages: library.Languages(), board: board}
}

func halls(count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprintf("Hall %d.", i))
	}
	return names
}

func TestThePageFitsHoweverMuchIsInForce(t *testing.T) {
	cases := []struct {
		name         string
		boardFixture boardFixture
		want         []string
	}{
		{"old updates go first", boardFixture{actions: 1, updates: 200}, []string{"Original 0.", "Update 200."}},
		{
			"advisories go before any action's words",
			boardFixture{actions: 10, advisories: 100, updates: 2},
			[]string{"Original 0.", "Original 9."},
		},
		{
			"200 actions keep their places and directives",
			boardFixture{actions: 200, updates: 2, destination: "the lawn"},
			append(halls(200), "Locks, Lights, Out of Sight!", "To the lawn."),
		},
		{
			"600 different actions keep their places",
			boardFixture{actions: 600, destination: "Lot #"},
			append(halls(600), "Lockdown", "Evacuate"),
		},
		{
			"places that cannot fit are counted",
			boardFixture{actions: 400, padding: strings.Repeat("&", 70)},
			[]string{"Lockdown", "Evacuate", " more"},
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			now := c.boardFixture.snapshot(t)
			page, err := now.page(variant{language: "en"})
			if err != nil || len(page) >= 20_000 {
				t.Fatalf("the page has %d bytes, and the error %v", len(page), err)
			}
			for _, want := range append(c.want, `href="?lang=en&amp;all"`) {
				if !strings.Contains(string(page), want) {
					t.Fatalf("the page lacks %q:\n%s", want, page)
				}
			}
			whole, err := now.page(variant{language: "en", all: true})
			if got := strings.Count(string(whole), "Original "); err != nil || got != c.boardFixture.actions+c.boardFixture.advisories {
				t.Errorf("the whole page has %d alerts, and the error %v", got, err)
			}
		})
	}
}
