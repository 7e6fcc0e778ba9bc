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

// A GeneralMessage is an ICS 213: a written message and its one reply. Tocsin records and prints it, but does not
// send it. It is stored as JSON, so never change or remove a JSON name.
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

// saveMessage stores a message. The journal gets only a digest of the body, which may hold a phone number or a student's name.
func (c *change) saveMessage(m GeneralMessage, event journal.Event, summary, body string) error {
	err := c.tx.Exec(`
		INSERT INTO general_messages (incident_id, number, document) VALUES (?, ?, ?)
		ON CONFLICT (incident_id, number) DO UPDATE SET document = excluded.document`, c.ID, m.Number, m)
	if err != nil {
		return err
	}
	c.TouchedAt = c.now
	return c.record(event, Facts{Text: summary, Digest: fmt.Sprintf("%x", sha256.Sum256([]byte(body)))})
}

// NewGeneralMessage records a general message.
type NewGeneralMessage struct {
	To         string `json:"to" doc:"A name and position"`
	From       string `json:"from,omitempty" doc:"The default is whoever writes it"`
	Subject    string `json:"subject"`
	Text       string `json:"text"`
	ApprovedBy string `json:"approved_by,omitempty" doc:"Printed beside a line for their signature"`
}

func (NewGeneralMessage) permission() auth.Permission { return auth.WriteEOCLog }

func (n NewGeneralMessage) apply(c *change) error {
	m := GeneralMessage{At: c.now}
	var errs [6]error
	m.To, errs[0] = requiredText("addressee", oneLine(n.To), maxNameLength)
	m.From, errs[1] = requiredText("sender", cmp.Or(oneLine(n.From), c.by), maxNameLength)
	m.Subject, errs[2] = requiredText("subject", oneLine(n.Subject), maxNameLength)
	m.Text, errs[3] = requiredText("text", n.Text, maxLogLength)
	m.ApprovedBy, errs[4] = optionalText("approver", oneLine(n.ApprovedBy), maxNameLength)
	m.Number, errs[5] = db.One[int](c.tx, `SELECT COUNT(*) + 1 FROM general_messages WHERE incident_id = ?`, c.ID)
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	summary := fmt.Sprintf("General message %d from %s to %s: %s", m.Number, m.From, m.To, m.Subject)
	return c.saveMessage(m, "incident.message_written", summary, m.Text)
}

// GeneralReply answers a general message.
type GeneralReply struct {
	Message int    `json:"message" doc:"The message's number"`
	Text    string `json:"text"`
	From    string `json:"from,omitempty" doc:"The default is whoever writes it"`
}

func (GeneralReply) permission() auth.Permission { return auth.WriteEOCLog }

func (r GeneralReply) apply(c *change) error {
	text, textErr := requiredText("text", r.Text, maxLogLength)
	from, fromErr := requiredText("sender", cmp.Or(oneLine(r.From), c.by), maxNameLength)
	m, found, err := db.Find[GeneralMessage](c.tx,
		`SELECT document FROM general_messages WHERE incident_id = ? AND number = ?`, c.ID, r.Message)
	switch err = cmp.Or(textErr, fromErr, err); {
	case err != nil:
		return err
	case !found:
		return usererr.NotFound.Errorf("incident %d has no general message %d: take the number from the incident", c.ID, r.Message)
	case m.Reply != "":
		return usererr.Conflict.Errorf("%s has already replied, and a record is never edited: write a new message", m.RepliedBy)
	}
	m.Reply, m.RepliedBy, m.RepliedAt = text, from, c.now
	return c.saveMessage(m, "incident.message_answered", fmt.Sprintf("General message %d answered by %s", m.Number, from), text)
}
