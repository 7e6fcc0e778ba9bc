package drills

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A DrillReport describes a drill that was held with no plan here, and not through Tocsin.
type DrillReport struct {
	About
	Started Moment `json:"started" doc:"Such as 2027-03-16 10:00, by the site's clocks, or RFC 3339"`
	Ended   Moment `json:"ended,omitempty"`
	Notes   string `json:"notes,omitempty"`
}

// Record enters a drill that has been held. It sends nothing.
func (s *Service) Record(ctx context.Context, by auth.Caller, report DrillReport) (Drill, error) {
	return writeOnce(ctx, s, by, idempotency.Fingerprint("record drill", report), func(d *drillTx) (Drill, error) {
		drill, err := s.validateAbout(by.Actor, report.About)
		if err != nil {
			return drill, err
		}
		if drill.StartedAt, err = s.parseTime("started", report.Started); err != nil {
			return drill, err
		}
		e := drillRow{Drill: drill}
		e.State, e.StartedBy = Held, by.Name
		if err := errors.Join(d.setTimes(&e, "", report.Ended), d.addNote(&e, report.Notes)); err != nil {
			return drill, err
		}
		err = d.saveAndJournal(&e, "drill.recorded")
		return e.Drill, err
	})
}

// A DrillOutcome says how a drill went. What is left out stays as it is.
type DrillOutcome struct {
	Started   Moment `json:"started,omitempty" doc:"For one that was not started here. The default is its planned time"`
	Ended     Moment `json:"ended,omitempty"`
	Notes     string `json:"notes,omitempty" doc:"Added to any earlier notes"`
	Announced *bool  `json:"announced,omitempty"`
	Corrections
}

// Complete marks a drill on the calendar as held, or adds to the record of one that was.
// One that runs as an alert or a callout takes its times from that, and ends with it.
func (s *Service) Complete(ctx context.Context, by auth.Caller, id ID, outcome DrillOutcome) (Drill, error) {
	return updateDrill(ctx, s, by, id, outcome, (*drillTx).complete)
}

func (d *drillTx) complete(e *drillRow, o DrillOutcome) (journal.Event, error) {
	timed := e.Alert != 0 || e.Callout != 0
	switch {
	case e.State == Cancelled:
		return "", usererr.Conflict.Errorf("drill %d was canceled: if it was held after all, record it as a new one", e.ID)
	case timed && o.Started+o.Ended != "":
		return "", usererr.Conflict.Errorf("drill %d ran through Tocsin, which timed it: leave the times out", e.ID)
	case e.State == Planned || e.State == Missed:
		if err := d.markStarted(e, e.PlannedAt, d.by.Name); err != nil {
			return "", err
		}
		e.State = Held
	case e.State == Running && !timed:
		e.State, e.EndedAt = Held, d.now
	}
	setIfGiven(&e.Announced, o.Announced)
	return "drill.recorded", errors.Join(d.setTimes(e, o.Started, o.Ended), o.applyTo(&e.Drill), d.addNote(e, o.Notes))
}

func (d *drillTx) setTimes(e *drillRow, started, ended Moment) (err error) {
	if started != "" {
		e.StartedAt, err = d.parseTime("started", started)
	}
	if ended != "" && err == nil {
		e.EndedAt, err = d.parseTime("ended", ended)
	}
	switch last := cmp.Or(e.EndedAt, e.StartedAt); {
	case err != nil:
		return err
	case last.Before(e.StartedAt):
		return usererr.Invalid.Errorf("the drill would end at %s, before it started: correct one of the times", formatTime(last))
	case last.After(d.now.Add(time.Minute)):
		return usererr.Invalid.Errorf("%s is still to come: give the time when the drill was really held", formatTime(last))
	}
	return nil
}

func (d *drillTx) addNote(e *drillRow, text string) error {
	if err := cleanText("notes", &text, maxNoteLength); err != nil || text == "" {
		return err
	}
	if len(e.Notes) >= maxNotes {
		return usererr.Invalid.Errorf("drill %d has %d notes, which is the limit: add a corrective action instead", e.ID, maxNotes)
	}
	e.Notes = append(e.Notes, DrillNote{Text: text, By: d.by.Name, At: d.now})
	return nil
}
