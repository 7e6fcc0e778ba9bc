package alerts

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// replyWindow is how long after an alert's last message a reply can still be matched to it.
const replyWindow = 24 * time.Hour

// A Respondent identifies who replied, by phone number or by personal link.
type Respondent struct {
	Number string
	// ContactID and Alert are known from a link.
	ContactID string
	Alert     ID
	// Address is where the link was sent, or the number that was called.
	Address string
}

// address returns the number or email that the reply came from, without any extension.
func (who Respondent) address() string {
	address, _, _ := strings.Cut(cmp.Or(who.Number, who.Address), ";ext=")
	return address
}

// A candidate is an alert that a reply might be about.
type candidate struct {
	Alert
	// people are the respondent's entries on that alert's roster. There are several if the number is shared.
	people   []contacts.Person
	received bool
	// sharers are the ids of everybody who has the respondent's address.
	sharers []string
}

func (c candidate) inForce() bool { return c.State == Active && !c.Advisory() }

func (c candidate) inAudience() bool {
	return slices.ContainsFunc(c.people, c.includes)
}

func (c candidate) includes(p contacts.Person) bool {
	return c.Audience.Includes(p)
}

// mayBeFromAdultOf reports whether a student shares the address with one of their own adults, whose OK must not count for them.
func (c candidate) mayBeFromAdultOf(student contacts.Person, who Respondent) bool {
	return slices.ContainsFunc(student.Links, func(link contacts.Link) bool {
		return slices.Contains(c.sharers, link.ID) || link.SharesPhone(who.address())
	})
}

// MatchReply returns the alerts that a reply answers. A text names no alert, so it matches the last alert
// that the person was sent and every action in force that they received. Anything but an acknowledgment
// also matches the actions in force for them, even from an unknown number, so that dispatch sees it.
func MatchReply(r db.Reader, now time.Time, who Respondent, meaning replyparse.Meaning) ([]replies.AlertMatch, error) {
	candidates, err := candidatesFor(r, now, who)
	if err != nil {
		return nil, err
	}
	latestReceived := slices.IndexFunc(candidates, func(c candidate) bool { return c.received })
	var matches []replies.AlertMatch
	for i, c := range candidates {
		answers := i == latestReceived || c.received && c.inForce()
		concerns := c.inForce() && c.inAudience() && (latestReceived < 0 || !meaning.Acknowledges())
		if answers || concerns {
			matches = append(matches, c.matches(who)...)
		}
	}
	if slices.ContainsFunc(candidates, func(c candidate) bool { return c.inForce() && (c.received || c.inAudience()) }) {
		return matches, nil
	}
	for _, c := range candidates {
		if c.inForce() && (len(matches) == 0 || meaning.NeedsHelp()) {
			return append(matches, c.matches(who)...), nil
		}
	}
	return matches, nil
}

func (c candidate) matches(who Respondent) []replies.AlertMatch {
	if len(c.people) == 0 {
		return []replies.AlertMatch{{Alert: int64(c.ID), Person: cmp.Or(who.ContactID, who.Number), Drill: c.Drill}}
	}
	var matches []replies.AlertMatch
	for _, person := range c.people {
		if c.includes(person) || !c.inAudience() {
			match := replies.AlertMatch{Alert: int64(c.ID), Person: person.ID, Drill: c.Drill}
			match.Recipient = c.includes(person) && !c.mayBeFromAdultOf(person, who)
			matches = append(matches, match)
		}
	}
	return matches
}

// candidatesFor returns the alerts in force and the recent ones, newest first.
func candidatesFor(r db.Reader, now time.Time, who Respondent) ([]candidate, error) {
	recent, err := loadAll(r, `
		WHERE id IN (SELECT id FROM alerts WHERE state = 'active' AND advisory = 0
		             UNION
		             SELECT alert_id FROM (SELECT alert_id, sent_at FROM alert_messages WHERE kind NOT IN ('repeat', 'catch_up')
		                                   ORDER BY message_id DESC LIMIT 10) latest
		             WHERE sent_at > ?)
		ORDER BY id DESC`, now.Add(-replyWindow))
	if err != nil {
		return nil, err
	}
	if who.Alert != 0 && !slices.ContainsFunc(recent, func(a Alert) bool { return a.ID == who.Alert }) {
		linked, err := Load(r, who.Alert)
		if err != nil {
			return nil, err
		}
		recent = append(recent, linked)
	}
	candidates := make([]candidate, len(recent))
	for i, alert := range recent {
		if candidates[i], err = loadCandidate(r, alert, who); err != nil {
			return nil, err
		}
	}
	return candidates, nil
}

func loadCandidate(r db.Reader, alert Alert, who Respondent) (c candidate, err error) {
	c.Alert = alert
	c.people, err = who.onRoster(r, alert.Audience.Roster)
	if err == nil && len(c.people) == 0 && c.inForce() { // they may have been imported since it began
		var today directory.Generation
		if today, err = directory.Current(r); err == nil && today != alert.Audience.Roster {
			c.people, err = who.onRoster(r, today)
		}
	}
	if err == nil && slices.ContainsFunc(c.people, func(p contacts.Person) bool { return len(p.Links) > 0 }) {
		c.sharers, err = who.sharers(r, alert.Audience.Roster)
	}
	if err != nil || who.Alert != 0 {
		c.received = alert.ID == who.Alert
		return c, err
	}
	messages, err := messagesOf(r, alert.ID)
	if err != nil {
		return c, err
	}
	toGuardians, err := guardianMessagesOf(r, alert.ID)
	if err != nil {
		return c, err
	}
	for _, message := range append(messages, toGuardians...) {
		if c.received, err = mayHaveReceived(r, message, c.people); err != nil || c.received {
			break
		}
	}
	return c, err
}

func (who Respondent) onRoster(r db.Reader, roster directory.Generation) ([]contacts.Person, error) {
	if who.Alert == 0 {
		return roster.WithPhone(r, who.Number)
	}
	person, found, err := roster.Find(r, who.ContactID)
	if !found {
		return nil, err
	}
	return []contacts.Person{person}, err
}

// sharers returns the ids of everybody who has the respondent's address, today or on an alert's roster.
func (who Respondent) sharers(r db.Reader, roster directory.Generation) (ids []string, err error) {
	today, err := directory.Current(r)
	if err != nil {
		return nil, err
	}
	for _, g := range slices.Compact([]directory.Generation{roster, today}) {
		holders, err := g.WithAddress(r, who.address())
		if err != nil {
			return nil, err
		}
		for _, holder := range holders {
			ids = append(ids, holder.ID)
		}
	}
	return ids, nil
}

func mayHaveReceived(r db.Reader, message outbox.MessageID, people []contacts.Person) (bool, error) {
	for _, person := range people {
		for _, channel := range channels.ToPeople() {
			for _, address := range directory.Addresses(person, channel) {
				delivery, _, err := outbox.DeliveryTo(r, message, channel, address)
				if err != nil || delivery.Attempts > 0 {
					return err == nil, err
				}
			}
		}
	}
	return false, nil
}
