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
	// Each slice of a chore holds the database for a few milliseconds.
	listSlice  = 250
	sweepSlice = 500
	choreRetry = time.Second
	// headStart leaves the processors to a new message's first page while its
	// connections open. It is real time, since it is about the machine and not the rules.
	headStart = 30 * time.Millisecond
)

// A chore is an open message, as far as the long jobs care.
type chore struct {
	ID       MessageID
	Expires  time.Time
	Listing  bool
	Lister   PagerName
	Bookmark string
	Stopped  notify.Cause
}

// doChores does the long jobs a slice at a time: listing recipients, expiring
// messages, and marking the rows of those that were stopped.
func (o *Outbox) doChores(ctx context.Context) {
	for ctx.Err() == nil {
		if busy, next := o.doChore(ctx); !busy {
			o.chores.Wait(ctx, o.Clock, next)
		}
	}
}

// doChore does the most pressing slice or, if there is none, returns when to look again.
func (o *Outbox) doChore(ctx context.Context) (busy bool, next time.Time) {
	lookAgain := func(at time.Time) {
		if next.IsZero() || at.Before(next) {
			next = at
		}
	}
	complain := func(err error) {
		if err != nil && ctx.Err() == nil {
			o.Log.Error("cannot update the queue", "error", err)
			lookAgain(o.Clock.Now().Add(choreRetry))
		}
	}
	open, err := db.All[chore](o.DB, `
		SELECT id, expires_at, listing, lister, bookmark, stopped FROM messages
		WHERE open = 1 ORDER BY listing DESC, priority, id`)
	complain(err)
	for _, m := range open {
		worked, err := o.tend(ctx, m)
		if worked && err == nil {
			return true, time.Time{}
		}
		complain(err) // and go on: one message's trouble must not hold up the rest
		if m.Stopped == "" && err == nil {
			lookAgain(m.Expires)
		}
	}
	return false, next
}

func (o *Outbox) tend(ctx context.Context, m chore) (worked bool, err error) {
	switch {
	case m.Stopped != "":
		swept, err := o.sweep(ctx, m.ID, m.Stopped)
		return swept > 0, err
	case !o.Clock.Now().Before(m.Expires):
		return true, o.DB.Write(ctx, db.Progress, func(tx *db.Tx) error { return o.Stop(tx, m.ID, notify.Expired) })
	case m.Listing:
		return true, o.list(ctx, m)
	default:
		return false, nil
	}
}

func (o *Outbox) list(ctx context.Context, m chore) error {
	lister, ok := o.listers[m.Lister]
	if !ok {
		return fmt.Errorf("message %d needs the lister %q, which is not registered", m.ID, m.Lister)
	}
	if o.fresh.Swap(false) {
		return clock.SleepUntil(ctx, clock.System{}, time.Now().Add(headStart))
	}
	page, err := lister(o.DB, m.ID, m.Bookmark, listSlice)
	if err != nil {
		return err
	}
	return o.DB.Write(ctx, db.Bulk, func(tx *db.Tx) error {
		tx.Signal(moreToSend)
		return addPage(tx, m.ID, page)
	})
}

func (o *Outbox) sweep(ctx context.Context, id MessageID, why notify.Cause) (int, error) {
	return db.Result(ctx, o.DB, db.Bulk, func(tx *db.Tx) (int, error) {
		tx.Signal(Failures)
		swept, err := tx.Change(`
			UPDATE deliveries SET state = ?, cause = ?, settled_at = ?
			WHERE id IN (SELECT id FROM deliveries WHERE message_id = ? AND state = 'queued' LIMIT ?)`,
			endFor(why), why, o.Clock.Now(), id, sweepSlice)
		if err != nil {
			return 0, err
		}
		return swept, closeFinished(tx)
	})
}
