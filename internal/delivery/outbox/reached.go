package outbox

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// FirstReached returns, for each person whom a message has reached on any channel, when it was first sent to them.
func FirstReached(r db.Reader, id MessageID) ([]time.Time, error) {
	after, before := id.rows()
	return db.All[time.Time](r, `
		SELECT MIN(sent_at) FROM deliveries
		WHERE id > ? AND id < ? AND state IN ('sent', 'delivered') AND contact_id <> ''
		GROUP BY contact_id`, int64(after), int64(before))
}
