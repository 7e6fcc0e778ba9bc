package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/tocsin/tocsin/protocols"
)

// MaxReminders bounds each list of reminders.
const MaxReminders = 6

// DrillSections is the settings for drills.
type DrillSections struct {
	Drills Drills `toml:"drills"`
}

// Drills is the [drills] section.
type Drills struct {
	// Coordinators holds the ids of the people who manage drills at every site.
	Coordinators     []string            `toml:"coordinators"`
	SiteCoordinators map[string][]string `toml:"site_coordinators"`
	YearStarts       Month               `toml:"year_starts"`
	RecordsFrom      toml.LocalDate      `toml:"records_from"`

	Reminders         []protocols.Lead `toml:"reminders"`
	DeadlineReminders []protocols.Lead `toml:"deadline_reminders"`
	ActionReminders   []protocols.Lead `toml:"action_reminders"`
	TextAudience      bool             `toml:"text_audience"`

	Requirements []RequirementEntry `toml:"requirements"`
}

// A Month is written by its English name.
type Month struct {
	time.Month
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (m *Month) UnmarshalText(text []byte) error {
	parsed, err := time.Parse("January", string(text))
	if err != nil {
		return fmt.Errorf(`%q is not a month: write it like "august"`, text)
	}
	m.Month = parsed.Month()
	return nil
}

// Sites returns the ids of the zones that are inside no other.
func (c *Config) Sites() []string {
	var sites []string
	for _, zone := range c.Tree.All() {
		if zone.Parent == "" {
			sites = append(sites, zone.ID)
		}
	}
	return sites
}

// CoordinatorsAt returns the ids of a site's drill coordinators. For "", it returns those who cover every site.
func (d Drills) CoordinatorsAt(site string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(d.Coordinators, d.SiteCoordinators[site]))))
}

func (c *Config) checkDrills() error {
	d := &c.Drills
	d.YearStarts.Month = cmp.Or(d.YearStarts.Month, time.January)
	errs := []error{
		checkLeads("reminders", &d.Reminders, "14d", "1d", "1h"),
		checkLeads("deadline_reminders", &d.DeadlineReminders, "60d", "14d", "3d"),
		checkLeads("action_reminders", &d.ActionReminders, "7d", "1d"),
		c.checkRequirements(),
	}
	for site := range d.SiteCoordinators {
		errs = append(errs, c.checkIsSite("drills.site_coordinators", site))
	}
	return errors.Join(errs...)
}

// checkLeads keeps an empty list, which turns the reminders off.
func checkLeads(key string, leads *[]protocols.Lead, defaults ...protocols.Lead) error {
	if *leads == nil {
		*leads = defaults
	}
	if len(*leads) > MaxReminders {
		return fmt.Errorf("drills.%s has %d entries: keep at most %d", key, len(*leads), MaxReminders)
	}
	for _, lead := range *leads {
		if err := lead.Validate(); err != nil {
			return fmt.Errorf("drills.%s: %w", key, err)
		}
	}
	return nil
}

func (c *Config) checkIsSite(key, id string) error {
	if sites := c.Sites(); !slices.Contains(sites, id) {
		return fmt.Errorf("%s: %q is not a site: use one of %s", key, id, strings.Join(sites, ", "))
	}
	return nil
}
