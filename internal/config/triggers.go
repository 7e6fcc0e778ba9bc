package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Trigger is one [[triggers]] entry.
type Trigger struct {
	Name   string `toml:"name"`
	Secret Secret `toml:"secret"`
	Response
	// A message must match Match, and is skipped if it matches Ignore.
	Match  Pattern `toml:"match"`
	Ignore Pattern `toml:"ignore"`
	// FindPlace and FindDetail each capture their part of a message.
	FindPlace  Pattern `toml:"find_place"`
	FindDetail Pattern `toml:"find_detail"`
	// Places maps the sending system's location names to zones.
	Places map[string]string `toml:"places"`
	Window Duration          `toml:"window"`
	Test   bool              `toml:"test"`
}

// A Pattern is a regular expression that ignores case, in which ^ and $ match at each line.
// The zero Pattern is one that was not set.
type Pattern struct {
	Regexp *regexp.Regexp
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Pattern) UnmarshalText(text []byte) (err error) {
	if len(text) == 0 {
		return nil
	}
	if p.Regexp, err = regexp.Compile("(?im)" + string(text)); err != nil {
		return fmt.Errorf("%w: write it in RE2 syntax, between single quotes", err)
	}
	return nil
}

// IsSet reports whether the settings gave the pattern.
func (p Pattern) IsSet() bool { return p.Regexp != nil }

// TriggerMail is the [trigger_mail] section.
type TriggerMail struct {
	Listen string `toml:"listen"`
	// Domain follows a trigger's name in its address.
	Domain   string `toml:"domain"`
	CertFile string `toml:"cert_file"`
	KeyFile  string `toml:"key_file"`
}

var triggerName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,39}$`)

func (c *Config) checkTriggers() error {
	var errs []error
	for i := range c.Triggers {
		trigger := &c.Triggers[i]
		err := c.checkTrigger(trigger)
		if slices.ContainsFunc(c.Triggers[:i], func(t Trigger) bool { return t.Name == trigger.Name }) {
			err = errors.New("another trigger has that name: give each its own")
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("trigger %q: %w", trigger.Name, err))
		}
	}
	return errors.Join(errs...)
}

func (c *Config) checkTrigger(t *Trigger) error {
	t.Window.orDefault(5 * time.Minute)
	if err := c.checkResponse(&t.Response); err != nil {
		return err
	}
	switch {
	case !triggerName.MatchString(t.Name):
		return errors.New("name must be 1 to 40 lower-case letters, digits, dashes or underscores")
	case t.Secret == "":
		return errors.New("it has no secret: make one with `openssl rand -hex 16`")
	case len(t.Zones) == 0:
		return errors.New("it has no zones: say where, since no zone never means everyone")
	case t.Chain() == nil && strings.TrimSpace(t.Detail) == "":
		return errors.New("an advisory needs a detail: write what people need to know")
	case len(t.Places) > 0 && !t.FindPlace.IsSet():
		return errors.New("places has no effect without find_place: add the pattern that finds them")
	}
	for _, finder := range []Pattern{t.FindPlace, t.FindDetail} {
		if finder.IsSet() && finder.Regexp.NumSubexp() != 1 {
			return errors.New("find_place and find_detail each need exactly one (group), around the words to take: " +
				"write any other as (?:group)")
		}
	}
	own := c.Tree.Within(t.Zones...)
	for place, name := range t.Places {
		zone, err := c.Tree.Find(name)
		if err != nil {
			return fmt.Errorf("place %q: %w", place, err)
		}
		if !slices.Contains(own, zone.ID) {
			return fmt.Errorf("place %q is outside the trigger's zones: add %q to them", place, zone.ID)
		}
		t.Places[place] = zone.ID
	}
	return nil
}

func (c *Config) checkTriggerMail() error {
	mail := c.TriggerMail
	if mail == nil {
		return nil
	}
	mail.Domain = cmp.Or(mail.Domain, "tocsin.internal")
	_, _, err := net.SplitHostPort(mail.Listen)
	switch {
	case err != nil:
		return fmt.Errorf(`trigger_mail.listen %q is not an address: write it like "127.0.0.1:2526"`, mail.Listen)
	case !isLine(mail.Domain, 253) || strings.ContainsAny(mail.Domain, "@ <>"):
		return errors.New(`trigger_mail.domain is not a domain: write it like "alerts.example.edu"`)
	case (mail.CertFile == "") != (mail.KeyFile == ""):
		return errors.New("trigger_mail needs both cert_file and key_file for STARTTLS: give both or neither")
	}
	return nil
}
