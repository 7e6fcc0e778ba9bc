package protocols

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// A DrillKind is a type of drill, exercise or review. Each Action is also a DrillKind with the same name.
type DrillKind string

// The kinds that are not actions.
const (
	FireDrill    DrillKind = "fire"
	Tabletop     DrillKind = "tabletop"
	CalloutDrill DrillKind = "callout"
	SystemTest   DrillKind = "test"
	Publicizing  DrillKind = "publicizing"
	PlanReview   DrillKind = "review"
)

var drillTitles = map[DrillKind]string{
	FireDrill:    "Fire drill",
	Tabletop:     "Tabletop exercise",
	CalloutDrill: "EOC callout drill",
	SystemTest:   "Alert system test",
	Publicizing:  "Publicizing of emergency procedures",
	PlanReview:   "Emergency plan review",
}

// DrillKinds returns every kind, the actions first.
func DrillKinds() []DrillKind {
	var kinds []DrillKind
	for _, action := range Actions() {
		kinds = append(kinds, DrillKind(action))
	}
	return append(kinds, FireDrill, Tabletop, CalloutDrill, SystemTest, Publicizing, PlanReview)
}

// ParseDrillKind reads a kind's name in any case.
func ParseDrillKind(name string) (DrillKind, error) {
	kind := DrillKind(strings.ToLower(strings.TrimSpace(name)))
	if !slices.Contains(DrillKinds(), kind) {
		return "", fmt.Errorf("%q is not a kind of drill: use hold, secure, lockdown, evacuate, shelter, "+
			"fire, tabletop, callout, test, publicizing or review", name)
	}
	return kind, nil
}

// Action returns the action that the kind practices, or "".
func (k DrillKind) Action() Action {
	if slices.Contains(Actions(), Action(k)) {
		return Action(k)
	}
	return ""
}

// Title names the kind, such as "Lockdown drill".
func (k DrillKind) Title() string {
	if action := k.Action(); action != "" {
		return action.Title() + " drill"
	}
	return drillTitles[k]
}

// IsTest reports whether the kind is a drill or exercise, and so belongs in the Clery Act's log of tests.
func (k DrillKind) IsTest() bool { return k != Publicizing && k != PlanReview }

// A Cadence is how often something must be done.
type Cadence struct {
	// Count is how many are needed in each period. Those on one day count as one.
	Count int
	// Months is a period's length. One that divides a year gives fixed periods.
	// A longer one gives a deadline that runs from the last time, and takes Count as 1.
	Months int
	// YearStarts is the month from which fixed periods are counted.
	YearStarts time.Month
	// Except holds the months in which no period starts, such as a vacation's.
	Except []time.Month
}

// A Standing is the compliance status of one period of a Cadence: met, planned, due or overdue.
type Standing string

// The compliance statuses.
const (
	Met     Standing = "met"
	Planned Standing = "planned" // not met yet, but enough is planned in time
	Due     Standing = "due"     // more must be planned
	Overdue Standing = "overdue"
)

// A DrillHistory is what has been done and planned toward one Cadence.
type DrillHistory struct {
	// Now also gives the time zone of days and months.
	Now time.Time
	// Since is when record keeping began. Nothing is overdue for lack of earlier records.
	Since         time.Time
	Held, Planned []time.Time
}

// A DrillPeriod is the time allowed for a Cadence's count, from From until just before Until.
type DrillPeriod struct {
	From, Until   time.Time
	Held, Planned int
	Standing      Standing
}

// Assess returns the periods that overlap a span of time, in order, each with its compliance status. It omits a period
// that ended with too few drills if records were kept for less than half of it.
func (c Cadence) Assess(h DrillHistory, from, until time.Time) []DrillPeriod {
	if c.Months < 1 {
		return nil
	}
	if c.Months > 12 {
		return c.assessRolling(h, until)
	}
	var periods []DrillPeriod
	year := from.In(h.Now.Location()).Year() - 1
	for month := int(c.YearStarts); ; month += c.Months {
		period := c.assessFixed(h, year, month)
		if !period.From.Before(until) {
			return periods
		}
		if !period.Until.After(from) || period.Standing == "" {
			continue
		}
		// A miss stays in view after its period has ended, until a drill is held.
		current := !h.Now.Before(period.From) && h.Now.Before(period.Until)
		if current && period.Held == 0 && c.assessFixed(h, year, month-c.Months).Standing == Overdue {
			period.Standing = Overdue
		}
		periods = append(periods, period)
	}
}

// assessFixed assesses the fixed period that starts in a month. Its Standing is empty if the period is to be omitted.
func (c Cadence) assessFixed(h DrillHistory, year, month int) DrillPeriod {
	p := DrillPeriod{From: h.midnight(year, month, 1), Until: h.midnight(year, month+c.Months, 1)}
	p.Held = h.countDays(h.Held, p)
	p.Planned = h.countDays(slices.Concat(h.Held, h.Planned), p) - p.Held
	switch over := !h.Now.Before(p.Until); {
	case slices.Contains(c.Except, p.From.Month()):
	case p.Held >= c.Count:
		p.Standing = Met
	case over && h.Since.Sub(p.From) > p.Until.Sub(h.Since):
	case over:
		p.Standing = Overdue
	case p.Held+p.Planned >= c.Count:
		p.Standing = Planned
	default:
		p.Standing = Due
	}
	return p
}

// assessRolling assesses, as of end, the period that runs from the last drill, or else from when records began.
func (c Cadence) assessRolling(h DrillHistory, end time.Time) []DrillPeriod {
	var p DrillPeriod
	for _, held := range h.Held {
		if held.Before(end) && held.After(p.From) {
			p.From, p.Held = held, 1
		}
	}
	if p.Held == 0 {
		if p.From = h.Since; !h.Since.Before(end) {
			return nil
		}
	}
	year, month, day := p.From.In(h.Now.Location()).Date()
	p.Until = h.midnight(year, int(month)+c.Months, day+1)
	p.Planned = h.countDays(h.Planned, p)
	switch expires := !p.Until.After(end); {
	case p.Held == 1 && !expires:
		p.Standing = Met
	case expires && !h.Now.Before(p.Until):
		p.Held, p.Standing = 0, Overdue
	case p.Planned > 0:
		p.Held, p.Standing = 0, Planned
	default:
		p.Held, p.Standing = 0, Due
	}
	return []DrillPeriod{p}
}

func (h DrillHistory) midnight(year, month, day int) time.Time {
	return WallTime(time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC), h.Now.Location())
}

// countDays counts the days of a period on which any of the times fall.
func (h DrillHistory) countDays(times []time.Time, p DrillPeriod) int {
	days := make(map[string]bool)
	for _, t := range times {
		if !t.Before(p.From) && t.Before(p.Until) {
			days[t.In(h.Now.Location()).Format(time.DateOnly)] = true
		}
	}
	return len(days)
}
