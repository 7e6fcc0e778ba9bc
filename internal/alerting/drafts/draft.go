package drafts

import (
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// ID numbers drafts in the order that they were submitted.
type ID int64

// Subject returns the draft's name in the journal.
func (id ID) Subject() journal.Subject { return journal.About("draft", id) }

// Page returns the path of the console page on which the draft is decided.
func (id ID) Page() string { return fmt.Sprintf("/approvals/%d", id) }

// A State is a draft's place in the approval workflow.
type State string

// The states. A draft can go from Scheduled back to Waiting; the rest are final.
const (
	Waiting   State = "waiting" // for a director
	Scheduled State = "scheduled"
	Sent      State = "sent"
	Rejected  State = "rejected"
	Cancelled State = "cancelled"
	Lapsed    State = "lapsed" // nobody decided in time
	Missed    State = "missed" // it was scheduled, and could not go when due
)

// Open reports whether a draft in this state can still be sent.
func (s State) Open() bool { return s == Waiting || s == Scheduled }

// prose returns the state as a sentence spells it. The stored value keeps its released spelling.
func (s State) prose() string {
	if s == Cancelled {
		return "canceled"
	}
	return string(s)
}

// A Signature records who did something and when. It is zero if that has not happened.
type Signature struct {
	By string    `json:"by"`
	At time.Time `json:"at"`
}

// A Record is a draft as it is stored. Its JSON must stay compatible.
type Record struct {
	ID      ID             `json:"id"`
	State   State          `json:"state"`
	Request alerts.Request `json:"request"`
	// Content is what was submitted or, once there is an approval, what was approved.
	Content Content `json:"proof"`
	// Why is a sentence that explains why the draft is waiting or was never sent.
	Why string `json:"why,omitempty"`
	// Due is when a Scheduled draft is sent or a Waiting one lapses.
	Due time.Time `json:"due,omitzero"`

	Drafted Signature `json:"drafted"`
	// Approved is zero for an approved template, which needs no second person. A director approves their own drafts.
	Approved Signature `json:"approved,omitzero"`
	// Ended records who sent, rejected or canceled it. A timer signs as journal.Tocsin.
	Ended Signature `json:"ended,omitzero"`
	Alert alerts.ID `json:"alert,omitempty"`

	// Contact is the drafter's roster id. Asked holds the ids of the approvers who were last notified.
	Contact string   `json:"contact,omitempty"`
	Asked   []string `json:"asked,omitempty"`
	// Holds counts how many times the draft came due and was returned to the director.
	Holds int `json:"holds,omitempty"`
	// Digest is the digest of the approved Review.
	Digest string `json:"digest,omitempty"`
}

// fingerprint is equal for drafts of the same message. An action is identified by its
// request, because sending it can end a drill and so change its own text.
func (r Record) fingerprint() string {
	if len(r.Content.Chain) > 0 {
		return idempotency.Fingerprint("action", r.Request)
	}
	return idempotency.Fingerprint("advisory", r.Content)
}

// ForAlert returns the draft from which an alert was sent, if there was one.
func ForAlert(r db.Reader, alert alerts.ID) (Record, bool, error) {
	return db.Find[Record](r, `SELECT document FROM drafts WHERE alert_id = ? AND state = ?`, alert, Sent)
}

// Pending returns the drafts that are waiting or scheduled, soonest due first.
func Pending(r db.Reader) ([]Record, error) {
	return db.All[Record](r, `SELECT document FROM drafts WHERE due_at > 0 ORDER BY due_at, id`)
}

// List returns the pending drafts, then up to limit of the latest others.
func (s *Service) List(limit int) ([]Record, error) {
	return db.All[Record](s.DB, `
		SELECT document FROM drafts
		WHERE due_at > 0 OR id IN (SELECT id FROM drafts WHERE due_at = 0 ORDER BY id DESC LIMIT ?)
		ORDER BY due_at = 0, due_at, id DESC`, limit)
}

func load(r db.Reader, id ID) (Record, error) {
	record, found, err := db.Find[Record](r, `SELECT document FROM drafts WHERE id = ?`, id)
	if err == nil && !found {
		err = usererr.NotFound.Errorf("there is no draft %d: take the id from the list of drafts", id)
	}
	return record, err
}

func (r Record) save(tx *db.Tx) error {
	return tx.Exec(`
		INSERT INTO drafts (id, state, due_at, alert_id, fingerprint, document) VALUES (?, ?, ?, ?, ?, ?)
		ON CONFLICT (id) DO UPDATE
		SET state = excluded.state, due_at = excluded.due_at, alert_id = excluded.alert_id,
		    fingerprint = excluded.fingerprint, document = excluded.document`,
		r.ID, r.State, r.Due, r.Alert, r.fingerprint(), r)
}

// alreadyDecidedError explains why a draft can no longer be decided.
func (r Record) alreadyDecidedError() error {
	switch r.State {
	case Sent:
		return usererr.Conflict.Errorf("draft %d was already sent, as alert %d: retract that if it is wrong", r.ID, r.Alert)
	case Scheduled:
		return usererr.Conflict.Errorf("draft %d is already scheduled: cancel it if it should not go", r.ID)
	case Rejected, Cancelled:
		return usererr.Conflict.Errorf("draft %d was already %s by %s: submit a new one if it is needed",
			r.ID, r.State.prose(), r.Ended.By)
	default:
		return usererr.Conflict.Errorf("draft %d is too late to send: submit a new one if it is still needed", r.ID)
	}
}
