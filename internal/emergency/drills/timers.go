package drills

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

const timerRetry = time.Minute

// PlansChanged wakes Run.
const PlansChanged db.Signal = "drills"

// Run fires the drill timers until ctx ends. The timers are in the database, so they resume after a restart.
func (s *Service) Run(ctx context.Context) {
	logFailure := func(err error) bool {
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot keep the drill calendar", "error", err)
		}
		return err != nil
	}
	logFailure(s.writeAsSystem(ctx, (*drillTx).resetTimers))
	for ctx.Err() == nil {
		next, err := s.Tick(ctx)
		if logFailure(err) {
			next = earliest(next, s.Clock.Now().Add(timerRetry))
		}
		s.DB.Wakeup(PlansChanged).Wait(ctx, s.Clock, next)
	}
}

// resetTimers records the daemon's first run, and marks every planned drill for a check, since the settings may have changed.
func (d *drillTx) resetTimers() error {
	return errors.Join(
		d.tx.Exec(`INSERT INTO drill_marks (topic, at) VALUES (?, ?) ON CONFLICT DO NOTHING`, recordsBegan, d.now),
		d.tx.Exec(`UPDATE drills SET due_at = ? WHERE state = ?`, d.now, Planned))
}

// Tick does all that is due, and returns when to look again. It is safe to call beside Run.
func (s *Service) Tick(ctx context.Context) (next time.Time, err error) {
	err = s.CatchUp(ctx)
	// An error in one step must not block the others.
	for _, step := range []func(context.Context) (time.Time, error){s.extendSchedules, s.advanceDrills, s.warnOfDeadlines} {
		at, failed := step(ctx)
		next, err = earliest(next, at), errors.Join(err, failed)
	}
	return next, err
}

func (s *Service) extendSchedules(ctx context.Context) (time.Time, error) {
	for {
		r, found, err := db.Find[recurrence](s.DB, selectRecurring+`WHERE next_at <> 0 ORDER BY next_at LIMIT 1`)
		if err != nil || !found {
			return time.Time{}, err
		}
		if due := r.Next.Add(-planningHorizon); due.After(s.now()) {
			return due, nil
		}
		if err := s.writeAsSystem(ctx, func(d *drillTx) error { return d.extend(r.ID) }); err != nil {
			return time.Time{}, err
		}
	}
}

func (s *Service) advanceDrills(ctx context.Context) (next time.Time, err error) {
	now := s.now()
	due, err := db.All[ID](s.DB, `SELECT id FROM drills WHERE due_at <> 0 AND due_at <= ? ORDER BY at`, now)
	for _, id := range due {
		failed := s.writeAsSystem(ctx, func(d *drillTx) error {
			retry, err := d.advance(id)
			next = earliest(next, retry)
			return err
		})
		if failed != nil {
			err = errors.Join(err, fmt.Errorf("drill %d: %w", id, failed))
		}
	}
	later, _, failed := db.Find[time.Time](s.DB,
		`SELECT due_at FROM drills WHERE due_at <> 0 AND due_at > ? ORDER BY due_at LIMIT 1`, now)
	return earliest(next, later), errors.Join(err, failed)
}

// advance does whatever is due for a drill. While an emergency blocks that, the drill stays due, and retry is when
// to check again if the end of the alert has not woken Run by then.
func (d *drillTx) advance(id ID) (retry time.Time, err error) {
	e, err := load(d.tx, id)
	if err != nil || e.State != Planned && e.State != Cancelled {
		return retry, err
	}
	// A cancellation must still be sent until the time that people were told, which may be later than the planned time.
	expires := e.PlannedAt.Add(startWindow)
	if e.State == Cancelled && e.Progress.Announcement.PlannedAt.After(expires) {
		expires = e.Progress.Announcement.PlannedAt
	}
	if !d.now.Before(expires) {
		return retry, d.expire(&e)
	}
	during, err := d.emergencyAt(d.tx, e.Site)
	if err != nil {
		return retry, err
	}
	startIsDue := e.State == Planned && !d.now.Before(e.PlannedAt)
	if during != nil {
		if startIsDue {
			retry, err = d.holdBack(&e, during)
		}
		return earliest(retry, d.ifFuture(e.PlannedAt), expires, during.until), err
	}
	var next time.Time
	if startIsDue {
		next, err = d.startOrPrompt(&e)
	} else {
		next, err = d.sendDueNotice(&e)
	}
	if err != nil || e.Counts() {
		return retry, err
	}
	e.Progress.Due = earliest(next, d.ifFuture(e.PlannedAt), expires)
	return retry, d.save(&e)
}

