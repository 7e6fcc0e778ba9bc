package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/protocols"
)

const (
	// maxPositions leaves some of the 26 reply letters for mutual aid.
	maxPositions        = 20
	maxSuccessionLength = 50
	maxPlace            = 120
)

// EOC is the [eoc] section.
type EOC struct {
	Location string `toml:"location"`
	// Zone is where the primary EOC is, so that evacuating it moves the EOC.
	Zone      string `toml:"zone"`
	Alternate string `toml:"alternate"`
	Bring     string `toml:"bring"`

	StepTimeout   Duration `toml:"step_timeout"`
	CallAfter     Duration `toml:"call_after"`
	BriefingEvery Duration `toml:"briefing_every"`
	Period        Duration `toml:"period"`
	Quorum        int      `toml:"quorum"`

	Positions []Position                           `toml:"positions"`
	Levels    map[protocols.Level][]string         `toml:"levels"`
	Auto      map[protocols.Action]protocols.Level `toml:"auto"`

	PolicyGroup        []string  `toml:"policy_group"`
	ProclamationCopies []string  `toml:"proclamation_copies"`
	Partners           []Partner `toml:"partners"`
	MutualAid          MutualAid `toml:"mutual_aid"`
}

// Position is one [[eoc.positions]] entry.
type Position struct {
	ID    string   `toml:"id"`
	Title string   `toml:"title"`
	Line  []string `toml:"line"`
}

// Partner is somebody outside the roster whom the EOC deals with, and who gets no campus alerts.
type Partner struct {
	ID     string `toml:"id"`
	Name   string `toml:"name"`
	Agency string `toml:"agency"`
	Phone  string `toml:"phone"`
	Email  string `toml:"email"`
	// Person is built from the other fields.
	Person contacts.Person `toml:"-"`
}

// MutualAid is the [eoc.mutual_aid] section: coordinators by id, in the order that they are asked.
type MutualAid struct {
	County    []string `toml:"county"`
	District  []string `toml:"district"`
	Region    []string `toml:"region"`
	State     []string `toml:"state"`
	Neighbors []string `toml:"neighbors"`
}

// PositionsAt returns the positions that a level calls. A level that names none calls all.
func (e EOC) PositionsAt(level protocols.Level) []Position {
	named := e.Levels[level]
	return slices.DeleteFunc(slices.Clone(e.Positions), func(p Position) bool {
		return len(named) > 0 && !slices.Contains(named, p.ID)
	})
}

// SuccessionIDs returns the id of everybody in a line of succession.
func (e EOC) SuccessionIDs() []string {
	var ids []string
	for _, position := range e.Positions {
		ids = append(ids, position.Line...)
	}
	return ids
}

// checkEOC does not reject unknown contacts, which are only warnings at startup. The roster changes independently of
// this file, and a gap in it must not stop the daemon.
func (c *Config) checkEOC() error {
	e := &c.EOC
	e.Location = cmp.Or(e.Location, "the EOC")
	e.Bring = cmp.Or(e.Bring, "your ID, phone and charger")
	e.StepTimeout.orDefault(2 * time.Minute)
	e.CallAfter.orDefault(min(30*time.Second, e.StepTimeout.Duration/4))
	e.BriefingEvery.orDefault(protocols.BriefingInterval)
	e.Period.orDefault(12 * time.Hour)
	e.Quorum = cmp.Or(e.Quorum, min(max(len(e.Positions), 1), 3))

	switch {
	case !isLine(e.Location, maxPlace) || !isLine(e.Bring, maxPlace) || e.Alternate != "" && !isLine(e.Alternate, maxPlace):
		return fmt.Errorf("eoc.location, alternate and bring must each be one line of at most %d characters", maxPlace)
	case e.CallAfter.Duration >= e.StepTimeout.Duration:
		return errors.New("eoc.call_after must be shorter than step_timeout, or the line moves on before the phone rings")
	case e.BriefingEvery.Duration > protocols.BriefingInterval:
		return errors.New("eoc.briefing_every must be at most 2h: briefings come at least that often")
	case e.Quorum < 1:
		return errors.New("eoc.quorum must be at least 1")
	}
	if _, err := protocols.Meetings(time.Time{}, e.Period.Duration); err != nil {
		return fmt.Errorf("eoc.period: %w", err)
	}
	if e.Zone != "" {
		zone, err := c.Tree.Find(e.Zone)
		if err != nil {
			return fmt.Errorf("eoc.zone: %w", err)
		}
		e.Zone = zone.ID
	}
	return errors.Join(e.checkPositions(), e.checkLevels(), e.checkPartners(c.Roster.Region))
}

func (e *EOC) checkPositions() error {
	if len(e.Positions) > maxPositions {
		return fmt.Errorf("there are %d [[eoc.positions]]: the limit is %d", len(e.Positions), maxPositions)
	}
	for i := range e.Positions {
		position := &e.Positions[i]
		position.Title = cmp.Or(position.Title, position.ID)
		switch {
		case !isLine(position.ID, maxName) || !isLine(position.Title, maxName):
			return fmt.Errorf("[[eoc.positions]] entry %d needs an id and a title of at most %d characters", i+1, maxName)
		case hasPosition(e.Positions[:i], position.ID):
			return fmt.Errorf("two positions have the id %q: give each its own", position.ID)
		case len(position.Line) > maxSuccessionLength:
			return fmt.Errorf("position %q has %d in its line: the limit is %d", position.ID, len(position.Line), maxSuccessionLength)
		}
	}
	return nil
}

func hasPosition(positions []Position, id string) bool {
	return slices.ContainsFunc(positions, func(p Position) bool { return p.ID == id })
}

func (e *EOC) checkLevels() error {
	for level, ids := range e.Levels {
		if !slices.Contains(protocols.Levels(), level) {
			return fmt.Errorf("[eoc.levels] has the unknown key %q: use standby, limited or full", level)
		}
		for _, id := range ids {
			if !hasPosition(e.Positions, id) {
				return fmt.Errorf("eoc.levels.%s names %q, which is not a position: correct it or add that position", level, id)
			}
		}
	}
	for action, level := range e.Auto {
		if !slices.Contains(protocols.Actions(), action) {
			return fmt.Errorf("[eoc.auto] has the unknown key %q: use hold, secure, lockdown, evacuate or shelter", action)
		}
		if !slices.Contains(protocols.Levels(), level) {
			return fmt.Errorf("eoc.auto.%s is %q: use standby, limited or full", action, level)
		}
	}
	return nil
}

func (e *EOC) checkPartners(region string) error {
	for i := range e.Partners {
		partner := &e.Partners[i]
		taken := slices.ContainsFunc(e.Partners[:i], func(p Partner) bool { return p.ID == partner.ID })
		if taken || !isLine(partner.ID, maxName) || !isLine(partner.Name, maxName) {
			return fmt.Errorf("[[eoc.partners]] entry %d needs its own id and a name of at most %d characters", i+1, maxName)
		}
		partner.Person = contacts.Person{ID: partner.ID, Name: partner.Name, Language: "en"}
		if partner.Phone != "" {
			phone, err := contacts.ParsePhone(partner.Phone, cmp.Or(region, "US"))
			if err != nil {
				return fmt.Errorf("partner %q: phone: %w", partner.ID, err)
			}
			partner.Person.Phones = []contacts.Phone{phone}
		}
		if partner.Email != "" {
			email, err := contacts.ParseEmail(partner.Email)
			if err != nil {
				return fmt.Errorf("partner %q: email: %w", partner.ID, err)
			}
			partner.Person.Emails = []string{email}
		}
	}
	return nil
}
