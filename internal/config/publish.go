package config

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// PublishSections is the settings for the status page, feeds and webhooks.
type PublishSections struct {
	Feeds    Feeds     `toml:"feeds"`
	Webhooks []Webhook `toml:"webhooks"`
}

// Feeds is the [feeds] section, which the status page follows too.
type Feeds struct {
	AdvisoriesFor Duration `toml:"advisories_for"`
	EndedFor      Duration `toml:"ended_for"`
	RadiusMeters  int      `toml:"radius_meters"`
}

// Webhook is one [[webhooks]] entry. The channel checks the first four settings.
type Webhook struct {
	Name   string `toml:"name"`
	URL    Secret `toml:"url"`
	Format string `toml:"format"`
	Secret Secret `toml:"secret"`

	Language string   `toml:"language"`
	Zones    []string `toml:"zones"`
	Drills   *bool    `toml:"drills"`
}

const (
	maxShownFor     = 30 * 24 * time.Hour
	maxRadiusMeters = 100_000
)

func (c *Config) checkPublishing() error {
	errs := []error{c.Feeds.check()}
	for i := range c.Webhooks {
		hook := &c.Webhooks[i]
		hook.Format = cmp.Or(hook.Format, "json")
		hook.Language = cmp.Or(hook.Language, "en")
		hook.Drills = cmp.Or(hook.Drills, new(true))
		for j, name := range hook.Zones {
			zone, err := c.Tree.Find(name)
			if err != nil {
				errs = append(errs, fmt.Errorf("[[webhooks]] entry %d: %w", i+1, err))
			}
			hook.Zones[j] = zone.ID
		}
	}
	return errors.Join(errs...)
}

func (f *Feeds) check() error {
	f.AdvisoriesFor.orDefault(72 * time.Hour)
	f.EndedFor.orDefault(4 * time.Hour)
	f.RadiusMeters = cmp.Or(f.RadiusMeters, 500)
	switch {
	case !within(f.AdvisoriesFor.Duration, 10*time.Minute, maxShownFor):
		return errors.New(`feeds.advisories_for must be from "10m" to "720h"`)
	case !within(f.EndedFor.Duration, 10*time.Minute, maxShownFor):
		return errors.New(`feeds.ended_for must be from "10m" to "720h": long enough for every sign to see an All Clear`)
	case !within(f.RadiusMeters, 1, maxRadiusMeters):
		return fmt.Errorf("feeds.radius_meters must be from 1 to %d", maxRadiusMeters)
	}
	return nil
}
