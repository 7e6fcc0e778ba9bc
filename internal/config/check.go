package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"
	_ "time/tzdata" // a server may have no time zone files
	"unicode"
	"unicode/utf8"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/protocols"
)

const (
	maxName        = 80
	maxConcurrency = 512
	maxRate        = 1_000_000
)

// check fills in the defaults and reports several errors together. Each channel validates its own addresses.
func (c *Config) check() error {
	c.Listen = cmp.Or(c.Listen, "127.0.0.1:8080")
	c.Alerts.ExpireAfter.orDefault(2 * time.Hour)
	c.Alerts.FollowUpAfter.orDefault(15 * time.Minute)

	if err := errors.Join(c.checkSite(), c.checkDatabase(), c.checkAddresses(), c.checkZones()); err != nil {
		return err
	}
	return errors.Join(
		c.checkProviders(), c.checkServer(), c.checkSignIn(), c.checkMaintenance(),
		c.checkPaging(), c.checkEOC(), c.checkApp(), c.checkRoster(),
		c.checkAdvisories(), c.checkDrills(), c.checkRecords(), c.checkIntake(), c.checkPublishing())
}

func (c *Config) checkSite() error {
	var errs []error
	if !isLine(c.Name, maxName) {
		errs = append(errs, fmt.Errorf("name must be one line of 1 to %d characters: alerts are signed with it", maxName))
	}
	var err error
	if c.Location, err = time.LoadLocation(c.Timezone); err != nil || c.Timezone == "" {
		errs = append(errs, fmt.Errorf(`timezone %q is not known: use a name such as "America/Los_Angeles"`, c.Timezone))
	}
	if c.Quiet, err = protocols.ParseQuietHours(c.QuietHours); err != nil {
		errs = append(errs, fmt.Errorf("quiet_hours: %w", err))
	}
	return errors.Join(errs...)
}

func isLine(text string, maxLength int) bool {
	return strings.TrimSpace(text) != "" && utf8.RuneCountInString(text) <= maxLength &&
		!strings.ContainsFunc(text, unicode.IsControl)
}

func (c *Config) checkAddresses() error {
	if _, _, err := net.SplitHostPort(c.Listen); err != nil {
		return fmt.Errorf(`listen %q is not an address: write it like "127.0.0.1:8080"`, c.Listen)
	}
	if c.PublicURL == "" {
		return nil
	}
	c.PublicURL = strings.TrimRight(c.PublicURL, "/")
	public, err := url.Parse(c.PublicURL)
	if err != nil || public.Scheme != "http" && public.Scheme != "https" || public.Host == "" ||
		public.User != nil || strings.ContainsAny(c.PublicURL, `?#"<> `) {
		return errors.New(`public_url is not a plain web address: write it like "https://alerts.example.edu"`)
	}
	return nil
}

func (c *Config) checkZones() (err error) {
	zones := make([]contacts.Zone, len(c.Zones))
	for i, zone := range c.Zones {
		zones[i] = contacts.Zone{ID: zone.ID, Name: zone.Name, Parent: zone.Parent}
		at := zone.Location
		if at != nil && (len(at) != 2 || !within(at[0], -90, 90) || !within(at[1], -180, 180)) {
			return fmt.Errorf("zone %q: location must be latitude then longitude, like [34.944, -120.421]", zone.ID)
		}
	}
	if c.Tree, err = contacts.NewZones(zones); err != nil {
		return fmt.Errorf("[[zones]]: %w", err)
	}
	return nil
}

func within[Number int | float64 | time.Duration](value, low, high Number) bool {
	return value >= low && value <= high
}
