package inforce

import (
	"slices"

	"github.com/tocsin/tocsin/protocols"
)

// A message that ends or replaces an action is queued for everybody who was told of that action.
// When the action covered several sites, these rules keep one site's news from alarming the others.

// hadOwnRelease reports whether a release is only for other sites, and the recipient's site was released earlier.
func (s *Situation) hadOwnRelease(m Message, to Recipient) bool {
	about := s.find(m.About)
	if about == nil || about.Reach == protocols.Everyone || to.MayHaveMoved || s.ShareSite(m.Zones, to.Zones) {
		return false
	}
	return s.wasReleasedAt(about, to.Zones)
}

// concernsOtherSitesOnly reports whether an instruction takes over only other sites' parts of the actions that a recipient knows.
func (s *Situation) concernsOtherSitesOnly(subject *Action, to Recipient) bool {
	if subject.Reach == protocols.Everyone || s.ShareSite(subject.Named, to.Zones) {
		return false
	}
	replaced := s.replacedBy(subject)
	return len(replaced) > 0 && !slices.ContainsFunc(replaced, func(older *Action) bool {
		stillHere := older.State == Active && s.holdsAtSite(older, to.Zones)
		endedHere := !to.MayHaveMoved && s.ShareSite(older.Named, to.Zones)
		return !stillHere && !endedHere
	})
}

// mayReachOtherSites reports whether hadOwnRelease or concernsOtherSitesOnly could hold for any recipient of a message.
func (s *Situation) mayReachOtherSites(m Message, subject *Action) bool {
	if m.Purpose == Instruction {
		elsewhere := func(zone string) bool { return !s.atSiteOf(zone, subject.Named) }
		return slices.ContainsFunc(s.replacedBy(subject), func(a *Action) bool { return slices.ContainsFunc(a.Named, elsewhere) })
	}
	about := s.find(m.About)
	return m.Purpose == Release && about != nil && s.wasReleasedAt(about, nil)
}

// wasReleasedAt reports whether an action had a partial release at the sites of some zones.
func (s *Situation) wasReleasedAt(a *Action, zones []string) bool {
	return slices.ContainsFunc(a.Coverage, func(c Coverage) bool {
		return c.Released && c.ReplacedBy == 0 && s.atSiteOf(c.Zone, zones)
	})
}

// replacedBy returns the live actions from which a newer one took a zone that they named.
func (s *Situation) replacedBy(newer *Action) []*Action {
	return slices.DeleteFunc(slices.Clone(s.actions), func(older *Action) bool {
		return older.Drill || older.ID >= newer.ID || !slices.ContainsFunc(older.Coverage, func(c Coverage) bool {
			return c.ReplacedBy == newer.ID && slices.Contains(older.Named, c.Zone)
		})
	})
}
