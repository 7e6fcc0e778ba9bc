// Package inforce is the one source for what is in force where. From the zone
// tree and the actions decided so far, it works out which action holds each
// zone, what a proposed decision would change, and what a recipient must be
// told. It has no clock, storage or network.
//
// The model is small. An action covers the zones that it names and those inside
// them, and each zone is held by at most one action. A zone that no action holds
// directly falls to the nearest action around it, unless that action was
// released there.
package inforce

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// ID numbers alerts in the order that they were issued.
type ID int64

// A State is whether an alert still stands.
type State string

// The states.
const (
	Active     State = "active"
	Superseded State = "superseded"
	Released   State = "released"
	Retracted  State = "retracted"
)

// An Action is an alert that tells people what to do, with what has become of it in each zone.
type Action struct {
	ID    ID
	State State
	Chain protocols.Chain
	Drill bool
	// Named is the zones that the sender named.
	Named    []string
	Reach    protocols.Reach
	Channels []notify.Kind
	Coverage []Coverage
	IssuedAt time.Time
	EndedAt  time.Time
	// ReplacedBy is the action that took the last zone of one that is Superseded.
	ReplacedBy ID
	// Updated is set if the action moves people and has had an update.
	Updated bool
}

// Coverage is an action's part in one zone.
type Coverage struct {
	Zone string
	// ReplacedBy is the action that has the zone instead, or 0.
	ReplacedBy ID
	// Released is set once the action can never return to the zone.
	Released bool
	// EndedAt is when the action lost the zone, if it ever had it.
	EndedAt time.Time
}

// Held reports whether the action has the zone, or had it when the action ended.
func (c Coverage) Held() bool { return c.ReplacedBy == 0 && !c.Released }

// Held returns the zones that the action has, or had when it ended.
func (a Action) Held() []string {
	var zones []string
	for _, c := range a.Coverage {
		if c.Held() {
			zones = append(zones, c.Zone)
		}
	}
	return zones
}

func (a Action) order() protocols.Order { return protocols.Order{Chain: a.Chain, Drill: a.Drill} }

func (a *Action) coverage(zone string) *Coverage {
	i := slices.IndexFunc(a.Coverage, func(c Coverage) bool { return c.Zone == zone })
	if i < 0 {
		return nil
	}
	return &a.Coverage[i]
}

// A Situation is what is in force at one moment. It never changes: a decision returns a new one.
type Situation struct {
	tree    *contacts.Zones
	now     time.Time
	actions []*Action // oldest first
	holders map[string]*Action
}

// New returns the situation that some actions make. They must include every action that is Active or ended within
// QuietPeriod, and any older one that a later call asks about.
func New(tree *contacts.Zones, actions []Action, now time.Time) *Situation {
	s := &Situation{tree: tree, now: now, holders: make(map[string]*Action)}
	for _, action := range actions {
		action.Coverage = slices.Clone(action.Coverage)
		s.actions = append(s.actions, &action)
	}
	slices.SortFunc(s.actions, func(a, b *Action) int { return cmp.Compare(a.ID, b.ID) })
	for _, action := range s.actions {
		if action.State != Active {
			continue
		}
		for _, zone := range action.Held() {
			s.holders[zone] = action
		}
	}
	return s
}

func (s *Situation) clone() *Situation { return New(s.tree, s.all(), s.now) }

func (s *Situation) all() []Action {
	return s.where(func(*Action) bool { return true })
}

func (s *Situation) where(keep func(*Action) bool) []Action {
	var found []Action
	for _, action := range s.actions {
		if keep(action) {
			found = append(found, *action)
		}
	}
	return found
}

func (s *Situation) find(id ID) *Action {
	i, found := slices.BinarySearchFunc(s.actions, id, func(a *Action, id ID) int { return cmp.Compare(a.ID, id) })
	if !found {
		return nil
	}
	return s.actions[i]
}

// Action returns an action that the situation knows of.
func (s *Situation) Action(id ID) (Action, bool) {
	if action := s.find(id); action != nil {
		return *action, true
	}
	return Action{}, false
}

// InForce returns the actions that stand, oldest first.
func (s *Situation) InForce() []Action {
	return s.where(func(a *Action) bool { return a.State == Active })
}

// In returns the action in force in a zone.
func (s *Situation) In(zone string) (Action, bool) {
	if holder := s.holders[zone]; holder != nil {
		return *holder, true
	}
	return Action{}, false
}

// LiveAt returns the live actions in force at the sites of some zones, oldest first.
func (s *Situation) LiveAt(zones []string) []Action {
	return s.where(func(a *Action) bool { return a.State == Active && !a.Drill && s.holdsAtSite(a, zones) })
}

// holdsAtSite reports whether an action has a zone at one of the sites of some zones.
func (s *Situation) holdsAtSite(a *Action, zones []string) bool {
	return slices.ContainsFunc(a.Coverage, func(c Coverage) bool { return c.Held() && s.atSiteOf(c.Zone, zones) })
}

func (s *Situation) holdsAny(a *Action, zones []string) bool {
	return slices.ContainsFunc(zones, func(zone string) bool { return s.holders[zone] == a })
}

// give makes an action the holder of a zone.
func (s *Situation) give(zone string, to *Action) {
	if c := to.coverage(zone); c != nil {
		*c = Coverage{Zone: zone}
	} else {
		to.Coverage = append(to.Coverage, Coverage{Zone: zone})
	}
	to.State, to.EndedAt, to.ReplacedBy = Active, time.Time{}, 0
	s.holders[zone] = to
}

// around returns the nearest action in force around a zone that has not been released on the way in to it.
func (s *Situation) around(zone string) *Action {
	path := s.path(zone)
	for i := 1; i < len(path); i++ {
		outer := s.holders[path[i]]
		if outer == nil {
			continue
		}
		released := func(inner string) bool {
			c := outer.coverage(inner)
			return c != nil && c.Released
		}
		if !slices.ContainsFunc(path[:i], released) {
			return outer
		}
	}
	return nil
}

// fill gives each of some zones that has no action to the one around it, and returns those that it gave.
func (s *Situation) fill(zones []string) (filled []string) {
	for _, zone := range s.outermostFirst(zones) {
		if s.holders[zone] != nil {
			continue
		}
		if outer := s.around(zone); outer != nil {
			s.give(zone, outer)
			filled = append(filled, zone)
		}
	}
	return filled
}

func (s *Situation) fillAll() []string {
	var named []string
	for _, action := range s.InForce() {
		named = append(named, action.Named...)
	}
	return s.fill(s.tree.Within(named...))
}

// Extend gives zones that have no action to the one around them. Only a change to the zone tree leaves any.
func (s *Situation) Extend() Change {
	next := s.clone()
	next.fillAll()
	return Change{Before: s, After: next}
}
