package alerts

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// replyWindow is how long after an alert a reply is still taken to be about it.
const replyWindow = 24 * time.Hour

// A Respondent is who replied: a phone number, or the holder of a link.
type Respondent struct {
	Number string
	// ContactID and Alert are known from a link.
	ContactID string
	Alert     ID
}

// A candidate is an alert that a reply might be about.
type candidate struct {
	Alert
	// people is who the respondent is on that alert's roster. A number may be shared.
	people []contacts.Person
	had    bool
}

func (c candidate) inForce() bool { return c.State == Active && !c.Advisory() }

func (c candidate) addressed() bool {
	return slices.ContainsFunc(c.people, c.includes)
}

func (c candidate) includes(p contacts.Person) bool {
	return c.Audience.Includes(p)
}

// MatchReply works out which alerts a reply answers. A text names none, so it
// answers what the person was last sent and every action in force that they
// have had. Anything but an acknowledgement also goes to whatever is in force
// for them, even from a stranger, so that dispatch sees it.
func MatchReply(r db.Reader, now time.Time, who Respondent, meaning replyparse.Meaning) ([]replies.AlertMatch, error) {
	candidates, err := candidatesFor(r, now, who)
	if err != nil {
		return nil, err
	}
	latestHad := slices.IndexFunc(candidates, func(c candidate) bool { return c.had })
	var credits []replies.AlertMatch
	for i, c := range candidates {
		answers := i == latestHad || c.had && c.inForce()
		concerns := c.inForce() && c.addressed() && (latestHad < 0 || !meaning.Acknowledges())
		if answers || concerns {
			credits = append(credits, c.credits(who)...)
		}
	}
	if slices.ContainsFunc(candidates, func(c candidate) bool { return c.inForce() && (c.had || c.addressed()) }) {
		return credits, nil
	}
	for _, c := range candidates {
		if c.inForce() && (len(credits) == 0 || meaning.NeedsHelp()) {
			return append(credits, c.credits(who)...), nil
		}
	}
	return credits, nil
}

func (c candidate) credits(who Respondent) []replies.AlertMatch {
	if len(c.people) == 0 {
		return []replies.AlertMatch{{Alert: int64(c.ID), Person: cmp.Or(who.ContactID, who.Number), Drill: c.Drill}}
	}
	var credits []replies.AlertMatch
	for _, person := range c.people {
		if c.includes(person) || !c.addressed() {
			credit := replies.AlertMatch{Alert: int64(c.ID), Person: person.ID, Recipient: c.includes(person), Drill: c.Drill}
			credits = append(credits, credit)
		}
	}
	return credits
}

// candidatesFor returns the alerts in force and the recent ones, newest first.
func candidatesFor(r db.Reader, now time.Time, who Respondent) ([]candidate, error) {
	recent, err := loadAll(r, `
		WHERE id IN (SELECT id FROM alerts WHERE state = 'active' AND advisory = 0
		             UNION
		             SELECT alert_id FROM (SELECT alert_id, sent_at FROM alert_messages WHERE kind <> 'repeat'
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
		if candidates[i], err = weigh(r, alert, who); err != nil {
			return nil, err
		}
	}
	return candidates, nil
}

func weigh(r db.Reader, alert Alert, who Respondent) (c candidate, err error) {
	c.Alert = alert
	if who.Alert != 0 {
		person, found, err := alert.Audience.Roster.Find(r, who.ContactID)
		if found {
			c.people = []contacts.Person{person}
		}
		c.had = alert.ID == who.Alert
		return c, err
	}
	if c.people, err = alert.Audience.Roster.WithPhone(r, who.Number); err != nil {
		return c, err
	}
	messages, err := messagesOf(r, alert.ID)
	if err != nil {
		return c, err
	}
	for _, message := range messages {
		if c.had, err = mayHaveHad(r, message, c.people); err != nil || c.had {
			break
		}
	}
	return c, err
}

func mayHaveHad(r db.Reader, message outbox.MessageID, people []contacts.Person) (bool, error) {
	for _, person := range people {
		for _, channel := range []notify.Kind{notify.SMS, notify.Email, notify.Voice} {
			for _, address := range directory.Addresses(person, channel) {
				delivery, _, err := outbox.To(r, message, channel, address)
				if err != nil || delivery.Attempts > 0 {
					return err == nil, err
				}
			}
		}
	}
	return false, nil
}
