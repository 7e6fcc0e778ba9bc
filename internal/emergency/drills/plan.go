package drills

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A DrillPlan asks for a drill at one time, or for one at each time of a schedule.
type DrillPlan struct {
	About
	Arrangements
	At    Moment `json:"at,omitempty" doc:"Such as 2027-03-16 10:00, by the site's clocks, or RFC 3339"`
	Cron  string `json:"cron,omitempty" doc:"Instead of at: a cron expression in the site's time zone, such as 0 10 * * TUE#1"`
	Until Moment `json:"until,omitempty" doc:"When a cron schedule ends"`
}

// Scheduled is the result of Plan.
type Scheduled struct {
	// Drill is the one drill, or the first of a schedule.
	Drill    Drill    `json:"drill"`
	Warnings []string `json:"warnings,omitempty"`
}

// Plan puts a drill on the calendar.
func (s *Service) Plan(ctx context.Context, by auth.Caller, plan DrillPlan) (Scheduled, error) {
	if err := by.May(auth.PlanDrills.AtOwnSite()); err != nil {
		return Scheduled{}, err
	}
	if (plan.At == "") == (plan.Cron == "") || plan.At != "" && plan.Until != "" {
		return Scheduled{}, usererr.Invalid.Errorf("say when the drill is: give either its time, or a cron schedule and any end")
	}
	drill, err := s.validateAbout(by.Actor, plan.About)
	if err != nil {
		return Scheduled{}, err
	}
	drill.Arrangements, drill.State, drill.PlannedBy, drill.Secret = plan.Arrangements, Planned, by.Name, !drill.Announced
	if err := s.validateArrangements(by.Actor, &drill); err != nil {
		return Scheduled{}, err
	}
	return writeOnce(ctx, s, by, idempotency.Fingerprint("plan drill", plan), func(d *drillTx) (done Scheduled, err error) {
		if plan.Cron == "" {
			done.Drill, err = d.planOnce(drill, plan.At)
		} else {
			done.Drill, err = d.planRecurring(drill, plan.Cron, plan.Until)
		}
		if !drill.Unattended && len(s.coordinators(drill)) == 0 {
			done.Warnings = []string{"It has no coordinator, so nobody will be asked to start it. Set drills.coordinators."}
		}
		return done, err
	})
}

func (d *drillTx) planOnce(drill Drill, at Moment) (Drill, error) {
	e := drillRow{Drill: drill, Progress: noticeProgress{Due: d.now}}
	if err := d.setTime(&e, at); err != nil {
		return drill, err
	}
	err := d.saveAndJournal(&e, "drill.planned")
	return e.Drill, err
}

func (d *drillTx) setTime(e *drillRow, moment Moment) error {
	at, err := d.parseTime("at", moment)
	if err != nil {
		return err
	}
	if !at.After(d.now) {
		return usererr.Invalid.Errorf("%s has passed: choose a later time, or record a drill that was held", formatTime(at))
	}
	if err := d.checkQuietHours(e.Drill, at); err != nil {
		return err
	}
	e.PlannedAt = d.deferPastQuietHours(e.Drill, at)
	return d.rejectDuplicate(e.Drill)
}

// checkQuietHours rejects a time in quiet hours, so that typing a.m. for p.m. does not wake people.
func (s *Service) checkQuietHours(drill Drill, at time.Time) error {
	if s.Config.Quiet.Contains(at) && !drill.Unattended && drill.Override == "" {
		return usererr.Conflict.Errorf("%s is in quiet hours (%s): choose another time, or give a reason as the override",
			formatTime(at), s.Config.Quiet)
	}
	return nil
}

// deferPastQuietHours moves an unattended test out of quiet hours, so that its reminders give the true time.
func (s *Service) deferPastQuietHours(drill Drill, at time.Time) time.Time {
	if drill.Unattended {
		return s.Config.Quiet.End(at)
	}
	return at
}

// rejectDuplicate catches a plan that was entered twice, which would remind everybody twice.
func (d *drillTx) rejectDuplicate(drill Drill) error {
	others, err := Between(d.tx, drill.PlannedAt, drill.PlannedAt.Add(time.Millisecond))
	for _, other := range others {
		same := other.Kind == drill.Kind && slices.Equal(other.Zones, drill.Zones) && slices.Equal(other.Groups, drill.Groups)
		if same && other.State == Planned && other.ID != drill.ID {
			return usererr.Conflict.Errorf("drill %d is already planned for that time and place: change or cancel it", other.ID)
		}
	}
	return err
}

// A DrillChange alters a planned drill. What is left out stays as it is.
type DrillChange struct {
	At       Moment `json:"at,omitempty"`
	Minutes  int    `json:"minutes,omitempty"`
	Override string `json:"override,omitempty" doc:"A reason to move it into quiet hours"`
	Corrections
}