// ifFuture returns t if it is still to come, or else zero.
func (d *drillTx) ifFuture(t time.Time) time.Time {
	if t.After(d.now) {
		return t
	}
	return time.Time{}
}

// expire finalizes a drill whose start window has passed. It is no longer secret.
func (d *drillTx) expire(e *drillRow) error {
	e.Secret, e.Progress.Due = false, time.Time{}
	switch {
	case e.State == Planned:
		e.State = Missed
		return d.saveAndJournal(e, "drill.missed")
	case len(e.Progress.PendingJournal) > 0:
		return d.saveAndJournal(e, "drill.disclosed")
	default:
		return d.save(e)
	}
}

// startOrPrompt runs an unattended test, or asks the coordinators to start any other drill. It returns when to try again.
func (d *drillTx) startOrPrompt(e *drillRow) (time.Time, error) {
	overridden := !e.Unattended && e.Override != "" && d.now.Sub(e.PlannedAt) <= matchWindow
	switch {
	case e.Progress.Prompted:
		return time.Time{}, nil
	case d.Config.Quiet.Contains(d.now) && !overridden:
		return d.Config.Quiet.End(d.now), nil
	case e.Unattended:
		if err := d.runUnattended(e); err != nil || e.Counts() {
			return time.Time{}, err
		}
	}
	notice := d.asRoutine(d.startPrompt(e.Drill))
	notice.To, e.Progress.Prompted, e.Progress.Postponed = d.coordinators(e.Drill), true, false
	_, err := d.Notices.Send(d.tx, notice)
	return time.Time{}, err
}

func (d *drillTx) runUnattended(e *drillRow) error {
	started := *e
	failed, err := d.tx.Try(func(tx *db.Tx) error {
		attempt := d.newDrillTx(tx, systemActor)
		event, err := attempt.start(&started, DrillStart{})
		if err != nil {
			return err
		}
		return attempt.saveAndJournal(&started, event)
	})
	switch {
	case err != nil || failed != nil && usererr.ReasonOf(failed) == 0:
		return errors.Join(err, failed)
	case failed != nil: // the settings changed after it was planned
		return d.leaveToCoordinator(e, failed.Error())
	}
	*e = started
	return nil
}

// leaveToCoordinator makes an unattended test manual. Otherwise it would run right after an All Clear.
func (d *drillTx) leaveToCoordinator(e *drillRow, why string) error {
	e.Unattended = false
	e.Notes = append(e.Notes, DrillNote{Text: "It did not run by itself: " + why, By: d.by.Name, At: d.now})
	return d.saveAndJournal(e, "drill.changed")
}

// sendDueNotice sends the message that is due for a drill, if any, and returns when to check again.
func (d *drillTx) sendDueNotice(e *drillRow) (next time.Time, err error) {
	if d.Config.Quiet.Contains(d.now) {
		return d.Config.Quiet.End(d.now), nil
	}
	announced := &e.Progress.Announcement
	what, next := d.dueNotice(*e)
	send := what != ""
	if send {
		// The rest of an older announcement would arrive just before this one, so cancel it.
		err = d.stopAnnouncement(e)
		*announced = announcement{
			Kind: what, At: d.now, Revision: e.Revision, PlannedAt: e.PlannedAt, PreviousTime: announced.PlannedAt,
		}
	} else if !announced.CheckAt.IsZero() && !d.now.Before(announced.CheckAt) {
		send, err = d.wasInterrupted(*announced)
		announced.CheckAt = time.Time{}
	}
	until := e.PlannedAt
	if e.State == Cancelled {
		until = announced.PreviousTime
	}
	if err == nil && send && d.now.Before(until) {
		err = d.sendAnnouncement(e, until)
	}
	return earliest(next, announced.CheckAt), err
}

// dueNotice returns the kind of notice that is due for a drill, or "", and the time of its next reminder.
func (d *drillTx) dueNotice(e drillRow) (what noticeKind, next time.Time) {
	announced := e.Progress.Announcement
	invited := announced.Kind != ""
	outdated := invited && announced.Revision != e.Revision
	if e.State == Cancelled {
		if outdated {
			what = cancellation
		}
		return what, next
	}
	times := d.reminderTimes(e.Drill)
	due, next := protocols.Remind(times, e.PlannedAt, announced.At, d.now)
	// A first notice is worth sending up to the last minute.
	lastChance := !invited && len(times) > 0 && next.IsZero()
	switch {
	case outdated:
		what = update
	case due || lastChance:
		what = reminder
	}
	return what, next
}
