package protocols

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Level is an activation level: how much of the Emergency Operations Center (EOC) is called out.
type Level string

// The levels.
const (
	Standby Level = "standby" // be ready, but do not report
	Limited Level = "limited"
	Full    Level = "full"
)

// Levels returns the levels, lowest first.
func Levels() []Level {
	return []Level{Standby, Limited, Full}
}

// ParseLevel reads a level's name in any case.
func ParseLevel(name string) (Level, error) {
	level := Level(strings.ToLower(strings.TrimSpace(name)))
	if !slices.Contains(Levels(), level) {
		return "", fmt.Errorf("%q is not a level: use standby, limited or full", name)
	}
	return level, nil
}

// Above reports whether l is higher than other.
func (l Level) Above(other Level) bool {
	return slices.Index(Levels(), l) > slices.Index(Levels(), other)
}

// BriefingInterval is the longest that an EOC may go without a briefing.
const BriefingInterval = 2 * time.Hour

// A Meeting is one meeting in an operational period's planning cycle.
type Meeting struct {
	Name    string    `json:"name"`
	Purpose string    `json:"purpose"`
	At      time.Time `json:"at"`
}

// Meetings returns the schedule of an operational period. Planning is two hours
// before it ends and the operations briefing one; the rest share the time before.
func Meetings(start time.Time, length time.Duration) ([]Meeting, error) {
	if !slices.Contains([]float64{4, 8, 12, 24}, length.Hours()) {
		return nil, fmt.Errorf("an operational period cannot last %g hours: use 4, 8, 12 or 24", length.Hours())
	}
	untilPlanning := length - 2*time.Hour
	after := func(d time.Duration) time.Time { return start.Add(d.Round(15 * time.Minute)) }
	return []Meeting{
		{"Objectives meeting", "Set the objectives for the next period", after(untilPlanning / 10)},
		{"Command staff meeting", "Give direction and assign the work", after(untilPlanning / 4)},
		{"Tactics meeting", "Choose tactics and the resources that they need", after(untilPlanning * 3 / 4)},
		{"Planning meeting", "Review and approve the plan for the next period", after(untilPlanning)},
		{"Operations briefing", "Brief the incoming shift", after(length - time.Hour)},
	}, nil
}

// An AidMode is how fast mutual aid must come, and how long it may stay.
type AidMode string

// The modes.
const (
	Scramble AidMode = "scramble"
	Standard AidMode = "standard"
	Extended AidMode = "extended"
)

// ParseAidMode reads a mode's name in any case.
func ParseAidMode(name string) (AidMode, error) {
	mode := AidMode(strings.ToLower(strings.TrimSpace(name)))
	if enRoute, _ := mode.Terms(); enRoute == 0 {
		return "", fmt.Errorf("%q is not a mode: use scramble, standard or extended", name)
	}
	return mode, nil
}

// Terms returns how soon committed resources must be en route, and the longest that they stay.
func (m AidMode) Terms() (enRoute, stay time.Duration) {
	const day = 24 * time.Hour
	switch m {
	case Scramble:
		return 30 * time.Minute, day
	case Standard:
		return 3 * time.Hour, 3 * day
	case Extended:
		return day, 14 * day
	default:
		return 0, 0
	}
}
