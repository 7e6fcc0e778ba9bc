package outbox

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// WaitUntilIdle delays background work, for up to limit, while a callout, an action or a follow-up is
// being sent. It returns at once if the queue cannot be read, since the caller will hit the same error.
func WaitUntilIdle(ctx context.Context, r db.Reader, c clock.Clock, limit time.Duration) {
	for until := c.Now().Add(limit); c.Now().Before(until); {
		busy, _ := db.One[bool](r, `
			SELECT EXISTS (
			    SELECT 1 FROM messages WHERE open = 1 AND stopped = '' AND paused = 0 AND priority <= ?
			    AND (listing = 1 OR EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND state = 'queued')))`,
			notify.FollowUp)
		if !busy || clock.SleepUntil(ctx, c, c.Now().Add(time.Minute)) != nil {
			return
		}
	}
}
