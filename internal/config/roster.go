package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/localtime"
)

// RosterSections is the settings for the roster.
type RosterSections struct {
	Roster      Roster      `toml:"roster"`
	SelfService SelfService `toml:"self_service"`
}

// Roster is the [roster] section.
type Roster struct {
	Region  string                    `toml:"region"`
	Columns map[Header]contacts.Field `toml:"columns"`
	Watch   *RosterWatch              `toml:"watch"`
	LDAP    *LDAP                     `toml:"ldap"`
}

// Header is a column's heading in a roster.
type Header string

// RosterWatch is the [roster.watch] section: a file that is imported on a schedule.
type RosterWatch struct {
	File     string `toml:"file"`
	Schedule string `toml:"schedule"`
	// Settle is how long the file must stay unchanged before it is considered complete.
	Settle Duration `toml:"settle"`
	Sync   bool     `toml:"sync"`
	// Cron is Schedule, parsed.
	Cron localtime.Cron `toml:"-"`
}

// SelfService is the [self_service] section.
type SelfService struct {
	// Pages turns on the pages where people change their own settings.
	Pages        bool          `toml:"pages"`
	EmailsPerDay int           `toml:"emails_per_day"`
	TextsPerDay  int           `toml:"texts_per_day"`
	Keywords     []JoinKeyword `toml:"keywords"`
}

// JoinKeyword is one [[self_service.keywords]] entry: a word that visitors text to get alerts for a time.
type JoinKeyword struct {
	Word     string   `toml:"word"`
	Zones    []string `toml:"zones"`
	Groups   []string `toml:"groups"`
	Language string   `toml:"language"`
	Duration Duration `toml:"duration"`
	// MaxVisitors is the limit on visitors subscribed at once. Each one uses part of the carrier's rate limit during an
	// alert.
	MaxVisitors int `toml:"most"`
}

// ReadOptions returns how this site's rosters are read.
func (c *Config) ReadOptions() contacts.ReadOptions {
	options := contacts.ReadOptions{Zones: c.Tree, Region: c.Roster.Region}
	for header, field := range c.Roster.Columns {
		options.Columns = append(options.Columns, contacts.ColumnName{Header: string(header), Field: field})
	}
	return options
}

func (c *Config) checkRoster() error {
	return errors.Join(c.ReadOptions().Check(), c.checkRosterWatch(), c.checkLDAP(), c.checkSelfService())
}

func (c *Config) checkRosterWatch() (err error) {
	w := c.Roster.Watch
	if w == nil {
		return nil
	}
	if w.File == "" {
		return errors.New("roster.watch.file is missing: give the path that your registrar's export is written to")
	}
	w.File = c.Resolve(w.File)
	w.Settle.orDefault(time.Minute)
	if !within(w.Settle.Duration, time.Second, time.Hour) {
		return errors.New(`roster.watch.settle must be from "1s" to "1h"`)
	}
	w.Cron, err = parseSchedule("roster.watch.schedule", w.Schedule)
	return err
}

func (c *Config) checkSelfService() error {
	const maxPerDay = 100_000
	s := &c.SelfService
	s.EmailsPerDay, s.TextsPerDay = cmp.Or(s.EmailsPerDay, 1000), cmp.Or(s.TextsPerDay, 500)
	switch {
	case !within(s.EmailsPerDay, 1, maxPerDay) || !within(s.TextsPerDay, 1, maxPerDay):
		return fmt.Errorf("self_service.emails_per_day and texts_per_day must be from 1 to %d", maxPerDay)
	case s.Pages && (c.PublicURL == "" || c.SMTP == nil):
		return errors.New("self_service.pages works by emailing a link: set public_url and add an [smtp] section")
	case len(s.Keywords) > 0 && (c.PublicURL == "" || !c.TextsOn()):
		return fmt.Errorf("self_service.keywords works by incoming texts: set public_url and add a %s section", PhoneSection)
	}
	for i := range s.Keywords {
		k := &s.Keywords[i]
		k.Word = strings.ToUpper(k.Word)
		if slices.ContainsFunc(s.Keywords[:i], func(other JoinKeyword) bool { return other.Word == k.Word }) {
			return fmt.Errorf("keyword %q is listed twice: remove one", k.Word)
		}
		if err := k.check(c.Tree); err != nil {
			return fmt.Errorf("keyword %q: %w", k.Word, err)
		}
	}
	return nil
}

var keywordPattern = regexp.MustCompile(`^[A-Z][A-Z0-9]{2,19}$`)

func (k *JoinKeyword) check(tree *contacts.Zones) error {
	const maxVisitors, maxDuration = 100_000, 366 * 24 * time.Hour
	k.Language, k.MaxVisitors = cmp.Or(k.Language, "en"), cmp.Or(k.MaxVisitors, 1000)
	k.Duration.orDefault(24 * time.Hour)
	_, answersCallout := replyparse.ParseCalloutReply(k.Word)
	switch {
	case !keywordPattern.MatchString(k.Word):
		return errors.New("word must be 3 to 20 plain letters and digits, starting with a letter")
	case replyparse.ParseAlertReply(k.Word) != replyparse.Unclear || answersCallout || k.Word == "INFO":
		return errors.New("that word already means something as a reply: choose another")
	case len(k.Zones) == 0:
		return errors.New("zones is missing: list where these visitors will be")
	case k.Language != "en" && k.Language != "es":
		return errors.New(`language must be "en" or "es"`)
	case !within(k.Duration.Duration, time.Hour, maxDuration):
		return fmt.Errorf(`duration must be from "1h" to "%.0fh"`, maxDuration.Hours())
	case !within(k.MaxVisitors, 1, maxVisitors):
		return fmt.Errorf("most must be from 1 to %d", maxVisitors)
	}
	for _, zone := range k.Zones {
		if _, known := tree.Get(zone); !known {
			return fmt.Errorf("%q is not a zone: use an id from [[zones]]", zone)
		}
	}
	if k.Groups == nil {
		k.Groups = []string{"visitors"}
	}
	for i, group := range k.Groups {
		if !isLine(group, maxName) {
			return fmt.Errorf("a group must be one line of 1 to %d characters", maxName)
		}
		k.Groups[i] = strings.ToLower(strings.TrimSpace(group))
	}
	return nil
}
