package outbox

import (
	"context"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

const (
	// These sizes keep each maintenance transaction to a few milliseconds.
	listBatchSize  = 250
	sweepBatchSize = 500
	retryDelay     = time.Second
	// listingDelay leaves the CPU to a new message's first page while its connections open. It
	// uses real time, not the injected clock, since it depends on the machine.
	listingDelay = 30 * time.Millisecond
)

// A maintenanceJob holds the columns of an open message that maintenance needs.
type maintenanceJob struct {
	ID      MessageID
	Expires time.Time
	Listing bool
	Pager   PagerName
	Cursor  string
	Stopped notify.Cause
	// Pausable is set if RunningAt must be kept up to date.
	Pausable  bool
	RunningAt time.Time
}

const selectMaintenanceJobs = `
	SELECT id, expires_at, listing, lister, bookmark, stopped, ` + pausable + `, running_at FROM messages `

// runMaintenance does the long jobs in small batches: listing recipients, expiring messages,
// and ending the queued deliveries of stopped messages.
func (o *Outbox) runMaintenance(ctx context.Context) {
	for ctx.Err() == nil {
		if busy, next := o.maintenanceStep(ctx); !busy {
			o.maintenanceWakeup.Wait(ctx, o.Clock, next)
		}
	}
}

// MaintainOnce does one batch of Run's maintenance, for a caller that steps the queue itself. It reports whether there was any.
func (o *Outbox) MaintainOnce(ctx context.Context) bool {
	busy, _ := o.maintenanceStep(ctx)
	return busy
}

// maintenanceStep does the most urgent batch or, if there is none, returns when to check again.
func (o *Outbox) maintenanceStep(ctx context.Context) (busy bool, next time.Time) {
	wakeAt := func(at time.Time) {
		if next.IsZero() || at.Before(next) {
			next = at
		}
	}
	logAndRetry := func(err error) {
		if err != nil && ctx.Err() == nil {
			o.Log.Error("cannot update the queue", "error", err)
			wakeAt(o.Clock.Now().Add(retryDelay))
		}
	}
	open, err := db.All[maintenanceJob](o.DB, selectMaintenanceJobs+`WHERE open = 1 ORDER BY listing DESC, send_rank, id`)
	logAndRetry(err)
	for _, m := range open {
		worked, err := o.maintain(ctx, m)
		if worked && err == nil {
			return true, time.Time{}
		}
		logAndRetry(err) // and continue, so that one failing message does not block the rest
		if m.Stopped == "" && err == nil {
			wakeAt(m.Expires)
		}
		if at, needed := m.nextRunningNote(o.Clock.Now()); needed && err == nil {
			wakeAt(at)
		}
	}
	return false, next
}

func (o *Outbox) maintain(ctx context.Context, m maintenanceJob) (worked bool, err error) {
	noteAt, noteNeeded := m.nextRunningNote(o.Clock.Now())
	switch {
	case m.Stopped != "":
		ended, err := o.endQueued(ctx, m.ID, m.Stopped)
		return ended > 0, err
	case !o.Clock.Now().Before(m.Expires):
		return true, o.DB.Write(ctx, db.Progress, func(tx *db.Tx) error { return o.Stop(tx, m.ID, notify.Expired) })
	case m.Listing:
		return true, o.listNextPage(ctx, m)
	case noteNeeded && !o.Clock.Now().Before(noteAt):
		return true, o.noteRunning(ctx)
	default:
		return false, nil
	}
}

func (o *Outbox) listNextPage(ctx context.Context, m maintenanceJob) error {
	pager, ok := o.Pagers[m.Pager]
	if !ok {
		return fmt.Errorf("message %d needs the recipient pager %q, which is not registered", m.ID, m.Pager)
	}
	if o.delayListing.Swap(false) {
		return clock.SleepUntil(ctx, clock.System{}, time.Now().Add(listingDelay))
	}
	page, err := pager(o.DB, m.ID, m.Cursor, listBatchSize)
	if err != nil {
		return err
	}
	return o.DB.Write(ctx, db.Bulk, func(tx *db.Tx) error {
		tx.Signal(moreToSend)
		return addPage(tx, m.ID, page)
	})
}

func (o *Outbox) endQueued(ctx context.Context, id MessageID, cause notify.Cause) (int, error) {
	return db.Result(ctx, o.DB, db.Bulk, func(tx *db.Tx) (int, error) {
		tx.Signal(Failures)
		ended, err := tx.ExecCount(`
			UPDATE deliveries SET state = ?, cause = ?, settled_at = ?
			WHERE id IN (SELECT id FROM deliveries WHERE message_id = ? AND state = 'queued' LIMIT ?)
			  AND EXISTS (SELECT 1 FROM messages WHERE id = ? AND stopped <> '') -- it may have been reinstated meanwhile`,
			finalStateFor(cause), cause, o.Clock.Now(), id, sweepBatchSize, id)
		if err != nil {
			return 0, err
		}
		return ended, closeFinished(tx)
	})
}
