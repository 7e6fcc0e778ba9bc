// Package notices sends short messages that are not alerts: to the staff who run
// an emergency, to partners outside the roster, or to a whole audience.
// Those to named people are in English.
package notices

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const (
	defaultLifetime = time.Hour
	// maxText is the carrier's limit on a text. The email is never truncated.
	maxText = 1600
)

// Sender queues notices.
type Sender struct {
	Outbox *outbox.Outbox
	Clock  clock.Clock
	Site   string
	// Partners are looked up before the roster.
	Partners []contacts.Person
}

// A Notice is one message to some people.
type Notice struct {
	// To holds contact ids. Unknown ids are skipped here, and reported at startup.
	To []string
	// Channels is channels.ForNotices unless set, with a call for somebody who cannot get a text.
	Channels []notify.Kind
	// Down is the channels that are not working. They are used only for a person who can be reached no other way.
	Down    []notify.Kind
	Subject string
	Text    string
	// More follows the text in the email only.
	More string
	// Calendar is an invitation for the email to carry, as in notify.Content.
	Calendar string
	// Link, if set, introduces the recipient's own link at the end of the email.
	Link       string
	AsksForKey bool
	Drill      bool
	// Priority is notify.Callout, or notify.Routine for a drill, unless set.
	Priority notify.Priority
	Series   outbox.Series
	Lifetime time.Duration
	// Resumes holds earlier attempts at the same notice. An address that one of them may have reached is left out.
	Resumes []outbox.MessageID
}

// Find returns the partner or roster contact with an id.
func (s *Sender) Find(r db.Reader, id string) (contacts.Person, bool, error) {
	if i := slices.IndexFunc(s.Partners, func(p contacts.Person) bool { return p.ID == id }); i >= 0 {
		return s.Partners[i], true, nil
	}
	return directory.Find(r, id)
}

// Addresses returns where a notice can reach a person on a channel, if that channel is on.
func (s *Sender) Addresses(person contacts.Person, channel notify.Kind) []string {
	if !s.Outbox.HasChannel(channel) {
		return nil
	}
	return channels.EveryAddress(person, channel)
}

// Send queues a notice. It returns 0 if the notice can reach nobody.
func (s *Sender) Send(tx *db.Tx, n Notice) (outbox.MessageID, error) {
	var page outbox.Page
	for _, id := range n.To {
		person, _, err := s.Find(tx, id)
		if err != nil {
			return 0, err
		}
		page.Recipients = append(page.Recipients, s.recipientsAvoidingOutages(person, n)...)
	}
	var err error
	if page.Recipients, err = excludeReached(tx, page.Recipients, n.Resumes); err != nil || len(page.Recipients) == 0 {
		return 0, err
	}
	return s.Outbox.Add(tx, s.message(n), page)
}

func (s *Sender) message(n Notice) outbox.Message {
	defaultPriority := notify.Callout
	if n.Drill {
		defaultPriority = notify.Routine
	}
	return outbox.Message{
		Priority: cmp.Or(n.Priority, defaultPriority),
		Series:   n.Series,
		Versions: s.versions(n, "en"),
		Expires:  s.Clock.Now().Add(cmp.Or(n.Lifetime, defaultLifetime)),
	}
}

// recipientsAvoidingOutages skips the channels that are down, and calls instead of texting while texts are down.
func (s *Sender) recipientsAvoidingOutages(person contacts.Person, n Notice) []outbox.Recipient {
	usual := s.recipients(person, n.Channels)
	if len(n.Down) == 0 {
		return usual
	}
	all := slices.Clone(usual)
	if slices.Contains(n.Down, notify.SMS) && len(s.Addresses(person, notify.SMS)) > 0 {
		all = append(all, s.recipients(person, []notify.Kind{notify.Voice})...)
	}
	working := slices.DeleteFunc(all, func(to outbox.Recipient) bool { return slices.Contains(n.Down, to.Channel) })
	if len(working) == 0 {
		return usual
	}
	return working
}

func (s *Sender) recipients(person contacts.Person, kinds []notify.Kind) []outbox.Recipient {
	if kinds == nil {
		kinds = channels.ForNotices()
		if len(s.Addresses(person, notify.SMS)) == 0 {
			kinds = append(kinds, notify.Voice)
		}
	}
	var recipients []outbox.Recipient
	for _, channel := range kinds {
		for _, address := range s.Addresses(person, channel) {
			recipients = append(recipients, outbox.Recipient{Channel: channel, Address: address, ContactID: person.ID, Language: "en"})
		}
	}
	return recipients
}

// DrillPrefix returns the prefix for every drill message, or "" for a real one.
func DrillPrefix(drill bool) string {
	if drill {
		return "DRILL. "
	}
	return ""
}

func (s *Sender) versions(n Notice, language string) []outbox.Version {
	text := DrillPrefix(n.Drill) + s.Site + ": " + n.Text
	email := notify.Content{Language: language, Subject: DrillPrefix(n.Drill) + n.Subject, Text: text + "\n", Drill: n.Drill}
	email.Calendar = n.Calendar
	if n.More != "" {
		email.Text += "\n" + n.More + "\n"
	}
	if n.Link != "" {
		email.Text += "\n" + n.Link + "\n" + templates.LinkMark + "\n"
	}
	short := []rune(gsm.Fold(text))
	return outbox.ForEveryChannel([]outbox.Version{
		{Channel: notify.SMS, Content: notify.Content{Language: language, Text: string(short[:min(len(short), maxText)])}},
		{Channel: notify.Email, Content: email},
		{Channel: notify.Voice, Content: notify.Content{Language: language, Text: text, AsksForKey: n.AsksForKey}},
	})
}

// Unreachable says why a notice cannot reach an id, or returns "" if it can.
func (s *Sender) Unreachable(r db.Reader, id string) (string, error) {
	person, found, err := s.Find(r, id)
	if err != nil || !found {
		return "is not on the roster or among the partners", err
	}
	why := "has no phone or email on a channel that is on"
	for _, to := range s.recipients(person, append(channels.ForNotices(), notify.Voice)) {
		optedOut, err := directory.OptedOut(r, to.Address)
		if err != nil || !optedOut || to.Channel != notify.SMS {
			return "", err
		}
		why = "has texted STOP and has no other way to be reached"
	}
	return why, nil
}
