package config

import (
	"fmt"
	"time"
)

const (
	// minKeepDays leaves time for late delivery reports, and for somebody to ask who was notified.
	minKeepDays = 30
	maxKeepDays = 36500
)

// RecordSections is the settings for records.
type RecordSections struct {
	Records Records `toml:"records"`
}

// Records is the [records] section.
type Records struct {
	// GatherWithin is how long after an open incident goes quiet a new alert still joins it.
	GatherWithin Duration `toml:"gather_within"`
	// KeepDeliveriesDays is 0 to keep every delivery row forever.
	KeepDeliveriesDays int `toml:"keep_deliveries_days"`
}

func (c *Config) checkRecords() error {
	c.Records.GatherWithin.orDefault(6 * time.Hour)
	if days := c.Records.KeepDeliveriesDays; days != 0 && (days < minKeepDays || days > maxKeepDays) {
		return fmt.Errorf("records.keep_deliveries_days is %d: use %d to %d, or leave it out to keep everything",
			days, minKeepDays, maxKeepDays)
	}
	return nil
}
