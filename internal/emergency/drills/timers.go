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

// Run keeps the timers until ctx ends. They are all in the database, so a restart takes up where it left off.
func (s *Service) Run(ctx context.Context) {
	complain := func(err error) bool {
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot keep the drill calendar", "error", err)
		}
		return err != nil
	}
	complain(s.write(ctx, (*decision).wake))
	for ctx.Err() == nil {
		next, err := s.Tick(ctx)
		if complain(err) {
			next = earliest(next, s.Clock.Now().Add(timerRetry))
		}
		s.DB.Wakeup(PlansChanged).Wait(ctx, s.Clock, next)
	}
}

// wake notes when record-keeping began, and has every plan looked at afresh, since the settings may have changed.
func (d *decision) wake() error {
	return errors.Join(
		d.tx.Exec(`INSERT INTO drill_marks (topic, at) VALUES (?, ?) ON CONFLICT DO NOTHING`, recordsBegan, d.now),
		d.tx.Exec(`UPDATE drills SET due_at = ? WHERE state = ?`, d.now, Planned))
}

// Tick does all that is due, and returns when to look again. It is safe to call beside Run.
func (s *Service) Tick(ctx context.Context) (next time.Time, err error) {
	err = s.CatchUp(ctx)
	// One step's trouble must not hold up the rest.
	for _, step := range []func(context.Context) (time.Time, error){s.extendSchedules, s.advanceDrills, s.warnOfDeadlines} {
		at, failed := step(ctx)
		next, err = earliest(next, at), errors.Join(err, failed)
	}
	return next, err
}

func (s *Service) extendSchedules(ctx context.Context) (time.Time, error) {
	for {
		r, found, err := db.Find[recurring](s.DB, selectRecurring+`WHERE next_at <> 0 ORDER BY next_at LIMIT 1`)
		if err != nil || !found {
			return time.Time{}, err
		}
		if due := r.Next.Add(-horizon); due.After(s.now()) {
			return due, nil
		}
		if err := s.write(ctx, func(d *decision) error { return d.extend(r.ID) }); err != nil {
			return time.Time{}, err
		}
	}
}

