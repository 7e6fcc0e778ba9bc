package inforce

import (
	"slices"

	"github.com/tocsin/tocsin/protocols"
)

// A Proposal is an action that somebody wants to issue.
type Proposal struct {
	// Action needs no State or Coverage. Its ID must be above every other.
	Action
	// Automatic is set when a machine asks, with no person deciding.
	Automatic bool
	// Replace lists actions inside the named zones that the sender is ending on purpose.
	Replace []ID
}

// A Conflict is why the rules forbid a proposal.
type Conflict struct {
	Reason error
	// With is the action that stands in the way.
	With Action
}

// Issue works out what a proposal would do. If the rules forbid it, it also returns
// why, and the change then serves only to show the sender what they asked for.
func (s *Situation) Issue(p Proposal) (Change, *Conflict) {
	next := s.clone()
	added := p.Action
	added.State, added.Coverage, added.IssuedAt = Active, nil, s.now
	next.actions = append(next.actions, &added)
	change := Change{Before: s, After: next}

	order := p.order()
	order.Automatic = p.Automatic
	var conflict *Conflict
	effectOn := func(older *Action, nearness protocols.Nearness) protocols.Effect {
		effect, forbidden := order.EffectOn(older.order(), nearness)
		if forbidden != nil && conflict == nil {
			conflict = &Conflict{Reason: forbidden, With: *older}
		}
		return effect
	}

	for _, older := range s.actions {
		if older.State == Active && s.holdsAtSite(older, p.Named) && effectOn(older, protocols.SameSite) == protocols.EndsDrill {
			change.EndsDrills = append(change.EndsDrills, *older)
			for _, zone := range older.Held() {
				next.displace(zone, added.ID)
			}
		}
	}
	for _, zone := range s.tree.Within(p.Named...) {
		if next.holders[zone] == nil {
			next.give(zone, &added)
			continue
		}
		older := s.holders[zone]
		nearness := s.nearness(p, zone)
		if effectOn(older, nearness) == protocols.Replaces || nearness == protocols.SameZone {
			change.Replaces = appendOnce(change.Replaces, *older)
			next.displace(zone, added.ID)
			next.give(zone, &added)
		} else {
			change.Keeps = appendOnce(change.Keeps, *older)
			added.Coverage = append(added.Coverage, Coverage{Zone: zone, ReplacedBy: older.ID})
		}
	}
	change.Zones = added.Held()
	if conflict == nil && p.Drill {
		conflict = s.DrillConflict(p.Named)
	}
	return change, conflict
}

// nearness says whether the action in a zone is one that the proposal aims at, or an inner one. Going outward through
// the zones that the action holds, it is aimed at if the proposal's name comes before its own. So Secure on a campus
// ends the campus's Lockdown in every building, but not a Lockdown that was called for one building.
func (s *Situation) nearness(p Proposal, zone string) protocols.Nearness {
	older := s.holders[zone]
	if slices.Contains(p.Replace, older.ID) {
		return protocols.SameZone
	}
	for _, outer := range s.path(zone) {
		if s.holders[outer] != older {
			continue
		}
		if slices.Contains(p.Named, outer) {
			return protocols.SameZone
		}
		if slices.Contains(older.Named, outer) {
			break
		}
	}
	return protocols.InnerZone
}

// displace takes a zone from its holder, and ends an action that has none left.
func (s *Situation) displace(zone string, by ID) {
	older := s.holders[zone]
	delete(s.holders, zone)
	*older.coverage(zone) = Coverage{Zone: zone, ReplacedBy: by, EndedAt: s.now}
	if !slices.ContainsFunc(older.Coverage, Coverage.Held) {
		older.State, older.EndedAt, older.ReplacedBy = Superseded, s.now, by
	}
}

// DrillConflict says why no drill or test may go to the sites of some zones, or returns nil.
func (s *Situation) DrillConflict(zones []string) *Conflict {
	drill := protocols.Order{Drill: true}
	for _, live := range s.LiveAt(zones) {
		if _, forbidden := drill.EffectOn(live.order(), protocols.SameSite); forbidden != nil {
			return &Conflict{Reason: forbidden, With: live}
		}
	}
	if lockdown, _ := s.lastEndedLockdown(zones); lockdown != nil {
		return &Conflict{Reason: errQuietPeriod, With: *lockdown}
	}
	return nil
}

func appendOnce(actions []Action, action Action) []Action {
	if slices.ContainsFunc(actions, func(a Action) bool { return a.ID == action.ID }) {
		return actions
	}
	return append(actions, action)
}
