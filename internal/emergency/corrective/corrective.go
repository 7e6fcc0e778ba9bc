// Package corrective tracks corrective actions: the fixes that follow a drill or an incident, each with an owner
// and a due date.
package corrective

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

const (
	maxTextLength  = 500
	maxOwnerLength = 80
)

// ID numbers corrective actions.
type ID int64

// A Date is a day at the site, written like 2027-01-31.
type Date string

// Time returns the date as midnight UTC, for formatting. It is zero if the date is not one.
func (d Date) Time() time.Time {
	day, _ := time.Parse(time.DateOnly, string(d)) // an invalid date yields the zero time
	return day
}

// An Action is one corrective action.
type Action struct {
	ID      ID              `json:"id,string"`
	Subject journal.Subject `json:"subject" doc:"What it came out of, such as drill/3"`
	Text    string          `json:"text"`
	Owner   string          `json:"owner" doc:"A contact id, or a name or office"`
	Due     Date            `json:"due"`
	AddedBy string          `json:"added_by"`
	AddedAt time.Time       `json:"added_at"`
	Done    bool            `json:"done"`
	DoneBy  string          `json:"done_by,omitempty"`
	DoneAt  time.Time       `json:"done_at,omitzero"`
	Note    string          `json:"note,omitempty" doc:"What was done"`
}

// Overdue reports whether the action is still open after its day. now must be in the site's time zone.
func (a Action) Overdue(now time.Time) bool {
	return !a.Done && string(a.Due) < now.Format(time.DateOnly)
}

const selectActions = `
	SELECT id, subject, text, owner, due, added_by, added_at, done, done_by, done_at, note FROM corrective_actions `

// For returns the actions that came out of something, oldest first.
func For(r db.Reader, subject journal.Subject) ([]Action, error) {
	return db.All[Action](r, selectActions+`WHERE subject = ? ORDER BY id`, subject)
}

// Open returns every action that is not done, the soonest due first.
func Open(r db.Reader) ([]Action, error) {
	return db.All[Action](r, selectActions+`WHERE done = 0 ORDER BY due, id`)
}

func get(r db.Reader, id ID) (Action, error) {
	action, found, err := db.Find[Action](r, selectActions+`WHERE id = ?`, id)
	if err == nil && !found {
		err = usererr.NotFound.Errorf("there is no corrective action %d: take the id from `tocsin drills actions`", id)
	}
	return action, err
}

// Service adds and completes actions, and is where permission is checked.
type Service struct {
	DB    *db.DB
	Clock clock.Clock
	// Added wakes whoever sends the reminders.
	Added db.Signal
}

// A Correction is a request to add an action.
type Correction struct {
	Subject journal.Subject `json:"subject" doc:"Such as drill/3 or incident/1"`
	Text    string          `json:"text" doc:"What must be done"`
	Owner   string          `json:"owner" doc:"A contact id, whose holder is then reminded, or a name or office"`
	Due     Date            `json:"due" doc:"Such as 2027-01-31"`
}

func (c *Correction) validate() error {
	var textErr, ownerErr error
	c.Text, textErr = templates.Clean("text", c.Text, maxTextLength)
	c.Owner, ownerErr = templates.Clean("owner", c.Owner, maxOwnerLength)
	switch err := errors.Join(textErr, ownerErr); {
	case err != nil:
		return usererr.Invalid.Wrap(err)
	case c.Text == "" || c.Owner == "":
		return usererr.Invalid.Errorf("a corrective action needs its text and an owner: say what must be done, and by whom")
	case c.Due.Time().IsZero():
		return usererr.Invalid.Errorf("the due date %.40q is not a date: write it like 2027-01-31", c.Due)
	}
	return nil
}

// authorize requires PlanDrills for a drill's actions, and the permission to keep records for any others.
func authorize(by auth.Actor, subject journal.Subject) error {
	if strings.HasPrefix(string(subject), "drill/") {
		return by.May(auth.PlanDrills)
	}
	return by.May(auth.EditRecords)
}

// Add attaches an action to any subject that has a journal entry.
func (s *Service) Add(ctx context.Context, by auth.Caller, c Correction) (Action, error) {
	if err := authorize(by.Actor, c.Subject); err != nil {
		return Action{}, err
	}
	if err := c.validate(); err != nil {
		return Action{}, err
	}
	return s.writeOnce(ctx, by, idempotency.Fingerprint("correction", c), func(tx *db.Tx, now time.Time) (Action, error) {
		known, err := journal.Read(tx, c.Subject, 0, 1)
		if err != nil {
			return Action{}, err
		}
		if c.Subject == "" || len(known) == 0 {
			return Action{}, usererr.NotFound.Errorf(
				"nothing called %.40q is on record: name a drill that was held, or an incident, like drill/3", c.Subject)
		}
		id, err := tx.NextID("corrective_actions")
		if err != nil {
			return Action{}, err
		}
		err = tx.Exec(`
			INSERT INTO corrective_actions (id, subject, text, owner, due, added_by, added_at) VALUES (?, ?, ?, ?, ?, ?, ?)`,
			id, c.Subject, c.Text, c.Owner, c.Due, by.Name, now)
		if err != nil {
			return Action{}, err
		}
		tx.Signal(s.Added)
		return journalAction(tx, journal.Act{At: now, Actor: by.Name, Event: "corrective.added"}, ID(id))
	})
}

// Complete marks an action as done. Its owner may, whatever their role.
func (s *Service) Complete(ctx context.Context, by auth.Caller, id ID, what string) (Action, error) {
	what, err := templates.Clean("note", what, maxTextLength)
	if err != nil {
		return Action{}, usererr.Invalid.Wrap(err)
	}
	request := Action{ID: id, Note: what}
	return s.writeOnce(ctx, by, idempotency.Fingerprint("corrected", request), func(tx *db.Tx, now time.Time) (Action, error) {
		action, err := get(tx, id)
		if err != nil {
			return action, err
		}
		if err := authorize(by.Actor, action.Subject); err != nil && (by.ContactID != action.Owner || by.Limited()) {
			return action, err
		}
		if action.Done {
			return action, usererr.Conflict.Errorf("corrective action %d was already completed by %s: add another if more is needed",
				id, action.DoneBy)
		}
		err = tx.Exec(`UPDATE corrective_actions SET done = 1, done_by = ?, done_at = ?, note = ? WHERE id = ?`,
			by.Name, now, what, id)
		if err != nil {
			return action, err
		}
		return journalAction(tx, journal.Act{At: now, Actor: by.Name, Event: "corrective.completed"}, id)
	})
}

type writeFunc func(tx *db.Tx, now time.Time) (Action, error)

func (s *Service) writeOnce(ctx context.Context, by auth.Caller, fingerprint string, do writeFunc) (Action, error) {
	return db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (Action, error) {
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: s.Clock.Now()}
		return idempotency.Do(tx, request, func() (Action, error) { return do(tx, request.At) })
	})
}

// journalAction journals an action as it now stands, under its subject, and returns it.
func journalAction(tx *db.Tx, act journal.Act, id ID) (Action, error) {
	action, err := get(tx, id)
	if err != nil {
		return action, err
	}
	act.Subject = action.Subject
	return action, journal.Append(tx, act, action)
}
