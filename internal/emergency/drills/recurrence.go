package drills

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

const (
	// planningHorizon is how far ahead a schedule's drills are on the calendar: past the end of any year that has begun.
	planningHorizon = 400 * 24 * time.Hour
	// extendBatchSize keeps a daily schedule from holding the database for long.
	extendBatchSize = 20
)

// RecurringID numbers cron schedules.
type RecurringID int64

// A recurrence is a cron schedule. Each occurrence becomes its own drill, so that it can be moved or canceled.
type recurrence struct {
	ID   RecurringID
	Cron string
	// Next is the first occurrence that is not yet a drill, or zero if there are no more.
	Next     time.Time
	Until    time.Time
	Template Drill
}

const selectRecurring = `SELECT id, cron, next_at, until, template FROM recurring_drills `

// planRecurring stores a schedule and returns its first drill.
func (d *drillTx) planRecurring(template Drill, cron string, until Moment) (first Drill, err error) {
	schedule, err := protocols.ParseRecurrence(cron)
	if err != nil {
		return first, usererr.Invalid.Wrap(err)
	}
	r := recurrence{Cron: cron, Next: schedule.Next(d.now), Template: template}
	if until != "" {
		if r.Until, err = d.parseTime("until", until); err != nil {
			return first, err
		}
	}
	if r.ended() {
		return first, usererr.Invalid.Errorf("the schedule ends before its first drill: give a later end, or none")
	}
	if err := d.checkQuietHours(template, r.Next); err != nil {
		return first, err
	}
	id, err := d.tx.NextID("recurring_drills")
	if err != nil {
		return first, err
	}
	r.ID, r.Template.Recurring = RecurringID(id), RecurringID(id)
	e := d.occurrence(r)
	if err := d.rejectDuplicate(e.Drill); err != nil {
		return first, err
	}
	if err := d.saveAndJournal(&e, "drill.planned"); err != nil {
		return first, err
	}
	r.Next = schedule.Next(r.Next)
	err = d.tx.Exec(`INSERT INTO recurring_drills (id, cron, next_at, until, template) VALUES (?, ?, ?, ?, ?)`,
		r.ID, r.Cron, r.Next, r.Until, r.Template)
	if err != nil {
		return first, err
	}
	return e.Drill, d.extend(r.ID)
}

func (r recurrence) ended() bool {
	return r.Next.IsZero() || !r.Until.IsZero() && r.Next.After(r.Until)
}

func (d *drillTx) occurrence(r recurrence) drillRow {
	e := drillRow{Drill: r.Template}
	e.PlannedAt = d.deferPastQuietHours(e.Drill, d.local(r.Next))
	e.Progress.Due = earliest(append(d.reminderTimes(e.Drill), e.PlannedAt)...)
	return e
}

// extend turns some more of a schedule's occurrences into drills.
func (d *drillTx) extend(id RecurringID) error {
	r, err := db.One[recurrence](d.tx, selectRecurring+`WHERE id = ?`, id)
	if err != nil {
		return err
	}
	schedule, err := protocols.ParseRecurrence(r.Cron)
	if err != nil {
		return err
	}
	for made := 0; made < extendBatchSize && !r.ended() && !r.Next.After(d.now.Add(planningHorizon)); made++ {
		e := d.occurrence(r)
		if err := d.save(&e); err != nil {
			return err
		}
		r.Next = schedule.Next(d.local(r.Next))
	}
	if r.ended() {
		r.Next = time.Time{}
	}
	return d.tx.Exec(`UPDATE recurring_drills SET next_at = ? WHERE id = ?`, r.Next, id)
}

// stopRecurring ends the schedule that a drill belongs to, and cancels what it has planned.
func (d *drillTx) stopRecurring(of *drillRow, reason string) error {
	if of.Recurring == 0 {
		return usererr.Invalid.Errorf("drill %d is not part of a cron schedule: cancel it by itself", of.ID)
	}
	planned, err := db.All[drillRow](d.tx, selectDrills+`WHERE state = ? AND recurring_id = ?`, Planned, of.Recurring)
	if err != nil {
		return err
	}
	for _, e := range planned {
		if err := d.markCanceled(&e, reason); err != nil {
			return err
		}
		if err := d.save(&e); err != nil {
			return err
		}
		if e.ID == of.ID {
			*of = e
		}
	}
	return d.tx.Exec(`UPDATE recurring_drills SET next_at = 0 WHERE id = ?`, of.Recurring)
}

// earliest returns the first of the times that are not zero.
func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}
