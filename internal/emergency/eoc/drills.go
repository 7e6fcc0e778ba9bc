package eoc

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// StartDrillIn starts a drill callout for a service that has a transaction of its own.
func (s *Service) StartDrillIn(tx *db.Tx, by auth.Actor, req CalloutRequest) (ID, error) {
	if err := by.May(auth.StaffEOC); err != nil {
		return 0, err
	}
	req.Drill = true
	want, err := s.checkRequest(req)
	if err != nil {
		return 0, err
	}
	want.StartedBy = by.Name
	return s.start(tx, want, req.Override)
}

// checkNoEmergency refuses a drill callout while any site must be spared drills, since the lines draw on every site.
func (s *Service) checkNoEmergency(r db.Reader) error {
	situation, err := alerts.Situation(r, s.Config.Tree, s.Clock.Now())
	if err != nil {
		return err
	}
	if conflict := situation.DrillConflict(nil); conflict != nil {
		return usererr.Conflict.Errorf("%v; see alert %d", conflict.Reason, conflict.With.ID)
	}
	return nil
}

// Changed is signaled whenever a callout changes.
const Changed db.Signal = "callouts"

// A Status identifies a callout and says whether it is open.
type Status struct {
	Callout ID
	Open    bool
}

// LatestStatus returns the status of the latest callout, or the zero Status if there has been none.
func LatestStatus(r db.Reader) (Status, error) {
	status, _, err := db.Find[Status](r, `SELECT id, closed_at = 0 FROM callouts ORDER BY id DESC LIMIT 1`)
	return status, err
}

// DrillsFrom returns the callouts that were drills, from an id on.
func DrillsFrom(r db.Reader, first ID) ([]Callout, error) {
	var drills []Callout
	keep := func(c Callout) error {
		if c.Drill {
			drills = append(drills, c)
		}
		return nil
	}
	err := db.Each(r, keep, `SELECT document FROM callouts WHERE id >= ? ORDER BY id`, first)
	return drills, err
}

// EndedByEmergency reports whether a drill was ended by a real emergency, which is the only time that Tocsin closes one.
func (c *Callout) EndedByEmergency() bool { return c.Drill && c.ClosedBy == journal.Tocsin }
