package alerts

import (
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

// A PublicAlert is an alert that anybody may see, with its messages. It names no member of staff.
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
	// Zones is where the message took effect. Messages stored by version 0.1 have none.
	Zones []string
	// ListsStillInForce is set if an ending also names the actions that were still in force.
	ListsStillInForce bool
}

// Latest returns the most recent statement.
func (s PublicAlert) Latest() Statement { return s.Statements[len(s.Statements)-1] }

// PublicAlerts returns a consistent snapshot of the actions in force and of every alert with
// a message after since, oldest first.
func PublicAlerts(r db.Reader, since time.Time) ([]PublicAlert, error) {
	const newest = `SELECT COALESCE(MAX(message_id), 0) FROM alert_messages`
	for {
		before, err := db.One[outbox.MessageID](r, newest)
		if err != nil {
			return nil, err
		}
		published, err := publicAlertsWhere(r, `
			state = 'active' AND advisory = 0 OR id IN (SELECT alert_id FROM alert_messages WHERE sent_at > ?)`, since)
		if err != nil {
			return nil, err
		}
		// Every decision adds a message, so with none added the reads agree with each other.
		if after, err := db.One[outbox.MessageID](r, newest); err != nil || after == before {
			return published, err
		}
	}
}

// FindPublic returns an alert with its statements, if the alert is public.
func FindPublic(r db.Reader, id ID) (alert PublicAlert, public bool, err error) {
	found, err := publicAlertsWhere(r, `id = ?`, id)
	if err != nil || len(found) == 0 {
		return alert, false, err
	}
	return found[0], true, nil
}

// SupersededBy returns the alerts that one has replaced in all their zones.
func SupersededBy(r db.Reader, by ID) ([]PublicAlert, error) {
	return publicAlertsWhere(r, `state = 'superseded' AND replaced_by = ?`, by)
}

// HoldingMessages returns the active holding messages (urgent advisories) that have had a message after since.
func HoldingMessages(r db.Reader, since time.Time) ([]PublicAlert, error) {
	return publicAlertsWhere(r, `
		state = 'active' AND advisory = 1 AND urgent = 1
		AND EXISTS (SELECT 1 FROM alert_messages WHERE alert_id = alerts.id AND sent_at > ?)`, since)
}

func publicAlertsWhere[Arg any](r db.Reader, condition string, arg Arg) ([]PublicAlert, error) {
	found, err := loadAll(r, `WHERE `+condition+` ORDER BY id`, arg)
	if err != nil {
		return nil, err
	}
	var published []PublicAlert
	for _, alert := range found {
		if !alert.Public() {
			continue
		}
		statements, err := statementsOf(r, alert.ID)
		if err != nil {
			return nil, err
		}
		if len(statements) > 0 { // it has none while it is still being issued
			alert.IssuedBy, alert.EndedBy = "", ""
			published = append(published, PublicAlert{alert, statements})
		}
	}
	return published, nil
}

func statementsOf(r db.Reader, id ID) ([]Statement, error) {
	type row struct {
		ID       outbox.MessageID
		Kind     Kind
		Wordings []templates.Wording
		SentAt   time.Time
		Plan     recipientPlan
	}
	rows, err := db.All[row](r, `
		SELECT message_id, kind, wordings, sent_at, plan FROM alert_messages
		WHERE alert_id = ? AND `+notCopy+` ORDER BY message_id`, id)
	statements := make([]Statement, len(rows))
	for i, row := range rows {
		statements[i] = Statement{row.ID, row.Kind, row.Wordings, row.SentAt, row.Plan.Zones, row.Plan.ListsStillInForce}
	}
	return statements, err
}

// SituationOf is Situation for a snapshot from PublicAlerts. A second read could disagree with the snapshot.
func SituationOf(snapshot []PublicAlert, tree *contacts.Zones, now time.Time) *inforce.Situation {
	var actions []inforce.Action
	for _, alert := range snapshot {
		if !alert.Advisory() {
			actions = append(actions, alert.action())
		}
	}
	return inforce.New(tree, actions, now)
}
