package notices

import (
	"encoding/json"
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// PagerName is the name under which List must be registered with the outbox.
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

// A Translation stands in for a notice's words in one language.
type Translation struct {
	Language, Subject, Text, More, Calendar string
}

// A listing is whom an announcement is for and how far the list has got. It is the
// outbox's bookmark, so an announcement needs no table of its own.
type listing struct {
	Audience directory.Audience `json:"audience"`
	Except   []string           `json:"except,omitempty"`
	Resumes  []outbox.MessageID `json:"resumes,omitempty"`
	Email    bool               `json:"email"`
	Text     bool               `json:"text"`
	TextAll  bool               `json:"text_all"`
	From     directory.Cursor   `json:"from"`
}

// Announce queues an announcement. The outbox lists its recipients afterwards, a page at a time.
func (s *Sender) Announce(tx *db.Tx, a Announcement) (outbox.MessageID, error) {
	message := s.message(a.Notice)
	message.Pager = PagerName
	for _, t := range a.Translations {
		n := a.Notice
		n.Subject, n.Text, n.More, n.Calendar = t.Subject, t.Text, t.More, t.Calendar
		message.Versions = append(message.Versions, s.versions(n, t.Language)...)
	}
	start, err := json.Marshal(listing{
		Audience: a.Audience, Except: a.Except, Resumes: a.Resumes,
		Email: s.Outbox.Has(notify.Email), Text: s.Outbox.Has(notify.SMS), TextAll: a.TextAll,
	})
	if err != nil {
		return 0, err
	}
	return s.Outbox.Add(tx, message, outbox.Page{Bookmark: string(start)})
}

// List is the outbox.Lister for announcements.
func List(r db.Reader, _ outbox.MessageID, bookmark string, most int) (page outbox.Page, err error) {
	var l listing
	if err := json.Unmarshal([]byte(bookmark), &l); err != nil {
		return page, err
	}
	var people []directory.Listed
	if people, l.From, err = l.Audience.List(r, l.From, most); err != nil {
		return page, err
	}
	for _, person := range people {
		page.Recipients = append(page.Recipients, l.recipients(person)...)
	}
	if page.Recipients, err = unreached(r, page.Recipients, l.Resumes); err != nil || l.From.Done() {
		return page, err
	}
	next, err := json.Marshal(l)
	page.Bookmark = string(next)
	return page, err
}

func (l listing) recipients(person directory.Listed) (recipients []outbox.Recipient) {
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

// unreached returns the recipients whom none of the earlier messages can have reached.
func unreached(r db.Reader, recipients []outbox.Recipient, earlier []outbox.MessageID) (left []outbox.Recipient, err error) {
	left = slices.DeleteFunc(recipients, func(to outbox.Recipient) bool {
		return slices.ContainsFunc(earlier, func(id outbox.MessageID) bool {
			d, _, failed := outbox.To(r, id, to.Channel, to.Address)
			if failed != nil {
				err = failed
			}
			return d.State == outbox.Sending || d.State == outbox.Sent || d.State == outbox.Delivered || d.Doubts > 0
		})
	})
	return left, err
}
