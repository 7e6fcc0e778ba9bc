package outbox

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A Backlog is what one channel has yet to send.
type Backlog struct {
	Deliveries int
	// Since is when the oldest of their messages was made.
	Since time.Time
}

// BacklogOf returns a channel's backlog. It reads partial indexes of pending rows, so sent deliveries add no cost.
func BacklogOf(r db.Reader, channel notify.Kind) (total Backlog, err error) {
	add := func(message Backlog) error {
		if total.Deliveries == 0 {
			total.Since = message.Since
		}
		total.Deliveries += message.Deliveries
		return nil
	}
	err = db.Each(r, add, `
		SELECT (SELECT COUNT(*) FROM deliveries WHERE message_id = messages.id AND channel = ? AND state = 'queued')
		     + (SELECT COUNT(*) FROM deliveries WHERE message_id = messages.id AND channel = ? AND state = 'sending'),
		       created_at
		FROM messages WHERE open = 1 AND stopped = '' ORDER BY id`, channel, channel)
	return total, err
}

// PAIsBusy reports whether a page is being spoken, or is about to be.
func PAIsBusy(r db.Reader, now time.Time) (bool, error) {
	_, found, err := db.Find[MessageID](r, `
		SELECT id FROM messages WHERE open = 1 AND stopped = '' AND paused = 0 AND EXISTS (
		    SELECT 1 FROM deliveries WHERE message_id = messages.id AND channel = ?
		    AND (state = 'sending' OR state = 'queued' AND not_before <= ?))
		LIMIT 1`, notify.PA, now)
	return found, err
}

// HasPending reports whether anything is still to be sent to an address.
func HasPending(r db.Reader, channel notify.Kind, address string) (bool, error) {
	return db.One[bool](r, `
		SELECT EXISTS (
		    SELECT 1 FROM messages CROSS JOIN deliveries
		    WHERE open = 1 AND stopped = '' AND message_id = messages.id AND channel = ? AND address = ?
		      AND state IN ('queued', 'sending'))`, channel, address)
}
