package drills

import (
	"context"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// A calloutNews is a drill callout that has started or closed since the record last said.
type calloutNews struct {
	callout eoc.Callout
	known   entry
}

// calloutsBehind needs to look no further back than the last one on record, since only one is open at a time.
func calloutsBehind(r db.Reader) ([]calloutNews, error) {
	last, _, err := db.Find[entry](r, selectEntries+`WHERE callout_id > 0 ORDER BY callout_id DESC LIMIT 1`)
	if err != nil {
		return nil, err
	}
	callouts, err := eoc.DrillsFrom(r, last.Callout)
	var behind []calloutNews
	for _, callout := range callouts {
		if callout.ID != last.Callout {
			behind = append(behind, calloutNews{callout: callout})
		} else if last.State == Running && !callout.Open() {
			behind = append(behind, calloutNews{callout, last})
		}
	}
	return behind, err
}

// followCallouts brings the record of drill callouts up to date. The EOC has no watchers to do it sooner.
func (d *decision) followCallouts() error {
	behind, err := calloutsBehind(d.tx)
	for i := 0; i < len(behind) && err == nil; i++ {
		err = d.begin(d.tx, itself).followCallout(behind[i].callout, behind[i].known)
	}
	return err
}

func (d *decision) followCallout(callout eoc.Callout, e entry) (err error) {
	if e.ID == 0 {
		drill := Drill{About: About{Kind: protocols.CalloutDrill, Description: callout.Reason}}
		if e, err = d.adopt(drill, callout.StartedAt, callout.StartedBy); err != nil {
			return err
		}
		e.Callout, e.Level = callout.ID, string(callout.Level)
		if err := d.commit(&e, "drill.started"); err != nil {
			return err
		}
	}
	switch {
	case callout.Open():
		return nil
	case callout.CutShort():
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
	if behind, err := calloutsBehind(s.DB); err != nil || len(behind) == 0 {
		return err
	}
	return s.write(ctx, (*decision).followCallouts)
}
