package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/protocols"
)

const (
	maxRequirements = 100
	maxDrillCount   = 366
	maxYears        = 10
)

// A Requirement is something that a site must do at a cadence.
type Requirement struct {
	ID, Title string
	protocols.Cadence
	// Kinds lists the drills that count. A drill must also match each of the flags below that is set.
	Kinds                           []protocols.DrillKind
	Outdoor, WithPolice, Publicized bool
}

// RequirementEntry is one [[drills.requirements]] entry. It adds a requirement, or changes the one with its id.
type RequirementEntry struct {
	ID         string                `toml:"id"`
	Title      string                `toml:"title"`
	Sites      []string              `toml:"sites"`
	Kinds      []protocols.DrillKind `toml:"kinds"`
	Count      *int                  `toml:"count"`
	Every      Every                 `toml:"every"`
	Except     []Month               `toml:"except"`
	Outdoor    bool                  `toml:"outdoor"`
	WithPolice bool                  `toml:"with_police"`
	Publicized bool                  `toml:"publicized"`
}

// Every is a period, written like "month", "6 months", "year" or "2 years".
type Every struct {
	Months int
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (e *Every) UnmarshalText(text []byte) error {
	number, unit, counted := strings.Cut(string(text), " ")
	if !counted {
		number, unit = "1", number
	}
	count, _ := strconv.Atoi(number) // a non-number becomes 0, which is out of range
	switch unit = strings.TrimSuffix(unit, "s"); {
	case unit == "month" && count > 0 && 12%count == 0:
		e.Months = count
	case unit == "year" && within(count, 1, maxYears):
		e.Months = 12 * count
	default:
		return fmt.Errorf(`%q is not 1, 2, 3, 4 or 6 months, or 1 to %d years: write it like "month" or "2 years"`, text, maxYears)
	}
	return nil
}

// defaultRequirements returns SRP's drill counts, the Clery Act's test, and a plan review.
func (d Drills) defaultRequirements() []Requirement {
	type kinds = []protocols.DrillKind
	tests := slices.DeleteFunc(protocols.DrillKinds(), func(k protocols.DrillKind) bool { return !k.IsTest() })
	every := func(years, count int) protocols.Cadence {
		return protocols.Cadence{Count: count, Months: 12 * years, YearStarts: d.YearStarts.Month}
	}
	// The Act counts by calendar year, whatever the site's own year is.
	clery := protocols.Cadence{Count: 1, Months: 12, YearStarts: time.January}
	return []Requirement{
		{ID: "hold", Title: "Hold", Cadence: every(1, 1), Kinds: kinds{"hold"}},
		{ID: "secure", Title: "Secure", Cadence: every(1, 2), Kinds: kinds{"secure"}},
		{ID: "secure-outdoor", Title: "Secure during outdoor activities", Cadence: every(1, 1), Kinds: kinds{"secure"}, Outdoor: true},
		{ID: "lockdown", Title: "Lockdown", Cadence: every(1, 2), Kinds: kinds{"lockdown"}},
		{ID: "lockdown-police", Title: "Lockdown with police", Cadence: every(2, 1), Kinds: kinds{"lockdown"}, WithPolice: true},
		{ID: "evacuate", Title: "Evacuate or fire drill", Cadence: every(1, 2), Kinds: kinds{"evacuate", protocols.FireDrill}},
		{ID: "shelter", Title: "Shelter", Cadence: every(1, 1), Kinds: kinds{"shelter"}},
		{ID: "clery-test", Title: "Clery Act test", Cadence: clery, Kinds: tests},
		{ID: "clery-publicized", Title: "Procedures publicized with a test", Cadence: clery,
			Kinds: append(slices.Clone(tests), protocols.Publicizing), Publicized: true},
		{ID: "plan-review", Title: "Emergency plan review", Cadence: every(5, 1), Kinds: kinds{protocols.PlanReview}},
	}
}

// RequirementsAt returns what a site must do.
func (d Drills) RequirementsAt(site string) []Requirement {
	all := d.defaultRequirements()
	for _, entry := range d.Requirements {
		if len(entry.Sites) > 0 && !slices.Contains(entry.Sites, site) {
			continue
		}
		i := slices.IndexFunc(all, func(r Requirement) bool { return r.ID == entry.ID })
		if i < 0 {
			yearly := protocols.Cadence{Count: 1, Months: 12, YearStarts: d.YearStarts.Month}
			i, all = len(all), append(all, Requirement{ID: entry.ID, Title: entry.ID, Cadence: yearly})
		}
		entry.applyTo(&all[i])
	}
	return slices.DeleteFunc(all, func(r Requirement) bool { return r.Count == 0 })
}

func (e RequirementEntry) applyTo(r *Requirement) {
	r.Title, r.Months = cmp.Or(e.Title, r.Title), cmp.Or(e.Every.Months, r.Months)
	r.Outdoor, r.WithPolice, r.Publicized = r.Outdoor || e.Outdoor, r.WithPolice || e.WithPolice, r.Publicized || e.Publicized
	if e.Count != nil {
		r.Count = *e.Count
	}
	if e.Kinds != nil {
		r.Kinds = e.Kinds
	}
	if e.Except != nil {
		r.Except = nil
	}
	for _, month := range e.Except {
		r.Except = append(r.Except, month.Month)
	}
}

func (c *Config) checkRequirements() error {
	if len(c.Drills.Requirements) > maxRequirements {
		return fmt.Errorf("there are %d [[drills.requirements]]: keep at most %d", len(c.Drills.Requirements), maxRequirements)
	}
	for _, entry := range c.Drills.Requirements {
		if err := c.checkRequirementEntry(entry); err != nil {
			return fmt.Errorf("[[drills.requirements]] %q: %w", entry.ID, err)
		}
	}
	for _, site := range c.Sites() {
		for _, r := range c.Drills.RequirementsAt(site) {
			switch {
			case len(r.Kinds) == 0:
				return fmt.Errorf(`[[drills.requirements]] %q is not built in: correct its id, or add kinds = ["fire"] or the like`, r.ID)
			case r.Months > 12 && r.Count > 1:
				return fmt.Errorf("[[drills.requirements]] %q spans several years, so it runs from the last drill: set count = 1", r.ID)
			case r.Months > 1 && len(r.Except) > 0:
				return fmt.Errorf(`[[drills.requirements]] %q leaves out months: remove except, or set every = "month"`, r.ID)
			}
		}
	}
	return nil
}

func (c *Config) checkRequirementEntry(e RequirementEntry) (err error) {
	switch {
	case !isLine(e.ID, maxName) || !isLine(cmp.Or(e.Title, e.ID), maxName):
		return fmt.Errorf("its id and title must each be one line of 1 to %d characters", maxName)
	case e.Count != nil && !within(*e.Count, 0, maxDrillCount):
		return fmt.Errorf("count must be from 1 to %d, or 0 to drop the requirement", maxDrillCount)
	}
	for i, name := range e.Kinds {
		if e.Kinds[i], err = protocols.ParseDrillKind(string(name)); err != nil {
			return err
		}
	}
	for _, site := range e.Sites {
		err = errors.Join(err, c.checkIsSite("sites", site))
	}
	return err
}
