package outbox

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

const (
	// MaxDowntime is how long Tocsin may be stopped and still carry on by itself. After that, the database may be an old copy.
	MaxDowntime = 30 * time.Minute
	// runningInterval is how often the queue notes that it is running, and so the most by which downtime is overstated.
	runningInterval = time.Minute
	// lastNoteTimeout is real time, since it bounds a shutdown.
	lastNoteTimeout = 2 * time.Second

	// Discarded is why a paused message is not sent if dispatch decides against it.
	Discarded notify.Cause = "discarded"
)

// pausable selects what live alerts have queued. Callouts, drills and reminders just expire.
const pausable = `open = 1 AND stopped = '' AND paused = 0 AND send_rank BETWEEN 20 AND 45`

func (m maintenanceJob) nextRunningNote(now time.Time) (at time.Time, needed bool) {
	if !m.Pausable {
		return at, false
	}
	if m.RunningAt.After(now) { // the wall clock was set back
		return now, true
	}
	return m.RunningAt.Add(runningInterval), true
}

func (o *Outbox) noteRunning(ctx context.Context) error {
	return o.DB.Write(ctx, db.Progress, func(tx *db.Tx) error {
		now := o.Clock.Now()
		if err := resetRetriesIfClockWentBack(tx, now); err != nil {
			return err
		}
		return tx.Exec(`UPDATE messages SET running_at = ? WHERE `+pausable, now)
	})
}

// resetRetriesIfClockWentBack makes every retry due. Otherwise each would wait for as long as the wall clock was set back.
func resetRetriesIfClockWentBack(tx *db.Tx, now time.Time) error {
	wentBack, err := db.One[bool](tx, `SELECT EXISTS (SELECT 1 FROM messages WHERE `+pausable+` AND running_at > ?)`, now)
	if err != nil || !wentBack {
		return err
	}
	tx.Signal(moreToSend)
	return tx.Exec(`
		UPDATE deliveries SET not_before = ?
		WHERE message_id IN (SELECT id FROM messages WHERE open = 1) AND state = 'queued' AND not_before > ?`, now, now)
}

// PauseAfterDowntime pauses the messages that were queued when Tocsin stopped, if that was over MaxDowntime
// ago, and reports whether there were any. Call it after Recover and before Run. Because nothing
// checks the time while the queue is running, a jump of the wall clock then pauses nothing.
func (o *Outbox) PauseAfterDowntime(tx *db.Tx) (bool, error) {
	if err := closeFinished(tx); err != nil {
		return false, err
	}
	now := o.Clock.Now()
	paused, err := tx.ExecCount(`UPDATE messages SET paused = 1 WHERE `+pausable+` AND running_at < ? AND expires_at > ?`,
		now.Add(-MaxDowntime), now)
	return paused > 0, err
}

// NeverExpire removes the expiry of those messages that are still being sent.
func NeverExpire(tx *db.Tx, ids []MessageID) error {
	for _, id := range ids {
		err := tx.Exec(`UPDATE messages SET expires_at = ? WHERE id = ? AND open = 1 AND stopped = '' AND expires_at < ?`,
			Never, id, Never)
		if err != nil {
			return err
		}
	}
	return nil
}

// Paused returns the messages that wait for Resume, oldest first.
func Paused(r db.Reader) ([]MessageID, error) {
	return db.All[MessageID](r, `SELECT id FROM messages WHERE open = 1 AND stopped = '' AND paused = 1 ORDER BY id`)
}

// Resume lets the paused messages go.
func (o *Outbox) Resume(tx *db.Tx) error {
	o.signalOrderChanged(tx)
	return tx.Exec(`UPDATE messages SET paused = 0, running_at = ? WHERE open = 1 AND paused = 1`, o.Clock.Now())
}
