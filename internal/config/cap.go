package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/format/cap"
)

// CAP is the [cap] section.
type CAP struct {
	Rules []CAPRule `toml:"rules"`
	Feeds []CAPFeed `toml:"feeds"`
}

// CAPRule is one [[cap.rules]] entry. With no Zones, it is for all of them.
type CAPRule struct {
	Event string `toml:"event"`
	Response
}

// CAPFeed is one [[cap.feeds]] entry.
type CAPFeed struct {
	// Name identifies the feed in alarms and the log, since its URL may contain a key.
	Name       string   `toml:"name"`
	URL        string   `toml:"url"`
	Every      Duration `toml:"every"`
	StaleAfter Duration `toml:"stale_after"`
	UserAgent  string   `toml:"user_agent"`
	// Kind is empty unless the settings give it. The poller then goes by the feed itself.
	Kind CAPFeedKind `toml:"kind"`
}

// A CAPFeedKind says what a feed lists, and so what it means when a message leaves it.
type CAPFeedKind string

// The kinds of feed.
const (
	ActiveFeed CAPFeedKind = "active" // every warning in force, and no other
	RecentFeed CAPFeedKind = "recent" // the latest messages, whether or not older ones are still in force
	IPAWSFeed  CAPFeedKind = "ipaws"  // a recent feed whose expired entries answer 403
)

func (c *Config) checkCAP() error {
	var errs []error
	for _, zone := range c.Zones {
		errs = append(errs, zone.checkCodes())
	}
	for i := range c.CAP.Rules {
		rule := &c.CAP.Rules[i]
		rule.Event = strings.Join(strings.Fields(rule.Event), " ")
		if !isLine(rule.Event, maxName) {
			errs = append(errs, fmt.Errorf(`cap rule %d needs an event of 1 to %d characters, like "Tornado Warning"`, i+1, maxName))
		} else if err := c.checkResponse(&rule.Response); err != nil {
			errs = append(errs, fmt.Errorf("cap rule %q: %w", rule.Event, err))
		}
	}
	for i := range c.CAP.Feeds {
		feed := &c.CAP.Feeds[i]
		err := feed.check()
		if err == nil && slices.ContainsFunc(c.CAP.Feeds[:i], func(f CAPFeed) bool { return f.Name == feed.Name }) {
			err = fmt.Errorf("another feed is called %q: give each its own name", feed.Name)
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("cap feed %d: %w", i+1, err))
		}
	}
	return errors.Join(errs...)
}

func (z Zone) checkCodes() error {
	for _, code := range z.SAME {
		if !cap.IsSAME(code) {
			return fmt.Errorf(`zone %q: %q is not a SAME code: write its six digits, like "006083"`, z.ID, code)
		}
	}
	for _, code := range z.UGC {
		if !cap.IsUGC(code) {
			return fmt.Errorf(`zone %q: %q is not a UGC code: write it like "CAC083" or "CAZ346"`, z.ID, code)
		}
	}
	return nil
}

func (f *CAPFeed) check() error {
	address, err := url.Parse(f.URL)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Host == "" {
		return errors.New("url must be the feed's whole http or https address")
	}
	f.Name = cmp.Or(f.Name, address.Hostname())
	f.UserAgent = cmp.Or(f.UserAgent, "Tocsin")
	f.Every.orDefault(30 * time.Second)
	f.StaleAfter.orDefault(max(5*time.Minute, 3*f.Every.Duration))
	switch {
	case !isLine(f.Name, maxName) || !isLine(f.UserAgent, 200):
		return fmt.Errorf("name and user_agent must each be one line, of up to %d and 200 characters", maxName)
	case !slices.Contains([]CAPFeedKind{"", ActiveFeed, RecentFeed, IPAWSFeed}, f.Kind):
		return fmt.Errorf(`kind is %.40q: use "active", "recent" or "ipaws", or leave it out`, f.Kind)
	case f.Every.Duration < time.Second:
		return errors.New(`every must be at least "1s"`)
	case f.StaleAfter.Duration <= f.Every.Duration:
		return errors.New("stale_after must be longer than every, or a healthy feed would alarm")
	}
	return nil
}
