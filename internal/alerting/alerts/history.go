package alerts

import (
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

// ListAfter returns the alerts with a higher id, oldest first.
func ListAfter(r db.Reader, id ID) ([]Alert, error) {
	return loadAll(r, `WHERE id > ? ORDER BY id`, id)
}

// AllMessages returns every message about an alert, oldest first, resends and repeats included.
func AllMessages(r db.Reader, id ID) ([]MessageRecord, error) {
	return db.All[MessageRecord](r, selectMessages+`WHERE alert_id = ? ORDER BY message_id`, id)
}

// WordingsOf returns a message's text in each language. A resend or a repeat has none of its own.
func WordingsOf(r db.Reader, message outbox.MessageID) ([]templates.Wording, error) {
	return db.One[[]templates.Wording](r, `SELECT wordings FROM alert_messages WHERE message_id = ?`, message)
}

// ActiveInLineage reports whether an action is in force, or was replaced in any zone, directly or indirectly, by one that is.
func ActiveInLineage(r db.Reader, id ID) (bool, error) {
	return db.One[bool](r, `
		WITH RECURSIVE heirs (id) AS (
		    SELECT id FROM alerts WHERE id = ?
		    UNION
		    SELECT replaced_by FROM alert_zones JOIN heirs ON alert_id = heirs.id
		)
		SELECT EXISTS (SELECT 1 FROM alerts WHERE id IN (SELECT id FROM heirs) AND state = 'active' AND advisory = 0)`, id)
}
