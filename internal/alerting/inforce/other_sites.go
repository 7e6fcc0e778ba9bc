package inforce

import (
	"slices"

	"github.com/tocsin/tocsin/protocols"
)

// isOverAtTheirSite reports whether a message's action once covered the recipient's site, and the message is only about other
// sites. They have had their own release or replacement, and "Stay hidden" or a second "released" would make them doubt it.
func (s *Situation) isOverAtTheirSite(m Message, subject *Action, to Recipient) bool {
	action, zones := s.concerned(m, subject)
	if action == nil || action.Reach == protocols.Everyone || to.Moved {
		return false
	}
	sameAction := func(a Action) bool { return a.Chain.Same(action.Chain) }
	if m.Purpose == Update && slices.ContainsFunc(s.LiveAt(to.Zones), sameAction) { // it was issued again there
		return false
	}
	if m.Purpose == Release && s.wasFalselyReplacedAt(action, to.Zones) { // they may never have had the replacement
		return false
	}
	return s.ShareSite(action.Named, to.Zones) && !s.ShareSite(zones, to.Zones)
}

// wasFalselyReplacedAt reports whether an action lost a zone, at the sites of some zones, to one that has been retracted.
func (s *Situation) wasFalselyReplacedAt(a *Action, zones []string) bool {
	return slices.ContainsFunc(a.Coverage, func(c Coverage) bool {
		other := s.find(c.ReplacedBy)
		return other != nil && other.State == Retracted && s.atSiteOf(c.Zone, zones)
	})
}

// isOverAtSomeSite reports whether isOverAtTheirSite could hold for anybody.
func (s *Situation) isOverAtSomeSite(m Message, subject *Action) bool {
	action, zones := s.concerned(m, subject)
	return action != nil && slices.ContainsFunc(action.Named, func(named string) bool { return !s.atSiteOf(named, zones) })
}

// concerned returns the action that a message gives or releases, and the zones where it does so now.
func (s *Situation) concerned(m Message, subject *Action) (*Action, []string) {
	switch {
	case subject != nil:
		return subject, subject.Held()
	case m.Purpose == Release:
		return s.find(m.About), m.Zones
	default:
		return nil, nil
	}
}

// OtherSites returns every zone of the sites that some zones are at, except for the sites of some others.
func (s *Situation) OtherSites(zones, except []string) []string {
	return s.tree.Within(slices.DeleteFunc(s.Sites(zones), func(site string) bool { return s.atSiteOf(site, except) })...)
}
