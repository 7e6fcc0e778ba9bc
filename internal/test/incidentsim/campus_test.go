package incidentsim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/notify"
)

// A zone is known by its name, which is one word so that it is easy to find in a message. Its id is the name in lower case.
type zone string

// zones lists each zone after its parent.
var zones = []zone{"North", "Science", "Labs", "Offices", "Library", "Gym", "South", "Arts", "Studio", "East"}

var parents = map[zone]zone{
	"Science": "North", "Labs": "Science", "Offices": "Science", "Library": "North", "Gym": "North",
	"Arts": "South", "Studio": "Arts",
}

var speakerZones = []zone{"North", "Science", "Labs", "Gym", "Arts"}

func (z zone) id() string { return strings.ToLower(string(z)) }

func (z zone) site() zone {
	for parents[z] != "" {
		z = parents[z]
	}
	return z
}

// within reports whether z is one of the outer zones or inside one.
func (z zone) within(outer ...zone) bool {
	for ; z != ""; z = parents[z] {
		if slices.Contains(outer, z) {
			return true
		}
	}
	return false
}

func zonesWhere(test func(zone) bool) (found []zone) {
	for _, z := range zones {
		if test(z) {
			found = append(found, z)
		}
	}
	return found
}

func zoneIDs(all []zone) (ids []string) {
	for _, z := range all {
		ids = append(ids, z.id())
	}
	return ids
}

// channels are those that the simulated campus has.
var channels = []notify.Kind{notify.SMS, notify.Email, notify.Voice, notify.PA}

// A person has a mobile number, unless it is a landline.
type person struct {
	name            string
	line            int
	zones           []zone
	landline, email bool
	// late marks somebody who is not on the roster until a step adds them.
	late bool
}

var people = []person{
	{name: "ana", line: 1, zones: []zone{"Labs"}, email: true},
	{name: "ben", line: 2, zones: []zone{"Science"}},
	{name: "cal", line: 3, zones: []zone{"Offices"}},
	{name: "dee", line: 4, zones: []zone{"Gym"}, email: true},
	{name: "eli", line: 5, zones: []zone{"North"}}, // receives the alarms
	{name: "fay", line: 6, zones: []zone{"Labs", "Library"}},
	{name: "gus", line: 7, zones: []zone{"Gym", "Arts"}},
	{name: "hal", line: 8},
	{name: "ivy", line: 9, zones: []zone{"Studio"}, email: true},
	{name: "jon", line: 10, zones: []zone{"East"}},
	{name: "kim", line: 11, zones: []zone{"Library"}},
	{name: "lee", line: 11, zones: []zone{"Offices"}}, // shares a phone with kim
	{name: "max", line: 12, zones: []zone{"Science"}, landline: true},
	{name: "ned", line: 13, zones: []zone{"Gym"}, landline: true},
	{name: "oli", line: 14, zones: []zone{"South"}, landline: true},
	{name: "pat", line: 15, late: true, email: true},
	{name: "quin", line: 16, late: true, landline: true},
	{name: "visitor", line: 17, late: true},
}

func personNamed(name string) (person, bool) {
	i := slices.IndexFunc(people, func(p person) bool { return p.name == name })
	if i < 0 {
		return person{}, false
	}
	return people[i], true
}

func (p person) number() string { return fmt.Sprintf("+180555501%02d", p.line) }

// An address is where one channel reaches somebody.
type address struct {
	channel notify.Kind
	to      string
}

func (p person) addresses() []address {
	all := []address{{notify.Voice, p.number()}}
	if !p.landline {
		all = append(all, address{notify.SMS, p.number()})
	}
	if p.email {
		all = append(all, address{notify.Email, p.name + "@example.edu"})
	}
	return all
}

func rosterCSV(all ...person) string {
	rows := []string{"id,name,mobile,landline,email,zones"}
	for _, p := range all {
		mobile, landline, email := p.number(), "", ""
		if p.landline {
			mobile, landline = landline, mobile
		}
		if p.email {
			email = p.name + "@example.edu"
		}
		rows = append(rows, strings.Join([]string{p.name, p.name, mobile, landline, email, strings.Join(zoneIDs(p.zones), ";")}, ","))
	}
	return strings.Join(rows, "\n") + "\n"
}

type severity int

const (
	holdSeverity severity = iota + 1
	secureSeverity
	evacuateSeverity
	lockdownSeverity
)

// An actionKind is something that can be ordered. Two actions are the same if they have the same kind.
type actionKind struct {
	name string
	// terms are the words that messages use for it. A chain has several.
	terms    []string
	hazard   string
	severity severity
	// template, if set, is the approved template through which a PIO can order it.
	template string
}

var (
	hold     = &actionKind{name: "hold", terms: []string{"Hold"}, severity: holdSeverity}
	secure   = &actionKind{name: "secure", terms: []string{"Secure"}, severity: secureSeverity, template: "civil-disturbance"}
	lockdown = &actionKind{name: "lockdown", terms: []string{"Lockdown"}, severity: lockdownSeverity}
	evacuate = &actionKind{name: "evacuate", terms: []string{"Evacuate"}, severity: evacuateSeverity}
	tornado  = &actionKind{name: "shelter-tornado", terms: []string{"Shelter"}, hazard: "tornado", severity: evacuateSeverity}
	hazmat   = &actionKind{
		name: "shelter-hazmat", terms: []string{"Shelter"}, hazard: "hazmat", severity: evacuateSeverity, template: "hazmat",
	}
	chain = &actionKind{
		name: "evacuate-then-shelter", terms: []string{"Evacuate", "Shelter"}, hazard: "flood", severity: evacuateSeverity,
	}

	actionKinds  = []*actionKind{hold, secure, lockdown, evacuate, tornado, hazmat, chain}
	machineKinds = []*actionKind{hold, secure, lockdown, evacuate, tornado}
)

const triggerSecret = "a-secret-for-the-simulation-only"

const baseSettings = `
name = "Sim College"
timezone = "UTC"
quiet_hours = ""
public_url = "https://alerts.example.edu"

[twilio] # never contacted, but keywords need texts to be on
account_sid = "AC00000000000000000000000000000000"
auth_token = "unused"
from = "+18055550100"
base_url = "http://127.0.0.1:9"

[alarms]
notify = ["eli"]

[drills]
text_audience = true

[eoc]
location = "the board room"

[[eoc.positions]]
id = "director"
title = "EOC Director"
line = ["ana", "ned", "ivy"]

[[eoc.positions]]
id = "operations"
title = "Operations Chief"
line = ["dee", "oli", "hal"]
`

// settings returns the campus's settings file. Each zone has a visitor keyword, and each machine can name any zone.
func settings() string {
	var text strings.Builder
	text.WriteString(baseSettings)
	for _, z := range zones {
		fmt.Fprintf(&text, "[[zones]]\nid = %q\nname = %q\nparent = %q\n", z.id(), z, parents[z].id())
		fmt.Fprintf(&text, "[[self_service.keywords]]\nword = %q\nzones = [%q]\nduration = \"72h\"\n", "visit"+z.id(), z.id())
	}
	for _, kind := range machineKinds {
		fmt.Fprintf(&text, "[[triggers]]\nname = %q\nsecret = %q\naction = %q\nhazard = %q\nauto = true\n",
			kind.name, triggerSecret+kind.name, strings.ToLower(kind.terms[0]), kind.hazard)
		text.WriteString("zones = ['north', 'south', 'east']\nfind_place = 'at (\\w+)'\nfind_detail = '(Ref \\d+)'\n")
	}
	return text.String()
}
