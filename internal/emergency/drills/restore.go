package drills

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// AfterRestore marks the overdue notices in a restored backup as sent, and returns the drills affected. Later
// reminders go out as planned. Call it after the backup's alerts and callout have been ended.
func (s *Service) AfterRestore(tx *db.Tx, by auth.Actor) (skipped []ID, err error) {
	d := s.newDrillTx(tx, by)
	if err := d.voidInterrupted(); err != nil {
		return nil, err
	}
	pending, err := db.All[drillRow](tx, selectDrills+`WHERE state = ? OR state = ? AND due_at <> 0 ORDER BY at`,
		Planned, Cancelled)
	if err != nil {
		return nil, err
	}
	for _, e := range pending {
		if d.skipDueNotice(&e) {
			skipped = append(skipped, e.ID)
		}
		if err := d.save(&e); err != nil {
			return nil, err
		}
	}
	return skipped, nil
}

// voidInterrupted ends the drills whose alert or callout the restore has ended. How they really went is not known.
func (d *drillTx) voidInterrupted() error {
	updates, err := unrecordedCallouts(d.tx)
	for i := 0; i < len(updates) && err == nil; i++ {
		if updates[i].callout.ClosedBy == d.by.Name {
			updates[i].callout.ClosedAt = time.Time{} // so that it is on record as running
		}
		err = d.syncCallout(updates[i].callout, updates[i].record)
	}
	if err != nil {
		return err
	}
	inProgress, err := runningDrills(d.tx)
	for i := 0; i < len(inProgress) && err == nil; i++ {
		e := &inProgress[i]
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

func (d *drillTx) skipDueNotice(e *drillRow) (skipped bool) {
	announced := &e.Progress.Announcement
	if e.State == Planned && !d.now.Before(e.PlannedAt) {
		skipped = !e.Progress.Prompted
		e.Progress.Prompted, e.Unattended = true, false
	} else if what, _ := d.dueNotice(*e); what != "" {
		skipped = true
		*announced = announcement{
			Kind: what, At: d.now, Revision: e.Revision, PlannedAt: e.PlannedAt, PreviousTime: announced.PlannedAt,
		}
	}
	announced.CheckAt = time.Time{}
	return skipped
}

// SkipDeadlineWarnings marks the deadline warnings that are due in a restored backup as sent, without sending them.
func (s *Service) SkipDeadlineWarnings(ctx context.Context) error {
	deadlines, now, err := s.deadlines(ctx)
	if err != nil {
		return err
	}
	return s.writeAsSystem(ctx, func(d *drillTx) error {
		due, _, err := dueDeadlines(d.tx, deadlines, now)
		for i := 0; i < len(due) && err == nil; i++ {
			err = d.markWarned(due[i])
		}
		return err
	})
}
