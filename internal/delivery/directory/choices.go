package directory

import (
	"cmp"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Choices holds a person's own preferences. The zero value overrides nothing in the roster.
type Choices struct {
	Language string `json:"language,omitempty"`
	Voice    Voice  `json:"voice,omitempty" enum:"yes,no"`
	// Phones are mobile numbers that they have verified. They add to the roster's numbers and remove none.
	Phones []string `json:"phones,omitempty"`
	// Devices are the addresses that they have registered for the channels that use devices.
	Devices []contacts.Device `json:"devices,omitempty"`
}

// Voice is whether somebody has asked for a call as well as a text, or "" if they have not said.
type Voice string

// The answers.
const (
	VoiceYes Voice = "yes"
	VoiceNo  Voice = "no"
)

// applyTo returns the person with these choices applied. It modifies the person's Phones in place.
func (c Choices) applyTo(person contacts.Person) contacts.Person {
	person.Language = cmp.Or(c.Language, person.Language)
	person.Devices = c.Devices
	if c.Voice != "" {
		person.PrefersVoice = c.Voice == VoiceYes
	}
	for _, number := range c.Phones {
		mobile := contacts.Phone{Number: number}
		listed := slices.IndexFunc(person.Phones, func(p contacts.Phone) bool { return p.Number == number && p.Extension == "" })
		if listed >= 0 {
			person.Phones[listed] = mobile // it received our verification text, so it is not a landline
		} else {
			person.Phones = append(person.Phones, mobile)
		}
	}
	return person
}

// ChoicesOf returns what a person has set.
func ChoicesOf(r db.Reader, id string) (Choices, error) {
	choices, _, err := db.Find[Choices](r, `SELECT language, voice, phones, devices FROM choices WHERE contact_id = ?`, id)
	return choices, err
}

// SetChoices replaces a person's choices in every generation. They are kept if the person leaves the roster and returns.
func SetChoices(tx *db.Tx, id string, choices Choices) error {
	if err := checkDevices(choices.Devices); err != nil {
		return err
	}
	current, err := Current(tx)
	if err != nil {
		return err
	}
	versions, err := versionsOf(tx, id)
	if err != nil {
		return err
	}
	for _, before := range versions {
		if err := applyChoices(tx, current, before, before.withChoices(choices)); err != nil {
			return err
		}
	}
	if err := noteChange(tx, changeRow{ContactID: id}); err != nil {
		return err
	}
	return tx.Exec(`
		INSERT INTO choices (contact_id, language, voice, phones, devices) VALUES (?, ?, ?, ?, ?)
		ON CONFLICT (contact_id) DO UPDATE
		SET language = excluded.language, voice = excluded.voice, phones = excluded.phones, devices = excluded.devices`,
		id, choices.Language, choices.Voice, choices.Phones, choices.Devices)
}

func applyChoices(tx *db.Tx, current Generation, before, after version) error {
	if err := before.unindex(tx); err != nil {
		return err
	}
	if err := after.index(tx); err != nil {
		return err
	}
	person := after.person()
	err := tx.Exec(`UPDATE people SET text_count = ?, call_count = ? WHERE id = ?`,
		len(channels.Mobiles.OnRoster(person)), len(channels.NumbersToCall.OnRoster(person)), after.ID)
	if err != nil {
		return err
	}
	return updateCohorts(tx, current, before, after)
}

// versionsOf returns every version of a person, oldest first, with any that is only staged.
func versionsOf(r db.Reader, id string) ([]version, error) {
	return db.All[version](r, selectPeople+`WHERE contact_id = ? ORDER BY id`, id)
}
