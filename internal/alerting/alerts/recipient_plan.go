package alerts

import (
	"encoding/json"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A recipientPlan describes who gets a message. It is stored as JSON and expanded a page at a time.
type recipientPlan struct {
	// Prior lists earlier messages. Every address that they may have reached is listed first.
	Prior []outbox.MessageID `json:"had,omitempty"`
	// ContentChannels are the channels to people that the message has content for.
	ContentChannels []notify.Kind `json:"worded"`

	Audiences []directory.Audience `json:"audiences,omitempty"`
	// Channels limits the channels used for the audiences. Empty means all of ContentChannels.
	Channels     []notify.Kind `json:"channels,omitempty"`
	ResendFilter *resendFilter `json:"chasing,omitempty"`
	// Reminded comes last: every address that another message told that one of these actions was in force.
	Reminded []ID `json:"reminded,omitempty"`
	// Replaced is those of Reminded that this alert took over from, and ReplacedPrior their messages. They may have covered
	// OtherSites too, and the people there are left out: they have, or have had, their own instruction.
	Replaced      []ID               `json:"replaced,omitempty"`
	ReplacedPrior []outbox.MessageID `json:"replaced_prior,omitempty"`
	OtherSites    []string           `json:"other_sites,omitempty"`

	// The rest is for the gate. Zones is where the message took effect, and After the newest alert at the time.
	Zones []string `json:"zones,omitempty"`
	After ID       `json:"after,omitempty"`
	// HeldFor is the Lockdowns that have come back into force since an advisory was decided.
	HeldFor []inforce.ID `json:"held_for,omitempty"`
	// NamedZones are those that an update, release or retraction names.
	NamedZones []string `json:"named_zones,omitempty"`
	// ListsStillInForce is set if its stored wording also names live actions, which may have ended by the time it is sent.
	ListsStillInForce bool `json:"lists_still_in_force,omitempty"`
	// CopyOfKind is the kind of the message that a CatchUp copies.
	CopyOfKind Kind `json:"copy_of_kind,omitempty"`
}

// A resendFilter excludes people who have answered an alert, or for whom the original is still queued.
type resendFilter struct {
	Alert    ID               `json:"alert"`
	Original outbox.MessageID `json:"original"`
}

// A planCursor is a position in a recipientPlan: which part, and where in that part.
type planCursor struct {
	Part     int               `json:"part"`
	Delivery outbox.DeliveryID `json:"delivery,omitempty"`
	Person   directory.Cursor  `json:"person"`
}

// PagerName is the name under which this package's outbox.RecipientPager must be registered.
const PagerName outbox.PagerName = "alerts"

// ListRecipients is the outbox.RecipientPager for alert messages.
func ListRecipients(r db.Reader, id outbox.MessageID, cursor string, limit int) (outbox.Page, error) {
	stored, err := db.One[recipientPlan](r, `SELECT plan FROM alert_messages WHERE message_id = ?`, id)
	if err != nil {
		return outbox.Page{}, err
	}
	var from planCursor
	if err := json.Unmarshal([]byte(cursor), &from); err != nil {
		return outbox.Page{}, err
	}
	return stored.page(r, from, limit)
}

func (p *recipientPlan) page(r db.Reader, from planCursor, limit int) (page outbox.Page, err error) {
	parts := len(p.Prior) + len(p.Audiences) + len(p.Reminded)
	ofReplaced := false
	switch {
	case parts == 0 || len(p.ContentChannels) == 0:
		return page, nil
	case from.Part < len(p.Prior):
		ofReplaced = slices.Contains(p.ReplacedPrior, p.Prior[from.Part])
		page.Recipients, from, err = p.pageOfPrior(r, from, limit)
	case from.Part < len(p.Prior)+len(p.Audiences):
		page.Recipients, from, err = p.pageOfAudience(r, from, limit)
	default:
		ofReplaced = slices.Contains(p.Replaced, p.Reminded[from.Part-len(p.Prior)-len(p.Audiences)])
		page.Recipients, from, err = p.pageOfReminded(r, from, limit)
	}
	if err == nil && ofReplaced && len(p.OtherSites) > 0 {
		page.Recipients, err = p.withoutOtherSites(r, page.Recipients)
	}
	if err != nil || from.Part == parts {
		return page, err
	}
	encoded, err := json.Marshal(from)
	page.NextCursor = string(encoded)
	return page, err
}

func (p *recipientPlan) withoutOtherSites(r db.Reader, recipients []outbox.Recipient) (kept []outbox.Recipient, err error) {
	roster, err := directory.Current(r)
	if err != nil {
		return nil, err
	}
	isConcerned := func(zone string) bool { return !slices.Contains(p.OtherSites, zone) }
	for _, to := range recipients {
		zones, _, err := roster.ZonesAt(r, to.Address, to.ContactID)
		if err != nil {
			return nil, err
		}
		if len(zones) == 0 || slices.ContainsFunc(zones, isConcerned) {
			kept = append(kept, to)
		}
	}
	return kept, nil
}

func (p *recipientPlan) pageOfPrior(r db.Reader, from planCursor, limit int) ([]outbox.Recipient, planCursor, error) {
	limit *= 2 // a person has a row for each channel
	deliveries, err := outbox.Deliveries(r, p.Prior[from.Part], from.Delivery, limit)
	var recipients []outbox.Recipient
	for _, d := range deliveries {
		from.Delivery = d.ID
		if d.Attempts > 0 && slices.Contains(p.ContentChannels, d.Channel) {
			recipients = append(recipients, d.Recipient())
		}
	}
	if len(deliveries) < limit {
		from = planCursor{Part: from.Part + 1}
	}
	return recipients, from, err
}

func (p *recipientPlan) pageOfReminded(r db.Reader, from planCursor, limit int) ([]outbox.Recipient, planCursor, error) {
	ids, err := db.All[outbox.DeliveryID](r, `
		SELECT delivery_id FROM alert_reminders WHERE alert_id = ? AND delivery_id > ? ORDER BY delivery_id LIMIT ?`,
		p.Reminded[from.Part-len(p.Prior)-len(p.Audiences)], int64(from.Delivery), limit)
	if err != nil {
		return nil, from, err
	}
	var recipients []outbox.Recipient
	for _, from.Delivery = range ids {
		d, _, err := outbox.Get(r, from.Delivery)
		if err != nil {
			return nil, from, err
		}
		if d.Attempts > 0 && slices.Contains(p.ContentChannels, d.Channel) {
			d.Wave = outbox.SecondWave
			recipients = append(recipients, d.Recipient())
		}
	}
	if len(ids) < limit {
		from = planCursor{Part: from.Part + 1}
	}
	return recipients, from, nil
}

func (p *recipientPlan) pageOfAudience(r db.Reader, from planCursor, limit int) ([]outbox.Recipient, planCursor, error) {
	people, next, err := p.Audiences[from.Part-len(p.Prior)].List(r, from.Person, limit)
	if err != nil {
		return nil, from, err
	}
	recipients := make([]outbox.Recipient, 0, 2*len(people))
	for _, person := range people {
		recipients = p.appendAddresses(recipients, person)
	}
	if p.ResendFilter != nil {
		recipients, err = p.ResendFilter.filter(r, recipients)
	}
	from.Person = next
	if next.Done() {
		from = planCursor{Part: from.Part + 1}
	}
	return recipients, from, err
}

func (p *recipientPlan) appendAddresses(recipients []outbox.Recipient, person directory.ListedPerson) []outbox.Recipient {
	wave := outbox.SecondWave
	if person.Membership == directory.Member && len(p.Prior) == 0 {
		wave = outbox.FirstWave
	}
	for _, channel := range p.ContentChannels {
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

func (c resendFilter) filter(r db.Reader, recipients []outbox.Recipient) ([]outbox.Recipient, error) {
	var kept []outbox.Recipient
	for _, to := range recipients {
		answered, err := replies.Answered(r, int64(c.Alert), to.ContactID)
		if err != nil {
			return nil, err
		}
		first, _, err := outbox.DeliveryTo(r, c.Original, to.Channel, to.Address)
		if err != nil {
			return nil, err
		}
		if !answered && first.State != outbox.Queued {
			kept = append(kept, to)
		}
	}
	return kept, nil
}
