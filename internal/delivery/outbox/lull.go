package outbox

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// WaitUntilIdle holds a chore back while a callout, an action or its follow-up is going out, for no longer than most.
// It returns at once if the queue cannot be read, which the chore will find out for itself.
func WaitUntilIdle(ctx context.Context, r db.Reader, c clock.Clock, most time.Duration) {
	for until := c.Now().Add(most); c.Now().Before(until); {
		busy, _ := db.One[bool](r, `
			SELECT EXISTS (
			    SELECT 1 FROM messages WHERE open = 1 AND stopped = '' AND priority <= ?
			    AND (listing = 1 OR EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND state = 'queued')))`,
			notify.FollowUp)
		if !busy || clock.SleepUntil(ctx, c, c.Now().Add(time.Minute)) != nil {
			return
		}
	}
}
