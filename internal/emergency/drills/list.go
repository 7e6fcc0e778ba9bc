package drills

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// List is Between for an actor: it leaves out what they may not know of.
func (s *Service) List(ctx context.Context, by auth.Actor, from, until time.Time) ([]Drill, error) {
	if err := s.CatchUp(ctx); err != nil {
		return nil, err
	}
	all, err := Between(s.DB, from, until)
	return slices.DeleteFunc(all, func(d Drill) bool { return !d.VisibleTo(by) }), err
}

// A DrillPage is all that is known of one drill.
type DrillPage struct {
	Drill
	Cron    string              `json:"cron,omitempty" doc:"The schedule that it belongs to"`
	Actions []corrective.Action `json:"corrective_actions,omitempty"`
}

// Page returns a drill with its corrective actions. One that the actor may not know of does not exist.
func (s *Service) Page(ctx context.Context, by auth.Actor, id ID) (page DrillPage, err error) {
	if err := s.CatchUp(ctx); err != nil {
		return page, err
	}
	if page.Drill, err = Get(s.DB, id); err != nil {
		return page, err
	}
	if !page.VisibleTo(by) {
		return DrillPage{}, notFoundError(id)
	}
	r, _, err := db.Find[recurrence](s.DB, selectRecurring+`WHERE id = ?`, page.Recurring)
	if err != nil {
		return page, err
	}
	if r.Template.VisibleTo(by) { // the schedule of one unannounced drill gives away the next
		page.Cron = r.Cron
	}
	page.Actions, err = corrective.For(s.DB, id.Subject())
	return page, err
}

// ConfigProblems describes the problems that would keep drill reminders from reaching a coordinator.
func (s *Service) ConfigProblems() (problems []string, err error) {
	var everybody []string
	for _, site := range s.Config.Sites() {
		coordinators := s.Config.Drills.CoordinatorsAt(site)
		if len(coordinators) == 0 {
			problems = append(problems, site)
		}
		everybody = append(everybody, coordinators...)
	}
	if len(problems) > 0 {
		problems = []string{fmt.Sprintf("There is no drill coordinator for %s, so nobody is reminded before a drill falls overdue. "+
			"Set coordinators under [drills].", strings.Join(problems, ", "))}
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(everybody))) {
		why, err := s.Notices.Unreachable(s.DB, id)
		if err != nil {
			return problems, err
		}
		if why != "" {
			problems = append(problems, fmt.Sprintf("The drill coordinator %q %s. Correct the roster or [drills].", id, why))
		}
	}
	return problems, nil
}
