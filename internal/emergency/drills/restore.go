package drills

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// AfterRestore takes as sent whatever a backup's drills were owed up to now, and returns the drills of which that was so.
// Later reminders go as planned. Call it once the backup's alerts and callout have been ended.
func (s *Service) AfterRestore(tx *db.Tx, by auth.Actor) (passed []ID, err error) {
	d := s.begin(tx, by)
	if err := d.voidInterrupted(); err != nil {
		return nil, err
	}
	pending, err := db.All[entry](tx, selectEntries+`WHERE state = ? OR state = ? AND due_at <> 0 ORDER BY at`, Planned, Cancelled)
	if err != nil {
		return nil, err
	}
	for _, e := range pending {
		if d.passOverNews(&e) {
			passed = append(passed, e.ID)
		}
		if err := d.save(&e); err != nil {
			return nil, err
		}
	}
	return passed, nil
}

// voidInterrupted ends the drills whose alert or callout the restore has ended. How they really went is not known.
func (d *decision) voidInterrupted() error {
	behind, err := calloutsBehind(d.tx)
	for i := 0; i < len(behind) && err == nil; i++ {
		if behind[i].callout.ClosedBy == d.by.Name {
			behind[i].callout.ClosedAt = time.Time{} // so that it is on record as running
		}
		err = d.followCallout(behind[i].callout, behind[i].known)
	}
	if err != nil {
		return err
	}
	underWay, err := running(d.tx)
	for i := 0; i < len(underWay) && err == nil; i++ {
		e := &underWay[i]
		over := e.Callout != 0
		if e.Alert != 0 {
			var alert alerts.Alert
			alert, err = alerts.Load(d.tx, e.Alert)
			over = alert.State != alerts.Active
		}
		if err == nil && over {
			err = d.end(e, d.now, "Tocsin was restored from a backup made while it ran. Record it again if it was held.")
		}
	}
	return err
}

func (d *decision) passOverNews(e *entry) (passed bool) {
	told := &e.Progress.Told
	if e.State == Planned && !d.now.Before(e.PlannedAt) {
		passed = !e.Progress.Asked
		e.Progress.Asked, e.Unattended = true, false
	} else if what, _ := d.owed(*e); what != "" {
		passed = true
		*told = telling{News: what, At: d.now, Revision: e.Revision, For: e.PlannedAt, Was: told.For}
	}
	told.Check = time.Time{}
	return passed
}

// PassOverDeadlines takes as sent the warnings of deadlines that a restored backup is owed.
func (s *Service) PassOverDeadlines(ctx context.Context) error {
	deadlines, now, err := s.deadlines(ctx)
	if err != nil {
		return err
	}
	return s.write(ctx, func(d *decision) error {
		due, _, err := dueAmong(d.tx, deadlines, now)
		for i := 0; i < len(due) && err == nil; i++ {
			err = d.markWarned(due[i])
		}
		return err
	})
}
