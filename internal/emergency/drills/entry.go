package drills

import (
	"crypto/rand"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// An entry is a drill's row: the drill, and how far its reminders have come.
type entry struct {
	Drill
	Progress progress
}

// progress is stored as JSON, so these names are a format.
type progress struct {
	// Due is when the timers must next look at the drill, or zero for never.
	Due time.Time `json:"due,omitzero"`
	// Told is the last thing that people were told, if they have had an invitation.
	Told telling `json:"told,omitzero"`
	// Asked is set once the coordinators have been asked to start it.
	Asked bool `json:"asked,omitempty"`
	// Withheld is what the journal, which every role may read, gets once the drill is no longer a secret.
	Withheld []deed `json:"withheld,omitempty"`
}

// A telling is one piece of news, sent to everybody who should have it.
type telling struct {
	News news      `json:"news"`
	At   time.Time `json:"at"`
	// Revision and For are the drill's revision and time as they were told, and Was the time before that.
	Revision int       `json:"revision"`
	For      time.Time `json:"for"`
	Was      time.Time `json:"was,omitzero"`
	// Messages is every attempt at it, and Latest the last attempt's share of them.
	Messages []outbox.MessageID `json:"messages,omitempty"`
	Latest   []outbox.MessageID `json:"latest,omitempty"`
	// Check is when to see whether Latest was cut short, or zero if it cannot have been.
	Check time.Time `json:"check,omitzero"`
}

type deed struct {
	At    time.Time     `json:"at"`
	Actor string        `json:"actor"`
	Event journal.Event `json:"event"`
	// For is the planned time as it then stood.
	For time.Time `json:"for"`
}

const selectEntries = `SELECT document, progress FROM drills `

func load(r db.Reader, id ID) (entry, error) {
	e, found, err := db.Find[entry](r, selectEntries+`WHERE id = ?`, id)
	if err == nil && !found {
		err = unknown(id)
	}
	return e, err
}

// save writes a drill, and numbers it if it is new.
func (d *decision) save(e *entry) error {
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
		e.ID, e.State, e.At(), e.Recurring, e.Alert, e.Callout, e.Progress.Due, e.Progress.Told.Check, e.Drill, e.Progress)
}

// commit saves a drill and journals it as it now stands.
func (d *decision) commit(e *entry, event journal.Event) error {
	if e.Secret {
		e.Progress.Withheld = append(e.Progress.Withheld, deed{d.now, d.by.Name, event, e.PlannedAt})
		return d.save(e)
	}
	type facts struct {
		Drill
		Earlier []deed `json:"earlier,omitempty"`
	}
	earlier := e.Progress.Withheld
	e.Progress.Withheld = nil
	if err := d.save(e); err != nil {
		return err
	}
	return journal.Append(d.tx, d.act(event, e.ID.Subject()), facts{e.Drill, earlier})
}

func (d *decision) act(event journal.Event, subject journal.Subject) journal.Act {
	return journal.Act{At: d.now, Actor: d.by.Name, Event: event, Subject: subject}
}
