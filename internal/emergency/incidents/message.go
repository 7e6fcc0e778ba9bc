package incidents

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A GeneralMessage is an ICS 213: a written message and its one reply. Tocsin
// records and prints it, and sends it to nobody. It is stored as JSON, so these names are a format.
type GeneralMessage struct {
	Number     int       `json:"number"`
	To         string    `json:"to"`
	From       string    `json:"from"`
	Subject    string    `json:"subject"`
	Text       string    `json:"text"`
	ApprovedBy string    `json:"approved_by,omitempty"`
	At         time.Time `json:"at"`
	Reply      string    `json:"reply,omitempty"`
	RepliedBy  string    `json:"replied_by,omitempty"`
	RepliedAt  time.Time `json:"replied_at,omitzero"`
}

// MessagesOf returns an incident's general messages, in order of number.
func MessagesOf(r db.Reader, id ID) ([]GeneralMessage, error) {
	return db.All[GeneralMessage](r, `SELECT document FROM general_messages WHERE incident_id = ? ORDER BY number`, id)
}

// keep journals only a digest of the words, which may hold a phone number or a student's name.
func (c *change) keep(m GeneralMessage, event journal.Event, news, words string) error {
	err := c.tx.Exec(`
		INSERT INTO general_messages (incident_id, number, document) VALUES (?, ?, ?)
		ON CONFLICT (incident_id, number) DO UPDATE SET document = excluded.document`, c.ID, m.Number, m)
	if err != nil {
		return err
	}
	c.TouchedAt = c.now
	return c.note(event, Facts{Text: news, Digest: fmt.Sprintf("%x", sha256.Sum256([]byte(words)))})
}

// NewGeneralMessage writes one.
type NewGeneralMessage struct {
	To         string `json:"to" doc:"A name and position"`
	From       string `json:"from,omitempty" doc:"The default is whoever writes it"`
	Subject    string `json:"subject"`
	Text       string `json:"text"`
	ApprovedBy string `json:"approved_by,omitempty" doc:"Printed beside a line for their signature"`
}

func (NewGeneralMessage) needs() auth.Permission { return auth.KeepLog }

func (n NewGeneralMessage) carryOut(c *change) error {
	m := GeneralMessage{At: c.now}
	var faults [6]error
	m.To, faults[0] = required("addressee", oneLine(n.To), maxName)
	m.From, faults[1] = required("sender", cmp.Or(oneLine(n.From), c.by), maxName)
	m.Subject, faults[2] = required("subject", oneLine(n.Subject), maxName)
	m.Text, faults[3] = required("text", n.Text, maxEntry)
	m.ApprovedBy, faults[4] = optional("approver", oneLine(n.ApprovedBy), maxName)
	m.Number, faults[5] = db.One[int](c.tx, `SELECT COUNT(*) + 1 FROM general_messages WHERE incident_id = ?`, c.ID)
	if err := cmp.Or(faults[:]...); err != nil {
		return err
	}
	news := fmt.Sprintf("General message %d from %s to %s: %s", m.Number, m.From, m.To, m.Subject)
	return c.keep(m, "incident.message_written", news, m.Text)
}

// GeneralReply answers a general message.
type GeneralReply struct {
	Message int    `json:"message" doc:"The message's number"`
	Text    string `json:"text"`
	From    string `json:"from,omitempty" doc:"The default is whoever writes it"`
}

func (GeneralReply) needs() auth.Permission { return auth.KeepLog }

func (r GeneralReply) carryOut(c *change) error {
	text, textErr := required("text", r.Text, maxEntry)
	from, fromErr := required("sender", cmp.Or(oneLine(r.From), c.by), maxName)
	m, found, err := db.Find[GeneralMessage](c.tx,
		`SELECT document FROM general_messages WHERE incident_id = ? AND number = ?`, c.ID, r.Message)
	switch err = cmp.Or(textErr, fromErr, err); {
	case err != nil:
		return err
	case !found:
		return usererr.Unknown.Errorf("incident %d has no general message %d: take the number from the incident", c.ID, r.Message)
	case m.Reply != "":
		return usererr.Conflict.Errorf("%s has already replied, and a record is never edited: write a new message", m.RepliedBy)
	}
	m.Reply, m.RepliedBy, m.RepliedAt = text, from, c.now
	return c.keep(m, "incident.message_answered", fmt.Sprintf("General message %d answered by %s", m.Number, from), text)
}
