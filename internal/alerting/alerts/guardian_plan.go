package alerts

import (
	"encoding/json"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A guardianPlan describes which guardians get a message, and what the gate needs to word it. It is stored as JSON.
type guardianPlan struct {
	// Prior, ContentChannels, Audiences and Channels are as in a recipientPlan.
	Prior           []outbox.MessageID   `json:"prior,omitempty"`
	ContentChannels []notify.Kind        `json:"content_channels"`
	Audiences       []directory.Audience `json:"audiences,omitempty"`
	Channels        []notify.Kind        `json:"channels,omitempty"`
	// HasOthers is set if some of Prior were about other alerts, whose recipients may have no student at this one's sites.
	HasOthers bool `json:"has_others,omitempty"`
	// SameWords is set if guardians read what people on site do, as for an advisory.
	SameWords bool `json:"same_words,omitempty"`

	Note     FreeText        `json:"note,omitzero"`
	Replaces protocols.Chain `json:"replaces,omitempty"`
}

// GuardianPagerName is the name under which ListGuardians must be registered.
const GuardianPagerName outbox.PagerName = "guardians"

// ListGuardians is the outbox.RecipientPager for messages to guardians.
func ListGuardians(r db.Reader, id outbox.MessageID, cursor string, limit int) (page outbox.Page, err error) {
	p, err := db.One[guardianPlan](r, `SELECT plan FROM guardian_messages WHERE message_id = ?`, id)
	if err != nil {
		return page, err
	}
	var from planCursor
	if err := json.Unmarshal([]byte(cursor), &from); err != nil {
		return page, err
	}
	common := recipientPlan{Prior: p.Prior, ContentChannels: p.ContentChannels, Channels: p.Channels}
	if from.Part < len(p.Prior) {
		page.Recipients, from, err = common.pageOfPrior(r, from, limit)
	} else {
		page.Recipients, from, err = p.pageOfAudience(r, common, from, limit)
	}
	if err != nil || from.Part == len(p.Prior)+len(p.Audiences) {
		return page, err
	}
	encoded, err := json.Marshal(from)
	page.NextCursor = string(encoded)
	return page, err
}

func (p guardianPlan) pageOfAudience(
	r db.Reader, common recipientPlan, from planCursor, limit int,
) ([]outbox.Recipient, planCursor, error) {
	audience := p.Audiences[from.Part-len(p.Prior)]
	guardians, next, err := audience.ListGuardians(r, from.Person, limit)
	if err != nil {
		return nil, from, err
	}
	// Such an address is told on site. A student's is told both ways, since it is often the guardian who has the phone.
	isToldOnSite := func(holder contacts.Person) bool {
		return audience.Includes(holder) && (p.SameWords || len(holder.Links) == 0)
	}
	var recipients []outbox.Recipient
	for _, guardian := range guardians {
		for _, to := range common.appendAddresses(nil, guardian) {
			holders, err := audience.Roster.OnSiteWithAddress(r, to.Address)
			if err != nil {
				return nil, from, err
			}
			if !slices.ContainsFunc(holders, isToldOnSite) {
				recipients = append(recipients, to)
			}
		}
	}
	from.Person = next
	if next.Done() {
		from = planCursor{Part: from.Part + 1}
	}
	return recipients, from, nil
}
