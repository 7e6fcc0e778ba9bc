// Package replies stores everything that people send back, understood or not, and which
// alerts each reply answers. The matches are in the credits table.
package replies

import (
	"time"

	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// ID numbers replies in order of arrival.
type ID int64

// A Source is how a reply came.
type Source string

// The sources.
const (
	Text Source = "sms"
	Call Source = "voice"
	Link Source = "link"
	App  Source = "app"
)

// Joined is the meaning of a visitor's keyword.
const Joined replyparse.Meaning = "join"

// A Reply is an incoming message, exactly as it was sent.
type Reply struct {
	ID     ID
	At     time.Time
	Source Source
	// ProviderID is the same on a repeat of this reply.
	ProviderID string
	Address    string
	// ContactIDs is everybody on the roster who has the address.
	ContactIDs []string
	Text       string
	Meaning    replyparse.Meaning
	// Answer is what we said back.
	Answer    string
	HandledBy string
	HandledAt time.Time
}

const selectReplies = `
	SELECT id, at, source, provider_id, address, contact_ids, text, meaning, answer, handled_by, handled_at
	FROM replies `

// Waiting reports whether the reply asks for help and nobody has dealt with it.
func (r Reply) Waiting() bool {
	return r.Meaning.NeedsHelp() && r.HandledAt.IsZero()
}

// An AlertMatch says that a reply is one person's answer to one alert.
type AlertMatch struct {
	Alert int64
	// Person is a contact id, or a phone number that is not on the roster.
	Person string
	// Recipient is set if they are in the alert's audience. Only then can they acknowledge it.
	Recipient bool
	// Drill is the alert's, and is not stored.
	Drill bool
}

// Save stores and journals a reply.
func Save(tx *db.Tx, r Reply, matches []AlertMatch) error {
	id, err := tx.NextID("replies")
	if err != nil {
		return err
	}
	err = tx.Exec(`
		INSERT INTO replies (id, at, source, provider_id, address, contact_ids, text, meaning, needs_help, answer)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		id, r.At, r.Source, r.ProviderID, r.Address, r.ContactIDs, r.Text, r.Meaning, r.Meaning.NeedsHelp(), r.Answer)
	if err != nil {
		return err
	}
	for _, match := range matches {
		err := tx.Exec(`INSERT INTO credits (alert_id, person, reply_id, acknowledges) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING`,
			match.Alert, match.Person, id, match.Recipient && r.Meaning.Acknowledges())
		if err != nil {
			return err
		}
	}
	type facts struct {
		Source   Source             `json:"source"`
		Contacts []string           `json:"contacts,omitempty"`
		Meaning  replyparse.Meaning `json:"meaning"`
	}
	act := journal.Act{At: r.At, Actor: journal.Recipient, Event: "reply.received", Subject: journal.About("reply", id)}
	return journal.Append(tx, act, facts{r.Source, r.ContactIDs, r.Meaning})
}

// FindByProviderID returns the stored reply with a provider id, so that a provider's retry can be recognized.
func FindByProviderID(r db.Reader, providerID string) (Reply, bool, error) {
	return db.Find[Reply](r, selectReplies+`WHERE provider_id = ? AND provider_id <> ''`, providerID)
}

// AnswerSentSince reports whether an address has been given this answer since a time.
func AnswerSentSince(r db.Reader, address, answer string, since time.Time) (bool, error) {
	_, found, err := db.Find[ID](r, `SELECT id FROM replies WHERE address = ? AND answer = ? AND at > ? LIMIT 1`,
		address, answer, since)
	return found, err
}

// CarryOver matches one alert's unhandled requests for help to the alert that takes its place, so that they stay in view.
func CarryOver(tx *db.Tx, from, to int64) error {
	return tx.Exec(`
		INSERT INTO credits (alert_id, person, reply_id, acknowledges)
		SELECT ?, person, reply_id, 0 FROM credits
		WHERE alert_id = ? AND reply_id IN (SELECT id FROM replies WHERE needs_help = 1 AND handled_at = 0)
		ON CONFLICT DO NOTHING`, to, from)
}

// Answered reports whether a person has acknowledged an alert or asked for help. An unclear
// reply does not count, since it may be an auto-reply.
func Answered(r db.Reader, alert int64, contactID string) (bool, error) {
	_, answered, err := db.Find[ID](r, `
		SELECT reply_id FROM credits JOIN replies ON replies.id = reply_id
		WHERE alert_id = ? AND person = ? AND (acknowledges = 1 OR needs_help = 1) LIMIT 1`, alert, contactID)
	return answered, err
}

// Counts is how many people have answered an alert.
type Counts struct {
	Acknowledged int
	// NeedsHelp falls only when a request is marked handled, never for a later OK.
	NeedsHelp int
}

// Count counts the people who have answered an alert.
func Count(r db.Reader, alert int64) (Counts, error) {
	return db.One[Counts](r, `
		SELECT (SELECT COUNT(DISTINCT person) FROM credits WHERE alert_id = ? AND acknowledges = 1),
		       (SELECT COUNT(DISTINCT person) FROM replies CROSS JOIN credits
		        WHERE needs_help = 1 AND handled_at = 0 AND reply_id = replies.id AND alert_id = ?)`, alert, alert)
}
