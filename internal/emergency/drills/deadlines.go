package drills

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// warningTimeOfDay moves a warning from the midnight of its deadline to the start of a working day.
const warningTimeOfDay = 9 * time.Hour

// A deadline is something that will fall overdue unless somebody acts.
type deadline struct {
	// topic is its key in drill_marks.
	topic string
	text  string
	to    []string
	// warnings are the times to send a warning, all before at.
	warnings []time.Time
	at       time.Time
}

// warnOfDeadlines reminds coordinators of unplanned drills and open corrective actions. With no coordinators, it
// sends nothing.
func (s *Service) warnOfDeadlines(ctx context.Context) (next time.Time, err error) {
	if len(s.Config.Drills.Coordinators)+len(s.Config.Drills.SiteCoordinators) == 0 {
		return next, nil
	}
	deadlines, now, err := s.deadlines(ctx)
	if err != nil {
		return next, err
	}
	due, next, err := dueDeadlines(s.DB, deadlines, now)
	// Check again within a month, since distant deadlines move into the planning horizon.
	next = earliest(next, now.AddDate(0, 1, 0))
	if err != nil || len(due) == 0 {
		return next, err
	}
	during, err := s.emergencyAt(s.DB, "")
	switch {
	case err != nil:
		return next, err
	case during != nil:
		return earliest(next, during.until), nil
	case s.Config.Quiet.Contains(now):
		return s.Config.Quiet.End(now), nil
	}
	return next, s.writeAsSystem(ctx, func(d *drillTx) error { return d.warn(due) })
}

// deadlines returns the upcoming deadlines, and the time at which they were computed.
func (s *Service) deadlines(ctx context.Context) ([]deadline, time.Time, error) {
	all, err := s.loadHistory(ctx, systemActor)
	if err != nil {
		return nil, all.now, err
	}
	open, err := corrective.Open(s.DB)
	return append(s.requirementDeadlines(all), s.actionDeadlines(all, open)...), all.now, err
}

func (s *Service) requirementDeadlines(all drillHistory) (deadlines []deadline) {
	for _, site := range s.Config.Sites() {
		zone, _ := s.Config.Tree.Get(site)
		for _, r := range s.Config.Drills.RequirementsAt(site) {
			for _, p := range r.Assess(all.forRequirement(site, r), all.now, all.now.Add(planningHorizon)) {
				short := r.Count - p.Held - p.Planned
				if short <= 0 {
					continue
				}
				deadlines = append(deadlines, deadline{
					topic:    fmt.Sprintf("%s/%s/%s", site, r.ID, lastDay(p).Format(time.DateOnly)),
					text:     fmt.Sprintf("%s, %s: %d still to plan, by %s.", zone.Name, r.Title, short, formatDate(lastDay(p))),
					to:       s.Config.Drills.CoordinatorsAt(site),
					warnings: s.warnings(s.Config.Drills.DeadlineReminders, p.From, p.Until),
					at:       p.Until,
				})
			}
		}
	}
	return deadlines
}

func (s *Service) actionDeadlines(all drillHistory, open []corrective.Action) (deadlines []deadline) {
	for _, action := range open {
		to := s.Config.Drills.Coordinators
		if i := slices.IndexFunc(all.drills, func(d Drill) bool { return d.ID.Subject() == action.Subject }); i >= 0 {
			to = s.coordinators(all.drills[i])
		}
		at := s.wallTime(action.Due.Time().AddDate(0, 0, 1))
		deadlines = append(deadlines, deadline{
			topic: fmt.Sprintf("corrective action %d", action.ID),
			text: fmt.Sprintf("Corrective action %d (%s), by %s: %s", action.ID,
				action.Owner, formatDate(action.Due.Time()), action.Text),
			to:       append(slices.Clone(to), action.Owner),
			warnings: s.warnings(s.Config.Drills.ActionReminders, time.Time{}, at),
			at:       at,
		})
	}
	return deadlines
}

// warnings returns when to warn of a deadline. A lead longer than the period gives its first morning.
func (s *Service) warnings(leads []protocols.Lead, from, at time.Time) []time.Time {
	times := make([]time.Time, len(leads))
	for i, lead := range leads {
		t := lead.Before(at)
		if t.Before(from) {
			t = from
		}
		times[i] = s.wallTime(time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC).Add(warningTimeOfDay))
	}
	return times
}

// dueDeadlines returns the deadlines that need a warning now, and the time of the next warning.
func dueDeadlines(r db.Reader, deadlines []deadline, now time.Time) (due []deadline, next time.Time, err error) {
	for _, deadline := range deadlines {
		last, err := markedAt(r, deadline.topic)
		if err != nil {
			return nil, next, err
		}
		send, then := protocols.Remind(deadline.warnings, deadline.at, last, now)
		if next = earliest(next, then); send && len(deadline.to) > 0 {
			due = append(due, deadline)
		}
	}
	return due, next, nil
}

// warn sends each person one message with all of their deadlines.
func (d *drillTx) warn(deadlines []deadline) error {
	due, _, err := dueDeadlines(d.tx, deadlines, d.now) // recheck, since another Tick may have sent them
	if err != nil {
		return err
	}
	lines := make(map[string][]string)
	for _, deadline := range due {
		for _, id := range deadline.to {
			if !slices.Contains(lines[id], deadline.text) {
				lines[id] = append(lines[id], deadline.text)
			}
		}
		if err := d.markWarned(deadline); err != nil {
			return err
		}
	}
	for _, id := range slices.Sorted(maps.Keys(lines)) {
		notice := notices.Notice{To: []string{id}, Subject: "Drill deadlines", Text: "Drill deadline. " + lines[id][0]}
		if more := lines[id][1:]; len(more) > 0 {
			notice.Text = fmt.Sprintf("%d drill deadlines are near. See your email, or run: tocsin drills status", len(more)+1)
			notice.More = strings.Join(lines[id], "\n")
		}
		if _, err := d.Notices.Send(d.tx, d.asRoutine(notice)); err != nil {
			return err
		}
	}
	return nil
}

func (d *drillTx) markWarned(of deadline) error {
	return d.tx.Exec(`INSERT INTO drill_marks (topic, at) VALUES (?, ?) ON CONFLICT (topic) DO UPDATE SET at = excluded.at`,
		of.topic, d.now)
}

func formatDate(t time.Time) string { return t.Format("01/02/2006") }
