package directory

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A kind is where a version came from.
type kind string

const (
	fromFile kind = ""
	visitor  kind = "visitor"
	erased   kind = "erased"
)

// A version is one row of the people table, with that person's choices.
type version struct {
	ID           int64
	Since, Until Generation
	Kind         kind
	ContactID    string
	Name         string
	Language     string
	Phones       []phone
	Emails       []string
	Zones        zoneSet
	Groups       []string
	PrefersVoice bool
	Source       Source
	Shared       bool
	Role         contacts.Role
	Links        []link
	Classes      []enrollment

	ChosenLanguage string
	ChosenVoice    Voice
	ChosenPhones   []string
	Devices        []contacts.Device
}

const (
	selectPeople = selectRoster + `links, classes` + selectChoices
	// selectForSending leaves out links and classes, which would slow the listing of an audience.
	selectForSending = selectRoster + `'null', 'null'` + selectChoices

	selectRoster = `
	SELECT id, since, until, kind, contact_id, name, people.language, people.phones, emails, zones, group_names,
	       prefers_voice, source, shared, role, `
	selectChoices = `, COALESCE(choices.language, ''), COALESCE(choices.voice, ''), COALESCE(choices.phones, 'null'),
	       COALESCE(choices.devices, 'null')
	FROM people LEFT JOIN choices USING (contact_id) `
)

// phone pins the stored JSON form of contacts.Phone.
type phone struct {
	Number    string `json:"number"`
	Extension string `json:"extension,omitempty"`
	Landline  bool   `json:"landline,omitempty"`
}

// A zoneSet is sorted zone ids joined by ";".
type zoneSet string

// offSiteMark starts the zoneSet of somebody who is not on site. They thus form cohorts of their own, which
// an alert to people on site skips without reading.
const offSiteMark = ";"

func zoneSetOf(p contacts.Person) zoneSet {
	zones := zoneSet(strings.Join(p.Zones, ";"))
	if p.Role != contacts.OnSite {
		return offSiteMark + zones
	}
	return zones
}

func (z zoneSet) offSite() bool { return strings.HasPrefix(string(z), offSiteMark) }

func (z zoneSet) ids() []string {
	joined := strings.TrimPrefix(string(z), offSiteMark)
	if joined == "" {
		return nil
	}
	return strings.Split(joined, ";")
}

func (z zoneSet) union(other zoneSet) zoneSet {
	if z == "" || z == other {
		return other
	}
	return zoneSet(strings.Join(sortedUnion(z.ids(), other.ids()), ";"))
}

func newVersion(id int64, since Generation, p contacts.Person) version {
	v := version{
		ID:           id,
		Since:        since,
		Until:        endOfTime,
		ContactID:    p.ID,
		Name:         p.Name,
		Language:     p.Language,
		Emails:       p.Emails,
		Zones:        zoneSetOf(p),
		Groups:       p.Groups,
		PrefersVoice: p.PrefersVoice,
		Role:         p.Role,
	}
	for _, l := range p.Links {
		v.Links = append(v.Links, link(l))
	}
	for _, e := range p.Classes {
		v.Classes = append(v.Classes, enrollment(e))
	}
	for _, number := range p.Phones {
		v.Phones = append(v.Phones, phone(number))
	}
	return v
}

func (v version) in(g Generation) bool { return v.Since <= g && g < v.Until }

// imported returns the person as imported, without their choices.
func (v version) imported() contacts.Person {
	person := contacts.Person{
		ID:           v.ContactID,
		Name:         v.Name,
		Emails:       v.Emails,
		Language:     v.Language,
		Zones:        v.Zones.ids(),
		Groups:       v.Groups,
		PrefersVoice: v.PrefersVoice,
		Role:         v.Role,
	}
	for _, l := range v.Links {
		person.Links = append(person.Links, contacts.Link(l))
	}
	for _, e := range v.Classes {
		person.Classes = append(person.Classes, contacts.Enrollment(e))
	}
	for _, p := range v.Phones {
		person.Phones = append(person.Phones, contacts.Phone(p))
	}
	return person
}

// person returns the person with their choices applied, which is what alerts use.
func (v version) person() contacts.Person { return v.choices().applyTo(v.imported()) }

// recipient is person without the links and classes, which cost time to copy.
func (v version) recipient() contacts.Person {
	v.Links, v.Classes = nil, nil
	return v.person()
}

func (v version) choices() Choices {
	return Choices{Language: v.ChosenLanguage, Voice: v.ChosenVoice, Phones: v.ChosenPhones, Devices: v.Devices}
}

func (v version) withChoices(c Choices) version {
	v.ChosenLanguage, v.ChosenVoice, v.ChosenPhones, v.Devices = c.Language, c.Voice, c.Phones, c.Devices
	return v
}

func (v version) insert(tx *db.Tx) error {
	person := v.recipient()
	return tx.Exec(`
		INSERT INTO people (id, since, until, kind, contact_id, name, plain_name, language, phones, emails, zones,
		                    group_names, prefers_voice, source, shared, role, links, classes, text_count, email_count, call_count)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		v.ID, int64(v.Since), int64(v.Until), string(v.Kind), v.ContactID, v.Name, foldName(v.Name), v.Language,
		v.Phones, v.Emails, string(v.Zones), v.Groups, v.PrefersVoice, string(v.Source), v.Shared,
		string(v.Role), v.Links, v.Classes,
		len(channels.Mobiles.OnRoster(person)), len(v.Emails), len(channels.NumbersToCall.OnRoster(person)))
}

func (v version) endAt(tx *db.Tx, until Generation) error {
	return tx.Exec(`UPDATE people SET until = ? WHERE id = ?`, until, v.ID)
}

// changedFields names the fields in which two versions of a person differ.
func changedFields(a, b contacts.Person) []string {
	var fields []string
	note := func(field string, same bool) {
		if !same {
			fields = append(fields, field)
		}
	}
	note("name", a.Name == b.Name)
	note("phone", slices.Equal(a.Phones, b.Phones))
	note("email", slices.Equal(a.Emails, b.Emails))
	note("language", a.Language == b.Language)
	note("zones", slices.Equal(a.Zones, b.Zones))
	note("groups", slices.Equal(a.Groups, b.Groups))
	note("voice", a.PrefersVoice == b.PrefersVoice)
	note("role", a.Role == b.Role)
	note("guardians", slices.Equal(a.Links, b.Links))
	note("classes", slices.Equal(a.Classes, b.Classes))
	return fields
}
