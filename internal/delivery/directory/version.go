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

	ChosenLanguage string
	ChosenVoice    Voice
	ChosenPhones   []string
	Devices        []contacts.Device
}

const selectPeople = `
	SELECT id, since, until, kind, contact_id, name, people.language, people.phones, emails, zones, group_names,
	       prefers_voice, source, shared, COALESCE(choices.language, ''), COALESCE(choices.voice, ''),
	       COALESCE(choices.phones, 'null'), COALESCE(choices.devices, 'null')
	FROM people LEFT JOIN choices USING (contact_id) `

// phone pins the stored JSON form of contacts.Phone.
type phone struct {
	Number    string `json:"number"`
	Extension string `json:"extension,omitempty"`
	Landline  bool   `json:"landline,omitempty"`
}

// A zoneSet is sorted zone ids joined by ";".
type zoneSet string

func (z zoneSet) ids() []string {
	if z == "" {
		return nil
	}
	return strings.Split(string(z), ";")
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
		Zones:        zoneSet(strings.Join(p.Zones, ";")),
		Groups:       p.Groups,
		PrefersVoice: p.PrefersVoice,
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
	}
	for _, p := range v.Phones {
		person.Phones = append(person.Phones, contacts.Phone(p))
	}
	return person
}

// person returns the person with their choices applied, which is what alerts use.
func (v version) person() contacts.Person { return v.choices().applyTo(v.imported()) }

func (v version) choices() Choices {
	return Choices{Language: v.ChosenLanguage, Voice: v.ChosenVoice, Phones: v.ChosenPhones, Devices: v.Devices}
}

func (v version) withChoices(c Choices) version {
	v.ChosenLanguage, v.ChosenVoice, v.ChosenPhones, v.Devices = c.Language, c.Voice, c.Phones, c.Devices
	return v
}

func (v version) insert(tx *db.Tx) error {
	person := v.person()
	return tx.Exec(`
		INSERT INTO people (id, since, until, kind, contact_id, name, plain_name, language, phones, emails, zones,
		                    group_names, prefers_voice, source, shared, text_count, email_count, call_count)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		v.ID, int64(v.Since), int64(v.Until), string(v.Kind), v.ContactID, v.Name, foldName(v.Name), v.Language,
		v.Phones, v.Emails, string(v.Zones), v.Groups, v.PrefersVoice, string(v.Source), v.Shared,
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
	return fields
}