// Corrections are the facts about a drill that can be changed at any time.
type Corrections struct {
	Title       *string `json:"title,omitempty"`
	Description *string `json:"description,omitempty"`
	Outdoor     *bool   `json:"outdoor,omitempty"`
	WithPolice  *bool   `json:"with_police,omitempty"`
	Publicized  *bool   `json:"publicized,omitempty"`
}

func (c Corrections) applyTo(d *Drill) error {
	setIfGiven(&d.Title, c.Title)
	setIfGiven(&d.Description, c.Description)
	setIfGiven(&d.Outdoor, c.Outdoor)
	setIfGiven(&d.WithPolice, c.WithPolice)
	setIfGiven(&d.Publicized, c.Publicized)
	err := errors.Join(cleanText("title", &d.Title, maxTitleLength), cleanText("description", &d.Description, maxDescriptionLength))
	if d.Title == "" {
		d.Title = d.Kind.Title()
	}
	return err
}

func setIfGiven[T any](field, to *T) {
	if to != nil {
		*field = *to
	}
}

// Change alters a planned drill. Whoever has had an invitation gets the new one.
func (s *Service) Change(ctx context.Context, by auth.Caller, id ID, change DrillChange) (Drill, error) {
	return updateDrill(ctx, s, by, id, change, (*drillTx).change)
}

func (d *drillTx) change(e *drillRow, change DrillChange) (journal.Event, error) {
	if e.State != Planned {
		return "", usererr.Conflict.Errorf("drill %d is %s, so its plan cannot change: plan another", e.ID, e.State)
	}
	before := e.Drill
	if change.Minutes != 0 {
		e.Minutes = change.Minutes
	}
	if change.Override != "" {
		e.Override = change.Override
	}
	err := errors.Join(change.applyTo(&e.Drill), cleanText("override", &e.Override, maxReasonLength),
		usererr.Invalid.Wrap(e.arrangementsError()))
	if err == nil && change.At != "" {
		err = d.setTime(e, change.At)
	}
	if !e.PlannedAt.Equal(before.PlannedAt) {
		e.Progress.Prompted, e.Progress.Postponed = false, false
	}
	if err != nil || e.invitationKey() == before.invitationKey() {
		return "drill.changed", err
	}
	return "drill.changed", d.revise(e)
}

// invitationKey combines the changeable fields that an invitation shows. If it changes, a new invitation is needed.
func (d Drill) invitationKey() string {
	return fmt.Sprintf("%d %d %q %q", d.PlannedAt.Unix(), d.Minutes, d.Title, d.Description)
}

// revise outdates the invitations that have gone out, and stops those that have not.
func (d *drillTx) revise(e *drillRow) error {
	e.Revision++
	e.Progress.Due = d.now
	return d.stopAnnouncement(e)
}

// A Cancellation cancels a planned drill, or voids a record that was made by mistake.
type Cancellation struct {
	Reason string `json:"reason,omitempty" doc:"For the record; it is not sent. Required to strike out a drill that was held"`
	Series bool   `json:"series,omitempty" doc:"Also stop its cron schedule, and cancel all of that schedule's planned drills"`
}

// Cancel calls off a drill, and withdraws any invitations.
func (s *Service) Cancel(ctx context.Context, by auth.Caller, id ID, c Cancellation) (Drill, error) {
	return updateDrill(ctx, s, by, id, c, (*drillTx).cancel)
}

func (d *drillTx) cancel(e *drillRow, c Cancellation) (journal.Event, error) {
	if err := cleanText("reason", &c.Reason, maxReasonLength); err != nil {
		return "", err
	}
	switch {
	case c.Series:
		return "drill.schedule_stopped", d.stopRecurring(e, c.Reason)
	case e.State == Planned:
		return "drill.cancelled", d.markCanceled(e, c.Reason)
	case !e.Counts():
		return "", usererr.Conflict.Errorf("drill %d is already %s: there is nothing to cancel", e.ID, e.State)
	case e.State == Running && (e.Alert != 0 || e.Callout != 0):
		return "", stillRunningError(e.Drill)
	case c.Reason == "":
		return "", usererr.Invalid.Errorf("drill %d is on record as %s: give a reason to strike it out", e.ID, e.State)
	}
	e.State, e.Reason = Void, c.Reason
	return "drill.voided", nil
}

func (d *drillTx) markCanceled(e *drillRow, reason string) error {
	e.State, e.Reason = Cancelled, reason
	return d.revise(e)
}

// formatTime writes a time as records do.
func formatTime(t time.Time) string { return t.Format("01/02/2006 15:04") }
