package inforce

import (
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/protocols"
)

// standing returns what a release or retraction must say is still in force. Somebody at one of its sites hears only
// of that site: to them, another school's Lockdown would read as a new alert.
func (s *Situation) standing(m Message, to Recipient) []Action {
	if to.isSpeaker() && slices.ContainsFunc(to.Zones, s.locked) {
		return s.where(func(a *Action) bool { return s.holdsAny(a, to.Zones) })
	}
	here := s.LiveAt(to.Zones)
	if s.ShareSite(slices.Concat(m.Zones, s.namedBy(m)), to.Zones) {
		return here
	}
	for _, action := range s.LiveAt(m.Zones) {
		// A call can reach only somebody whose own site has no Lockdown.
		if !channels.Rings(to.Channel) || !action.Chain.Silent() {
			here = appendOnce(here, action)
		}
	}
	return here
}

// reminders keeps a message from passing for a recipient's instruction when it is not, and names every Lockdown at their site.
func (s *Situation) reminders(m Message, subject *Action, to Recipient) (v Verdict) {
	if to.isSpeaker() && slices.ContainsFunc(to.Zones, s.locked) {
		return v
	}
	var subjectID ID
	severity, ownSubject := protocols.Severity(0), false
	if subject != nil {
		subjectID, severity, ownSubject = subject.ID, subject.Chain.Severity(), s.holdsAny(subject, to.Zones)
	}
	if understates(m, subject) { // so it is named like any other action
		subjectID, severity, ownSubject = 0, 0, false
	}
	current, own, found := s.Instruction(to.Zones)
	graver, equal := current.Chain.Severity() > severity, current.Chain.Severity() == severity
	// A message about another site, or from before an equal action, would pass for the latest word at theirs.
	misleads := subject != nil && (!s.holdsAtSite(subject, to.Zones) || equal && current.ID > subjectID)
	switch {
	case !found || current.ID == subjectID:
	case own && (graver || equal && !ownSubject) && (m.Purpose != DrillEnded || current.Chain.Silent()):
		v.First = []Action{current}
	case own || (graver || misleads) && !to.isSpeaker():
		v.Also = []Action{current}
	}
	for _, other := range s.LiveAt(to.Zones) {
		named := other.ID == subjectID || len(v.First) > 0 && v.First[0].ID == other.ID
		if !named && (other.Chain.Silent() || subject != nil && s.endangers(other, subject)) {
			v.Also = appendOnce(v.Also, other)
		}
	}
	return v
}

// endangers reports whether an Evacuate or Shelter stays in force inside the zones of an instruction.
// Unless that is said, "Get inside" could send somebody into a building that is on fire.
func (s *Situation) endangers(inner Action, subject *Action) bool {
	return inner.Chain.AsksForCards() && !subject.Chain.Silent() && slices.ContainsFunc(inner.Held(), func(zone string) bool {
		c := subject.coverage(zone)
		return c != nil && !c.Released
	})
}

// stayAway returns the locked zones that a recipient must keep out of. Somebody who is hiding must not be told to go anywhere.
func (s *Situation) stayAway(subject *Action, to Recipient) []string {
	if to.isSpeaker() || slices.ContainsFunc(to.Zones, s.locked) {
		return nil
	}
	lockdowns := s.Lockdowns(to.Zones)
	if subject != nil {
		lockdowns = appendOnce(lockdowns, *subject)
	}
	var zones []string
	for _, action := range lockdowns {
		zones = append(zones, s.AtSites(s.LockedParts(action), s.Sites(to.Zones))...)
	}
	return s.Outermost(zones)
}

// LockedParts returns the zones of a live Lockdown that others at the site are told to stay away from.
// A whole site is not one, since nobody at the site is outside it.
func (s *Situation) LockedParts(a Action) []string {
	if a.Drill || !a.Chain.Silent() {
		return nil
	}
	zones, _ := s.Extent(a)
	return slices.DeleteFunc(zones, func(zone string) bool { return s.tree.Site(zone) == zone })
}

// WithoutStaleDestination returns an action's chain as it may be shown now. A destination that was chosen before
// a Lockdown began at the site is left out, because it may be the very place that is locked.
func (s *Situation) WithoutStaleDestination(a Action) protocols.Chain {
	if slices.ContainsFunc(s.Lockdowns(a.Held()), func(lockdown Action) bool { return lockdown.ID > a.ID }) {
		return WithoutDestination(a.Chain)
	}
	return slices.Clone(a.Chain)
}

// ChainToRepeat returns an action's chain as it may be given again with none of its updates beside it.
// An update is free text and may have sent people somewhere else, so after one there is no destination.
func (s *Situation) ChainToRepeat(a Action) protocols.Chain {
	if a.Updated {
		return WithoutDestination(a.Chain)
	}
	return s.WithoutStaleDestination(a)
}

// WithoutDestination returns a copy of a chain that names no place to evacuate to.
func WithoutDestination(chain protocols.Chain) protocols.Chain {
	chain = slices.Clone(chain)
	for i := range chain {
		chain[i].Destination = ""
	}
	return chain
}

// MovesPeople reports whether an action may send people to some place, which an update could then change.
func MovesPeople(chain protocols.Chain) bool {
	return !chain.Silent() && slices.ContainsFunc(chain, func(step protocols.Step) bool {
		hazard, _ := protocols.KnownHazard(step.Hazard)
		staysPut := step.Strategy == "" && (hazard == protocols.Hazmat || hazard == protocols.Earthquake)
		return step.Action == protocols.Evacuate || step.Action == protocols.Shelter && !staysPut
	})
}
