package alerts

import (
	"encoding/json"
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A plan says who gets a message, in a form that is stored and listed a page at a time.
type plan struct {
	// Had comes first: every address that these messages may have reached.
	Had []outbox.MessageID `json:"had,omitempty"`
	// Worded is the channels that the message has words for.
	Worded []notify.Kind `json:"worded"`

	Audiences []directory.Audience `json:"audiences,omitempty"`
	// Channels is those used for the audiences. Empty means all that are worded.
	Channels []notify.Kind `json:"channels,omitempty"`
	Chasing  *chase        `json:"chasing,omitempty"`
}

// A chase leaves out whoever has answered an alert, or is still waiting for it.
type chase struct {
	Alert    ID               `json:"alert"`
	Original outbox.MessageID `json:"original"`
}

// A bookmark is a place in a plan: in which of its parts, and where in that part.
type bookmark struct {
	Part     int               `json:"part"`
	Delivery outbox.DeliveryID `json:"delivery,omitempty"`
	Person   directory.Cursor  `json:"person"`
}

// PagerName is the name under which List must be registered with the outbox.
const PagerName outbox.PagerName = "alerts"

// List is the outbox.Lister for the messages of alerts.
func List(r db.Reader, id outbox.MessageID, place string, most int) (outbox.Page, error) {
	stored, err := db.One[plan](r, `SELECT plan FROM alert_messages WHERE message_id = ?`, id)
	if err != nil {
		return outbox.Page{}, err
	}
	var from bookmark
	if err := json.Unmarshal([]byte(place), &from); err != nil {
		return outbox.Page{}, err
	}
	return stored.page(r, from, most)
}

func (p *plan) limitTo(versions []outbox.Version) {
	for _, version := range versions {
		if version.Channel != notify.PA && !slices.Contains(p.Worded, version.Channel) {
			p.Worded = append(p.Worded, version.Channel)
		}
	}
}

func (p *plan) page(r db.Reader, from bookmark, most int) (page outbox.Page, err error) {
	parts := len(p.Had) + len(p.Audiences)
	switch {
	case parts == 0 || len(p.Worded) == 0:
		return page, nil
	case from.Part < len(p.Had):
		page.Recipients, from, err = p.pageOfHad(r, from, most)
	default:
		page.Recipients, from, err = p.pageOfAudience(r, from, most)
	}
	if err != nil || from.Part == parts {
		return page, err
	}
	encoded, err := json.Marshal(from)
	page.Bookmark = string(encoded)
	return page, err
}

func (p *plan) pageOfHad(r db.Reader, from bookmark, most int) ([]outbox.Recipient, bookmark, error) {
	most *= 2 // a person has a row for each channel
	deliveries, err := outbox.Deliveries(r, p.Had[from.Part], from.Delivery, most)
	var recipients []outbox.Recipient
	for _, d := range deliveries {
		from.Delivery = d.ID
		if d.Attempts > 0 && slices.Contains(p.Worded, d.Channel) {
			d.Wave = outbox.FirstWave
			recipients = append(recipients, d.Recipient())
		}
	}
	if len(deliveries) < most {
		from = bookmark{Part: from.Part + 1}
	}
	return recipients, from, err
}

func (p *plan) pageOfAudience(r db.Reader, from bookmark, most int) ([]outbox.Recipient, bookmark, error) {
	people, next, err := p.Audiences[from.Part-len(p.Had)].List(r, from.Person, most)
	if err != nil {
		return nil, from, err
	}
	recipients := make([]outbox.Recipient, 0, 2*len(people))
	for _, person := range people {
		recipients = p.appendAddresses(recipients, person)
	}
	if p.Chasing != nil {
		recipients, err = p.Chasing.filter(r, recipients)
	}
	from.Person = next
	if next.Done() {
		from = bookmark{Part: from.Part + 1}
	}
	return recipients, from, err
}

func (p *plan) appendAddresses(recipients []outbox.Recipient, person directory.Listed) []outbox.Recipient {
	wave := outbox.SecondWave
	if person.Membership == directory.Member && len(p.Had) == 0 {
		wave = outbox.FirstWave
	}
	for _, channel := range p.Worded {
		if len(p.Channels) > 0 && !slices.Contains(p.Channels, channel) {
			continue
		}
		for _, address := range directory.Addresses(person.Person, channel) {
			recipients = append(recipients,
				outbox.Recipient{Channel: channel, Address: address, ContactID: person.ID, Language: person.Language, Wave: wave})
		}
	}
	return recipients
}

func (c chase) filter(r db.Reader, recipients []outbox.Recipient) ([]outbox.Recipient, error) {
	var chased []outbox.Recipient
	for _, to := range recipients {
		answered, err := replies.Answered(r, int64(c.Alert), to.ContactID)
		if err != nil {
			return nil, err
		}
		first, _, err := outbox.To(r, c.Original, to.Channel, to.Address)
		if err != nil {
			return nil, err
		}
		if !answered && first.State != outbox.Queued {
			chased = append(chased, to)
		}
	}
	return chased, nil
}
