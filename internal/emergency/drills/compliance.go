package drills

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// recordsBegan is the topic in drill_marks that holds the time of the daemon's first run.
const recordsBegan = "records began"

// A DrillYear is a calendar or academic year.
type DrillYear struct {
	Year  int       `json:"year" doc:"The calendar year in which it starts"`
	Name  string    `json:"name" doc:"Such as 2027, or 2026-27"`
	From  time.Time `json:"from"`
	Until time.Time `json:"until" doc:"The start of the next year"`
}

// Year returns the site's year that starts in a calendar year or, for 0, the current one.
func (s *Service) Year(year int) (DrillYear, error) {
	now, month := s.now(), s.Config.Drills.YearStarts.Month
	if year == 0 {
		if year = now.Year(); now.Month() < month {
			year--
		}
	}
	if year < firstYear || year > lastYear {
		return DrillYear{}, usererr.Invalid.Errorf("the year %d is out of range: give one from %d to %d", year, firstYear, lastYear)
	}
	name := strconv.Itoa(year)
	if month != time.January {
		name = fmt.Sprintf("%d-%02d", year, (year+1)%100)
	}
	start := time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
	return DrillYear{year, name, s.wallTime(start), s.wallTime(start.AddDate(1, 0, 0))}, nil
}

func (s *Service) wallTime(t time.Time) time.Time { return protocols.WallTime(t, s.Config.Location) }

// Compliance is every site's status against its drill requirements in a year.
type Compliance struct {
	DrillYear
	RecordsFrom time.Time        `json:"records_from" doc:"Nothing is overdue for want of earlier records"`
	Sites       []SiteCompliance `json:"sites"`
}

// SiteCompliance is one site's status against its drill requirements.
type SiteCompliance struct {
	Site         string              `json:"site"`
	Name         string              `json:"name"`
	Requirements []RequirementStatus `json:"requirements"`
}

// A RequirementStatus is one requirement in a year. Its own status is that of the current period or,
// in any other year, of the worst.
type RequirementStatus struct {
	ID      string `json:"id"`
	Title   string `json:"title"`
	Cadence string `json:"cadence" doc:"Such as 2 a year"`
	RequirementPeriod
	Periods []RequirementPeriod `json:"periods"`
}

// A RequirementPeriod is the time allowed for a requirement's count.
type RequirementPeriod struct {
	Status   protocols.Standing `json:"status" enum:"met,planned,due,overdue"`
	Required int                `json:"required"`
	Held     int                `json:"held"`
	Planned  int                `json:"planned"`
	From     string             `json:"from" format:"date"`
	DueBy    string             `json:"due_by" format:"date" doc:"The period's last day"`
}

// Compliance returns each requirement's status in a year, or in the current one for 0.
// An unannounced drill counts as planned only for somebody who may know of it.
func (s *Service) Compliance(ctx context.Context, by auth.Actor, year int) (c Compliance, err error) {
	if c.DrillYear, err = s.Year(year); err != nil {
		return c, err
	}
	all, err := s.loadHistory(ctx, by)
	if err != nil {
		return c, err
	}
	c.RecordsFrom = all.since
	for _, id := range s.Config.Sites() {
		if !by.Sees(id) {
			continue
		}
		zone, _ := s.Config.Tree.Get(id)
		site := SiteCompliance{Site: id, Name: zone.Name, Requirements: []RequirementStatus{}}
		for _, r := range s.Config.Drills.RequirementsAt(id) {
			if periods := r.Assess(all.forRequirement(id, r), c.From, c.Until); len(periods) > 0 {
				site.Requirements = append(site.Requirements, statusOf(r, periods, c.contains(all.now), all.now))
			}
		}
		c.Sites = append(c.Sites, site)
	}
	return c, nil
}

func (y DrillYear) contains(t time.Time) bool { return !t.Before(y.From) && t.Before(y.Until) }

var bestFirst = []protocols.Standing{protocols.Met, protocols.Planned, protocols.Due, protocols.Overdue}

func statusOf(r config.Requirement, periods []protocols.DrillPeriod, thisYear bool, now time.Time) RequirementStatus {
	status := RequirementStatus{ID: r.ID, Title: r.Title, Cadence: cadenceOf(r)}
	for _, p := range periods {
		status.Periods = append(status.Periods,
			RequirementPeriod{p.Standing, r.Count, p.Held, p.Planned, p.From.Format(time.DateOnly), lastDay(p).Format(time.DateOnly)})
	}
	status.RequirementPeriod = slices.MaxFunc(status.Periods, func(a, b RequirementPeriod) int {
		return slices.Index(bestFirst, a.Status) - slices.Index(bestFirst, b.Status)
	})
	if i := slices.IndexFunc(periods, func(p protocols.DrillPeriod) bool { return now.Before(p.Until) }); thisYear && i >= 0 {
		status.RequirementPeriod = status.Periods[i]
	}
	return status
}

func lastDay(p protocols.DrillPeriod) time.Time { return p.Until.Add(-time.Minute) }

func cadenceOf(r config.Requirement) string {
	switch {
	case r.Months == 1:
		return fmt.Sprintf("%d a month", r.Count)
	case r.Months < 12:
		return fmt.Sprintf("%d every %d months", r.Count, r.Months)
	case r.Months == 12:
		return fmt.Sprintf("%d a year", r.Count)
	default:
		return fmt.Sprintf("every %d years", r.Months/12)
	}
}

// A drillHistory is every drill that one actor may see.
type drillHistory struct {
	drills     []Drill
	now, since time.Time
}

func (s *Service) loadHistory(ctx context.Context, by auth.Actor) (l drillHistory, err error) {
	l.now = s.now()
	if l.drills, err = s.List(ctx, by, time.Time{}, endOfTime); err != nil {
		return l, err
	}
	if from := s.Config.Drills.RecordsFrom; from.Year != 0 {
		l.since = s.wallTime(from.AsTime(time.UTC))
		return l, nil
	}
	began, err := markedAt(s.DB, recordsBegan)
	l.since = s.local(earliest(began, l.now))
	return l, err
}

// markedAt returns the time stored for a topic in drill_marks, or zero.
func markedAt(r db.Reader, topic string) (time.Time, error) {
	at, _, err := db.Find[time.Time](r, `SELECT at FROM drill_marks WHERE topic = ?`, topic)
	return at, err
}

func (l drillHistory) forRequirement(site string, r config.Requirement) protocols.DrillHistory {
	h := protocols.DrillHistory{Now: l.now, Since: l.since}
	for _, drill := range l.drills {
		switch {
		case !drill.AppliesTo(site) || !drill.satisfies(r):
		case drill.Counts():
			h.Held = append(h.Held, drill.StartedAt)
		case drill.State == Planned && l.now.Sub(drill.PlannedAt) < startWindow: // even if no daemon has marked it missed
			h.Planned = append(h.Planned, drill.PlannedAt)
		}
	}
	return h
}

func (d Drill) satisfies(r config.Requirement) bool {
	lacks := r.Outdoor && !d.Outdoor || r.WithPolice && !d.WithPolice || r.Publicized && !d.Publicized
	return !lacks && slices.ContainsFunc(r.Kinds, d.practices)
}