func (s *Service) advanceDrills(ctx context.Context) (next time.Time, err error) {
	now := s.now()
	due, err := db.All[ID](s.DB, `SELECT id FROM drills WHERE due_at <> 0 AND due_at <= ? ORDER BY at`, now)
	for _, id := range due {
		failed := s.write(ctx, func(d *decision) error {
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

// advance does whatever a drill is due for. While a live alert holds that up, the drill stays due,
// and retry is when to look again if the alert's end has not rung the bell by then.
func (d *decision) advance(id ID) (retry time.Time, err error) {
	e, err := load(d.tx, id)
	if err != nil || e.State != Planned && e.State != Cancelled {
		return retry, err
	}
	// A cancellation is owed until the time that people were given, which may be the later one.
	lapses := e.PlannedAt.Add(leeway)
	if e.State == Cancelled && e.Progress.Told.For.After(lapses) {
		lapses = e.Progress.Told.For
	}
	if !d.now.Before(lapses) {
		return retry, d.lapse(&e)
	}
	live, err := d.emergencyAt(d.tx, e.Site)
	if err != nil {
		return retry, err
	}
	timeHasCome := e.State == Planned && !d.now.Before(e.PlannedAt)
	if live.ID != 0 {
		if timeHasCome && e.Unattended {
			err = d.leaveToCoordinator(&e, fmt.Sprintf("live alert %d was in force", live.ID))
		}
		return earliest(d.ahead(e.PlannedAt), lapses, d.fades(live)), err
	}
	var next time.Time
	if timeHasCome {
		next, err = d.beginOrAsk(&e)
	} else {
		next, err = d.spreadNews(&e)
	}
	if err != nil || e.Counts() {
		return retry, err
	}
	e.Progress.Due = earliest(next, d.ahead(e.PlannedAt), lapses)
	return retry, d.save(&e)
}

// ahead returns t if it is still to come, or else zero.
func (d *decision) ahead(t time.Time) time.Time {
	if t.After(d.now) {
		return t
	}
	return time.Time{}
}

// lapse closes the books on a drill whose day has passed. It is no longer a secret.
func (d *decision) lapse(e *entry) error {
	e.Secret, e.Progress.Due = false, time.Time{}
	switch {
	case e.State == Planned:
		e.State = Missed
		return d.commit(e, "drill.missed")
	case len(e.Progress.Withheld) > 0:
		return d.commit(e, "drill.disclosed")
	default:
		return d.save(e)
	}
}

// beginOrAsk runs an unattended test, or asks the coordinators to start any other drill. It returns when to try again.
func (d *decision) beginOrAsk(e *entry) (time.Time, error) {
	excused := !e.Unattended && e.Override != "" && d.now.Sub(e.PlannedAt) <= closeEnough
	switch {
	case e.Progress.Asked:
		return time.Time{}, nil
	case d.Config.Quiet.Contains(d.now) && !excused:
		return d.Config.Quiet.End(d.now), nil
	case e.Unattended:
		if err := d.runUnattended(e); err != nil || e.Counts() {
			return time.Time{}, err
		}
	}
	notice := d.routine(d.prompt(e.Drill))
	notice.To, e.Progress.Asked = d.coordinators(e.Drill), true
	_, err := d.Notices.Send(d.tx, notice)
	return time.Time{}, err
}

func (d *decision) runUnattended(e *entry) error {
	started := *e
	failed, err := d.tx.Try(func(tx *db.Tx) error {
		attempt := d.begin(tx, itself)
		event, err := attempt.start(&started, DrillStart{})
		if err != nil {
			return err
		}
		return attempt.commit(&started, event)
	})
	switch {
	case err != nil || failed != nil && usererr.ReasonOf(failed) == 0:
		return errors.Join(err, failed)
	case failed != nil: // the settings have changed under it
		return d.leaveToCoordinator(e, failed.Error())
	}
	*e = started
	return nil
}

// leaveToCoordinator keeps a test from going by itself, as it otherwise would the moment after an All Clear.
func (d *decision) leaveToCoordinator(e *entry, why string) error {
	e.Unattended = false
	e.Notes = append(e.Notes, DrillNote{Text: "It did not run by itself: " + why, By: d.by.Name, At: d.now})
	return d.commit(e, "drill.changed")
}

// spreadNews sends the one message that a drill is owed, if there is one, and returns when to look again.
func (d *decision) spreadNews(e *entry) (next time.Time, err error) {
	if d.Config.Quiet.Contains(d.now) {
		return d.Config.Quiet.End(d.now), nil
	}
	told := &e.Progress.Told
	what, next := d.owed(*e)
	send := what != ""
	if send {
		// Whatever is left of older news would only arrive just before this.
		err = d.stopTelling(e)
		*told = telling{News: what, At: d.now, Revision: e.Revision, For: e.PlannedAt, Was: told.For}
	} else if !told.Check.IsZero() && !d.now.Before(told.Check) {
		send, err = d.cutShort(*told)
		told.Check = time.Time{}
	}
	until := e.PlannedAt
	if e.State == Cancelled {
		until = told.Was
	}
	if err == nil && send && d.now.Before(until) {
		err = d.tell(e, until)
	}
	return earliest(next, told.Check), err
}

// owed returns the fresh news of a drill, or "", and the time of its next reminder.
func (d *decision) owed(e entry) (what news, next time.Time) {
	told := e.Progress.Told
	invited := told.News != ""
	outdated := invited && told.Revision != e.Revision
	if e.State == Cancelled {
		if outdated {
			what = cancellation
		}
		return what, next
	}
	times := d.reminderTimes(e.Drill)
	due, next := protocols.Remind(times, e.PlannedAt, told.At, d.now)
	// To somebody who has heard nothing of it, word of a drill is useful up to the last minute.
	lastChance := !invited && len(times) > 0 && next.IsZero()
	switch {
	case outdated:
		what = update
	case due || lastChance:
		what = reminder
	}
	return what, next
}
