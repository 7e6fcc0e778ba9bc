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

// morning moves a warning from the midnight of its deadline to the start of a working day.
const morning = 9 * time.Hour

// A deadline is something that will fall overdue unless somebody acts.
type deadline struct {
	// topic names it among the marks.
	topic string
	words string
	to    []string
	// warnings are the times to say so, all before at.
	warnings []time.Time
	at       time.Time
}

// warnOfDeadlines reminds coordinators of what is still to be planned or put right. With none, it sends nothing.
func (s *Service) warnOfDeadlines(ctx context.Context) (next time.Time, err error) {
	if len(s.Config.Drills.Coordinators)+len(s.Config.Drills.SiteCoordinators) == 0 {
		return next, nil
	}
	deadlines, now, err := s.deadlines(ctx)
	if err != nil {
		return next, err
	}
	due, next, err := dueAmong(s.DB, deadlines, now)
	// A deadline that is years away comes into view as time passes.
	next = earliest(next, now.AddDate(0, 1, 0))
	if err != nil || len(due) == 0 {
		return next, err
	}
	live, err := s.emergencyAt(s.DB, "")
	switch {
	case err != nil || live.ID != 0:
		return earliest(next, s.fades(live)), err
	case s.Config.Quiet.Contains(now):
		return s.Config.Quiet.End(now), nil
	}
	return next, s.write(ctx, func(d *decision) error { return d.warn(due) })
}

// deadlines returns all that are in view, and the moment as of which they are.
func (s *Service) deadlines(ctx context.Context) ([]deadline, time.Time, error) {
	all, err := s.ledger(ctx, itself)
	if err != nil {
		return nil, all.now, err
	}
	open, err := corrective.Open(s.DB)
	return append(s.requirementDeadlines(all), s.actionDeadlines(all, open)...), all.now, err
}

func (s *Service) requirementDeadlines(all ledger) (deadlines []deadline) {
	for _, site := range s.Config.Sites() {
		zone, _ := s.Config.Tree.Get(site)
		for _, r := range s.Config.Drills.RequirementsAt(site) {
			for _, p := range r.Assess(all.history(site, r), all.now, all.now.Add(horizon)) {
				short := r.Count - p.Held - p.Planned
				if short <= 0 {
					continue
				}
				deadlines = append(deadlines, deadline{
					topic:    fmt.Sprintf("%s/%s/%s", site, r.ID, lastDay(p).Format(time.DateOnly)),
					words:    fmt.Sprintf("%s, %s: %d still to plan, by %s.", zone.Name, r.Title, short, day(lastDay(p))),
					to:       s.Config.Drills.CoordinatorsAt(site),
					warnings: s.warnings(s.Config.Drills.DeadlineReminders, p.From, p.Until),
					at:       p.Until,
				})
			}
		}
	}
	return deadlines
}

func (s *Service) actionDeadlines(all ledger, open []corrective.Action) (deadlines []deadline) {
	for _, action := range open {
		to := s.Config.Drills.Coordinators
		if i := slices.IndexFunc(all.drills, func(d Drill) bool { return d.ID.Subject() == action.Subject }); i >= 0 {
			to = s.coordinators(all.drills[i])
		}
		at := s.wall(action.Due.Time().AddDate(0, 0, 1))
		deadlines = append(deadlines, deadline{
			topic:    fmt.Sprintf("corrective action %d", action.ID),
			words:    fmt.Sprintf("Corrective action %d (%s), by %s: %s", action.ID, action.Owner, day(action.Due.Time()), action.Text),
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
		times[i] = s.wall(time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC).Add(morning))
	}
	return times
}

// dueAmong returns the deadlines that are owed a warning now, and when the next will be.
func dueAmong(r db.Reader, deadlines []deadline, now time.Time) (due []deadline, next time.Time, err error) {
	for _, deadline := range deadlines {
		last, err := mark(r, deadline.topic)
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
func (d *decision) warn(deadlines []deadline) error {
	due, _, err := dueAmong(d.tx, deadlines, d.now) // afresh: another Tick may have got here first
	if err != nil {
		return err
	}
	lines := make(map[string][]string)
	for _, deadline := range due {
		for _, id := range deadline.to {
			if !slices.Contains(lines[id], deadline.words) {
				lines[id] = append(lines[id], deadline.words)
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
		if _, err := d.Notices.Send(d.tx, d.routine(notice)); err != nil {
			return err
		}
	}
	return nil
}

func (d *decision) markWarned(of deadline) error {
	return d.tx.Exec(`INSERT INTO drill_marks (topic, at) VALUES (?, ?) ON CONFLICT (topic) DO UPDATE SET at = excluded.at`,
		of.topic, d.now)
}

func day(t time.Time) string { return t.Format("01/02/2006") }
