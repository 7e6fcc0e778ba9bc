package outbox

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// stillSendable selects a message that has not been stopped, expired or pruned. Its parameter is the time.
const stillSendable = `stopped = '' AND expires_at > ?
	AND NOT EXISTS (SELECT 1 FROM message_totals WHERE message_id = messages.id)`

// Sendable reports whether a message's failed deliveries could be sent again.
func (o *Outbox) Sendable(r db.Reader, id MessageID) (bool, error) {
	return db.One[bool](r, `SELECT `+stillSendable+` FROM messages WHERE id = ?`, o.Clock.Now(), id)
}

// Retriable reports whether a person may ask for these deliveries to be sent again.
func (g FailureGroup) Retriable() bool { return !g.Retrying && g.Cause != notify.OptedOut }

// RetriableFailures returns a message's failed deliveries, except those to somebody who had opted out or has been erased.
func RetriableFailures(r db.Reader, id MessageID) ([]Delivery, error) {
	failed, err := db.All[Delivery](r, selectDeliveries+`
		WHERE message_id = ? AND (cause <> '' OR state IN ('failed', 'cancelled')) -- the condition of deliveries_troubled
		  AND state = 'failed' AND cause <> ?`, id, notify.OptedOut)
	return slices.DeleteFunc(failed, func(d Delivery) bool { return strings.HasSuffix(d.Address, "/"+d.ID.String()) }), err
}

// RequeueFailed puts failed deliveries of one message back in the queue, behind first attempts. The gate is asked about
// each again. It reports false, and does nothing, if the message is no longer Sendable.
func (o *Outbox) RequeueFailed(tx *db.Tx, id MessageID, failed []Delivery) (bool, error) {
	if reopened, err := o.reopen(tx, id); err != nil || !reopened {
		return false, err
	}
	now := o.Clock.Now()
	for _, delivery := range failed {
		// The row keeps its attempts, since one may have arrived, and its provider id, so that late reports are recognized.
		err := tx.Exec(`
			UPDATE deliveries SET state = 'queued', not_before = ?, doubts = 0, withdrawn = '', settled_at = 0,
			                      uncounted = attempts, failures = ?, failed_by = '', failed_at = 0
			WHERE id = ? AND state = 'failed'`, now, delivery.Failures.asTemporary(), int64(delivery.ID))
		if err != nil {
			return false, err
		}
	}
	return true, nil
}

// asTemporary gives every provider another turn, except one that the person has opted out of. The failures are not
// forgotten, or a retry of many dead addresses would look like a provider that has just broken.
func (l FailureLog) asTemporary() FailureLog {
	if l == "" {
		return l
	}
	entries := l.entries()
	for i, f := range entries {
		if f.Cause != "" && f.Cause != notify.OptedOut && !f.Cause.Temporary() {
			entries[i].Cause = notify.Deferred
		}
	}
	return newFailureLog(entries)
}
