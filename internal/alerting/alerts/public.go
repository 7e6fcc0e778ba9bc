package alerts

import (
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

// A PublicAlert is a public alert and what has been said about it. It names no member of staff.
type PublicAlert struct {
	Alert
	// Statements has the original first, and no resends or repeats.
	Statements []Statement
}

// A Statement is a message in each of its languages, English first.
type Statement struct {
	ID       outbox.MessageID
	Kind     Kind
	Wordings []templates.Wording
	SentAt   time.Time
}

// Latest returns the last thing that was said.
func (s PublicAlert) Latest() Statement { return s.Statements[len(s.Statements)-1] }

// PublicAlerts returns the actions in force and every alert with a message since
// some time, oldest first, as they all stood at one moment.
func PublicAlerts(r db.Reader, since time.Time) ([]PublicAlert, error) {
	const newest = `SELECT COALESCE(MAX(message_id), 0) FROM alert_messages`
	for {
		before, err := db.One[outbox.MessageID](r, newest)
		if err != nil {
			return nil, err
		}
		stories, err := storiesWhere(r, `
			state = 'active' AND advisory = 0 OR id IN (SELECT alert_id FROM alert_messages WHERE sent_at > ?)`, since)
		if err != nil {
			return nil, err
		}
		// Every decision adds a message, so with none added the reads agree with each other.
		if after, err := db.One[outbox.MessageID](r, newest); err != nil || after == before {
			return stories, err
		}
	}
}

// FindPublic returns one alert's story, unless the alert is not public.
func FindPublic(r db.Reader, id ID) (story PublicAlert, public bool, err error) {
	found, err := storiesWhere(r, `id = ?`, id)
	if err != nil || len(found) == 0 {
		return story, false, err
	}
	return found[0], true, nil
}

// Displaced returns the alerts that one has replaced in all their zones.
func Displaced(r db.Reader, by ID) ([]PublicAlert, error) {
	return storiesWhere(r, `state = 'superseded' AND replaced_by = ?`, by)
}

// Holding returns the urgent advisories that stand and have had a message since some time.
func Holding(r db.Reader, since time.Time) ([]PublicAlert, error) {
	return storiesWhere(r, `
		state = 'active' AND advisory = 1 AND urgent = 1
		AND EXISTS (SELECT 1 FROM alert_messages WHERE alert_id = alerts.id AND sent_at > ?)`, since)
}

func storiesWhere[Arg any](r db.Reader, condition string, arg Arg) ([]PublicAlert, error) {
	found, err := loadAll(r, `WHERE `+condition+` ORDER BY id`, arg)
	if err != nil {
		return nil, err
	}
	var stories []PublicAlert
	for _, alert := range found {
		if !alert.Public() {
			continue
		}
		statements, err := db.All[Statement](r, `
			SELECT message_id, kind, wordings, sent_at FROM alert_messages
			WHERE alert_id = ? AND kind NOT IN (?, ?) ORDER BY message_id`, alert.ID, Resend, Repeat)
		if err != nil {
			return nil, err
		}
		if len(statements) > 0 { // it has none while it is still being issued
			alert.IssuedBy, alert.EndedBy = "", ""
			stories = append(stories, PublicAlert{alert, statements})
		}
	}
	return stories, nil
}
