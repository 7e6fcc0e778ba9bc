package notices

import (
	"encoding/json"
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// PagerName is the name under which this package's outbox.RecipientPager must be registered.
const PagerName outbox.PagerName = "notices"

// An Announcement is a notice to a whole audience, in each person's language.
// It goes by email, or by text to whoever has no email. To and Channels are not used.
type Announcement struct {
	Notice
	Translations []Translation
	Audience     directory.Audience
	// Except holds the ids of those who are told some other way.
	Except []string
	// TextAll sends a text to those who have an email too.
	TextAll bool
}

// A Translation is a notice's content in another language.
type Translation struct {
	Language, Subject, Text, More, Calendar string
}

// An announcementCursor holds an announcement's audience and how much of it has been listed.
// The outbox stores it as the message's cursor, so announcements need no table of their own.
type announcementCursor struct {
	Audience directory.Audience `json:"audience"`
	Except   []string           `json:"except,omitempty"`
	Resumes  []outbox.MessageID `json:"resumes,omitempty"`
	Email    bool               `json:"email"`
	Text     bool               `json:"text"`
	TextAll  bool               `json:"text_all"`
	From     directory.Cursor   `json:"from"`
}

// Announce queues an announcement. The outbox lists its recipients afterward, a page at a time.
func (s *Sender) Announce(tx *db.Tx, a Announcement) (outbox.MessageID, error) {
	if err := s.Outbox.DB.RequireSpace(0); err != nil {
		return 0, err
	}
	message := s.message(a.Notice)
	message.Pager = PagerName
	for _, t := range a.Translations {
		n := a.Notice
		n.Subject, n.Text, n.More, n.Calendar = t.Subject, t.Text, t.More, t.Calendar
		message.Versions = append(message.Versions, s.versions(n, t.Language)...)
	}
	start, err := json.Marshal(announcementCursor{
		Audience: a.Audience, Except: a.Except, Resumes: a.Resumes,
		Email: s.Outbox.HasChannel(notify.Email), Text: s.Outbox.HasChannel(notify.SMS), TextAll: a.TextAll,
	})
	if err != nil {
		return 0, err
	}
	return s.Outbox.Add(tx, message, outbox.Page{NextCursor: string(start)})
}

// ListRecipients is the outbox.RecipientPager for announcements.
func ListRecipients(r db.Reader, _ outbox.MessageID, cursor string, limit int) (page outbox.Page, err error) {
	var l announcementCursor
	if err := json.Unmarshal([]byte(cursor), &l); err != nil {
		return page, err
	}
	var people []directory.ListedPerson
	if people, l.From, err = l.Audience.List(r, l.From, limit); err != nil {
		return page, err
	}
	for _, person := range people {
		page.Recipients = append(page.Recipients, l.recipients(person)...)
	}
	if page.Recipients, err = excludeReached(r, page.Recipients, l.Resumes); err != nil || l.From.Done() {
		return page, err
	}
	next, err := json.Marshal(l)
	page.NextCursor = string(next)
	return page, err
}

func (l announcementCursor) recipients(person directory.ListedPerson) (recipients []outbox.Recipient) {
	if slices.Contains(l.Except, person.ID) {
		return nil
	}
	add := func(channel notify.Kind) {
		for _, address := range directory.Addresses(person.Person, channel) {
			recipients = append(recipients, outbox.Recipient{
				Channel: channel, Address: address, ContactID: person.ID, Language: person.Language, Wave: outbox.SecondWave,
			})
		}
	}
	if l.Email {
		add(notify.Email)
	}
	if l.Text && (l.TextAll || len(recipients) == 0) {
		add(notify.SMS)
	}
	return recipients
}

// excludeReached removes the recipients whom one of the earlier messages may have reached.
func excludeReached(
	r db.Reader, recipients []outbox.Recipient, earlier []outbox.MessageID,
) (remaining []outbox.Recipient, err error) {
	remaining = slices.DeleteFunc(recipients, func(to outbox.Recipient) bool {
		return slices.ContainsFunc(earlier, func(id outbox.MessageID) bool {
			d, _, failed := outbox.DeliveryTo(r, id, to.Channel, to.Address)
			if failed != nil {
				err = failed
			}
			return d.State == outbox.Sending || d.State == outbox.Sent || d.State == outbox.Delivered || d.Doubts > 0
		})
	})
	return remaining, err
}
