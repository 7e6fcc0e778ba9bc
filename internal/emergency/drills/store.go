package drills

import (
	"crypto/rand"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// A drillRow is a drill with the progress of its notices.
type drillRow struct {
	Drill
	Progress noticeProgress
}

// noticeProgress is stored as JSON, so never change or remove a JSON name in it or in its fields' types.
type noticeProgress struct {
	// Due is when the timers must next look at the drill, or zero for never.
	Due time.Time `json:"due,omitzero"`
	// Announcement is the last notice that was sent. It is zero until people have had an invitation.
	Announcement announcement `json:"told,omitzero"`
	// Prompted is set once the coordinators have been asked to start the drill.
	Prompted bool `json:"asked,omitempty"`
	// Postponed is set from when they are told that a Lockdown has put it off, until they are asked again.
	Postponed bool `json:"postponed,omitempty"`
	// PendingJournal holds journal entries until the drill is no longer secret, because every role may read the journal.
	PendingJournal []pendingJournalEntry `json:"withheld,omitempty"`
}

// An announcement is one notice about a drill, sent to everyone who should have it.
type announcement struct {
	Kind noticeKind `json:"news"`
	At   time.Time  `json:"at"`
	// Revision and PlannedAt are the drill's revision and time as announced. PreviousTime is the time announced before that.
	Revision     int       `json:"revision"`
	PlannedAt    time.Time `json:"for"`
	PreviousTime time.Time `json:"was,omitzero"`
	// Messages holds the messages of every attempt, and Latest those of the last attempt.
	Messages []outbox.MessageID `json:"messages,omitempty"`
	Latest   []outbox.MessageID `json:"latest,omitempty"`
	// CheckAt is when to check whether Latest was interrupted, or zero if it cannot have been.
	CheckAt time.Time `json:"check,omitzero"`
}

type pendingJournalEntry struct {
	At    time.Time     `json:"at"`
	Actor string        `json:"actor"`
	Event journal.Event `json:"event"`
	// PlannedAt is the drill's planned time when the event happened.
	PlannedAt time.Time `json:"for"`
}

const selectDrills = `SELECT document, progress FROM drills `

func load(r db.Reader, id ID) (drillRow, error) {
	e, found, err := db.Find[drillRow](r, selectDrills+`WHERE id = ?`, id)
	if err == nil && !found {
		err = notFoundError(id)
	}
	return e, err
}

// save writes a drill, and numbers it if it is new.
func (d *drillTx) save(e *drillRow) error {
	if e.ID == 0 {
		id, err := d.tx.NextID("drills")
		if err != nil {
			return err
		}
		e.ID, e.UID = ID(id), rand.Text()
	}
	d.tx.Signal(PlansChanged)
	return d.tx.Exec(`
		INSERT INTO drills (id, state, at, recurring_id, alert_id, callout_id, due_at, telling, document, progress)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT (id) DO UPDATE SET
		    state = excluded.state, at = excluded.at, alert_id = excluded.alert_id, callout_id = excluded.callout_id,
		    due_at = excluded.due_at, telling = excluded.telling, document = excluded.document, progress = excluded.progress`,
		e.ID, e.State, e.At(), e.Recurring, e.Alert, e.Callout, e.Progress.Due, e.Progress.Announcement.CheckAt, e.Drill, e.Progress)
}

// saveAndJournal saves a drill and journals it as it now stands.
func (d *drillTx) saveAndJournal(e *drillRow, event journal.Event) error {
	if e.Secret {
		e.Progress.PendingJournal = append(e.Progress.PendingJournal, pendingJournalEntry{d.now, d.by.Name, event, e.PlannedAt})
		return d.save(e)
	}
	type facts struct {
		Drill
		Earlier []pendingJournalEntry `json:"earlier,omitempty"`
	}
	earlier := e.Progress.PendingJournal
	e.Progress.PendingJournal = nil
	if err := d.save(e); err != nil {
		return err
	}
	return journal.Append(d.tx, d.journalAct(event, e.ID.Subject()), facts{e.Drill, earlier})
}

func (d *drillTx) journalAct(event journal.Event, subject journal.Subject) journal.Act {
	return journal.Act{At: d.now, Actor: d.by.Name, Event: event, Subject: subject}
}
