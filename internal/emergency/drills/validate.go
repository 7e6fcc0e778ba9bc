package drills

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

const (
	maxTitleLength       = 80
	maxReasonLength      = 400
	maxDescriptionLength = 1000
	maxNoteLength        = 4000
	maxNotes             = 100
	maxListLength        = 50 // zones, groups or coordinators
	maxMinutes           = 24 * 60
	defaultMinutes       = 30

	firstYear, lastYear = 1990, 2200
)

// endOfTime is after any drill.
var endOfTime = time.Date(lastYear+2, time.January, 1, 0, 0, 0, 0, time.UTC)

// cleanText tidies free text in place, and refuses too much of it or a leftover placeholder.
func cleanText(field string, text *string, limit int) (err error) {
	*text, err = templates.Check(field, *text, limit)
	return usererr.Invalid.Wrap(err)
}

// involvesOccupants reports whether a kind involves everybody in a place, and not just some staff.
func involvesOccupants(kind protocols.DrillKind) bool {
	return runsAsAlert(kind) || kind == protocols.FireDrill
}

func runsAsAlert(kind protocols.DrillKind) bool {
	return kind.Action() != "" || kind == protocols.SystemTest
}

// validateAbout validates a drill's description, and returns a drill with only those fields set.
func (s *Service) validateAbout(by auth.Actor, about About) (drill Drill, err error) {
	if about.Kind, err = protocols.ParseDrillKind(string(about.Kind)); err != nil {
		return drill, usererr.Invalid.Wrap(err)
	}
	err = errors.Join(cleanText("title", &about.Title, maxTitleLength),
		cleanText("description", &about.Description, maxDescriptionLength))
	switch {
	case err != nil:
		return drill, err
	case len(about.Zones) == 0 && involvesOccupants(about.Kind):
		return drill, usererr.Invalid.Errorf("the drill names no zone: say where, since no zone never means everyone")
	case len(about.Zones) > 0 && about.Kind == protocols.CalloutDrill:
		return drill, usererr.Invalid.Errorf("the EOC serves every site, so a callout takes no zone: remove it")
	case len(about.Zones) > maxListLength:
		return drill, usererr.Invalid.Errorf("the drill names %d zones: name at most %d, or the site", len(about.Zones), maxListLength)
	}
	drill.About = about
	drill.Title = cmp.Or(about.Title, about.Kind.Title())
	drill.Publicized = about.Publicized || about.Kind == protocols.Publicizing
	drill.Zones = nil
	for _, name := range about.Zones {
		zone, err := s.Config.Tree.Find(name)
		if err != nil {
			return drill, usererr.Invalid.Wrap(err)
		}
		site := s.Config.Tree.Site(zone.ID)
		if !drill.AppliesTo(site) {
			return drill, usererr.Invalid.Errorf("the zones are at two sites, %s and %s: enter a drill for each", drill.Site, site)
		}
		if !slices.Contains(drill.Zones, zone.ID) {
			drill.Site, drill.Zones = site, append(drill.Zones, zone.ID)
			drill.Places = append(drill.Places, s.Config.Tree.FullName(zone.ID))
		}
	}
	return drill, by.Covers(drill.Zones...)
}

// validateArrangements checks how a drill will be run, so that mistakes show at planning time and not on the day.
func (s *Service) validateArrangements(by auth.Actor, drill *Drill) error {
	drill.Minutes = cmp.Or(drill.Minutes, defaultMinutes)
	err := errors.Join(cleanText("override", &drill.Override, maxReasonLength), usererr.Invalid.Wrap(drill.arrangementsError()))
	if err != nil {
		return err
	}
	if drill.Unattended {
		// Planning one is as good as sending it.
		if err := by.May(auth.IssueAction.AtOwnSite()); err != nil {
			return err
		}
	}
	for _, id := range drill.Coordinators {
		if err := s.checkCoordinatorSite(by, id); err != nil {
			return err
		}
		why, err := s.Notices.Unreachable(s.DB, id)
		if err != nil {
			return err
		}
		if why != "" {
			return usererr.Invalid.Errorf("the coordinator %.80q %s: name somebody else by their contact id", id, why)
		}
	}
	return s.dryRun(drill)
}

// checkCoordinatorSite keeps one site from having reminders sent to another's people.
func (s *Service) checkCoordinatorSite(by auth.Actor, coordinator string) error {
	person, found, err := directory.Find(s.DB, coordinator)
	if err == nil && by.Limited() && (!found || !by.Sees(person.Zones...)) {
		return usererr.Forbidden.Errorf("the coordinator %.80q is not at %s: name somebody who is", coordinator, by.Site.Name)
	}
	return err
}

// arrangementsError reports an arrangement that is out of range, or that does not apply to the kind of drill.
func (d Drill) arrangementsError() error {
	action, callout := d.Kind.Action() != "", d.Kind == protocols.CalloutDrill
	switch {
	case d.Minutes < 1 || d.Minutes > maxMinutes:
		return fmt.Errorf("a length of %d minutes is out of range: give 1 to %d", d.Minutes, maxMinutes)
	case len(d.Coordinators) > maxListLength || len(d.Groups) > maxListLength || len(d.Reminders) > config.MaxReminders:
		return fmt.Errorf("a list is too long: name at most %d coordinators, %[1]d groups and %d reminders",
			maxListLength, config.MaxReminders)
	case d.Unattended && d.Kind != protocols.SystemTest:
		return errors.New("only a system test may run unattended: a person must start anything else")
	case len(d.Groups) > 0 && (action || callout):
		return errors.New("an action is for everybody in its place, and a callout for its lines: remove the groups")
	case d.Destination+d.Hazard+d.Strategy != "" && !action:
		return errors.New("only evacuate takes a destination, and only shelter a hazard or strategy: use the description")
	case len(d.Channels) > 0 && !runsAsAlert(d.Kind):
		return errors.New("only an action or a system test is sent on channels: remove them")
	case d.Level != "" && !callout:
		return errors.New("only a callout has a level: remove it")
	}
	for _, lead := range d.Reminders {
		if err := lead.Validate(); err != nil {
			return err
		}
	}
	return nil
}

// dryRun tries out whatever starting or announcing the drill will need, and sends nothing.
func (s *Service) dryRun(drill *Drill) error {
	switch {
	case runsAsAlert(drill.Kind):
		preview, err := s.Alerts.Preview(drill.alertRequest(""))
		if excesses := preview.Measure.Excesses(); err == nil && len(excesses) > 0 {
			return usererr.Invalid.Errorf("%s", strings.Join(excesses, " "))
		}
		return err
	case drill.Kind == protocols.CalloutDrill:
		level, err := protocols.ParseLevel(cmp.Or(drill.Level, string(protocols.Full)))
		if err == nil && len(s.Config.EOC.Positions) == 0 {
			return usererr.Conflict.Errorf("there is nobody to call: add [[eoc.positions]] to the settings")
		}
		drill.Level = string(level)
		return usererr.Invalid.Wrap(err)
	case len(drill.Groups) > 0:
		audience, err := s.audienceOf(s.DB, *drill)
		if err == nil {
			_, err = audience.Count(s.DB)
		}
		return err
	}
	return nil
}
