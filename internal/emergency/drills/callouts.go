package drills

import (
	"context"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// A calloutUpdate is a drill callout that has started or closed since its drill was last saved.
type calloutUpdate struct {
	callout eoc.Callout
	record  drillRow
}

// unrecordedCallouts returns the pending updates. It starts from the last recorded callout, since only one is open at a time.
func unrecordedCallouts(r db.Reader) ([]calloutUpdate, error) {
	last, _, err := db.Find[drillRow](r, selectDrills+`WHERE callout_id > 0 ORDER BY callout_id DESC LIMIT 1`)
	if err != nil {
		return nil, err
	}
	callouts, err := eoc.DrillsFrom(r, last.Callout)
	var updates []calloutUpdate
	for _, callout := range callouts {
		if callout.ID != last.Callout {
			updates = append(updates, calloutUpdate{callout: callout})
		} else if last.State == Running && !callout.Open() {
			updates = append(updates, calloutUpdate{callout, last})
		}
	}
	return updates, err
}

// syncCallouts brings the record of drill callouts up to date. The EOC has no watchers to do it sooner.
func (d *drillTx) syncCallouts() error {
	updates, err := unrecordedCallouts(d.tx)
	for i := 0; i < len(updates) && err == nil; i++ {
		err = d.newDrillTx(d.tx, systemActor).syncCallout(updates[i].callout, updates[i].record)
	}
	return err
}

func (d *drillTx) syncCallout(callout eoc.Callout, e drillRow) (err error) {
	if e.ID == 0 {
		drill := Drill{About: About{Kind: protocols.CalloutDrill, Description: callout.Reason}}
		if e, err = d.matchOrCreate(drill, callout.StartedAt, callout.StartedBy); err != nil {
			return err
		}
		e.Callout, e.Level = callout.ID, string(callout.Level)
		if err := d.saveAndJournal(&e, "drill.started"); err != nil {
			return err
		}
	}
	switch {
	case callout.Open():
		return nil
	case callout.EndedByEmergency():
		return d.end(&e, callout.ClosedAt, "A real emergency ended it.")
	default:
		return d.end(&e, callout.ClosedAt, "")
	}
}

// CatchUp records any drill callout that has just started or closed. Run does so
// within moments, and the service's own reads first; call it before Get or Between to be sure.
func (s *Service) CatchUp(ctx context.Context) error {
	if s.EOC == nil { // a command's service, which leaves this to the daemon
		return nil
	}
	if updates, err := unrecordedCallouts(s.DB); err != nil || len(updates) == 0 {
		return err
	}
	return s.writeAsSystem(ctx, (*drillTx).syncCallouts)
}
