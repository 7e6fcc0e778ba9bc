package inforce

import (
	"cmp"
	"slices"
)

// path returns a zone and then each zone around it, ending with its site.
func (s *Situation) path(zone string) []string {
	var path []string
	for zone != "" {
		path = append(path, zone)
		found, _ := s.tree.Get(zone)
		zone = found.Parent
	}
	return path
}

// atSiteOf reports whether a zone is at the site of any of some others. Somebody with no
// zone, or with one that has left the settings, counts as being at every site.
func (s *Situation) atSiteOf(zone string, others []string) bool {
	site := s.tree.Site(zone)
	return len(others) == 0 || slices.ContainsFunc(others, func(other string) bool {
		_, known := s.tree.Get(other)
		return !known || s.tree.Site(other) == site
	})
}

func (s *Situation) outermostFirst(zones []string) []string {
	byDepth := func(a, b string) int { return cmp.Compare(len(s.path(a)), len(s.path(b))) }
	return slices.SortedStableFunc(slices.Values(zones), byDepth)
}

// Outermost returns those of some zones that are not directly inside another of them.
func (s *Situation) Outermost(zones []string) []string {
	set := setOf(zones)
	return slices.DeleteFunc(slices.Clone(zones), func(id string) bool {
		zone, _ := s.tree.Get(id)
		return set[zone.Parent]
	})
}

// Extent describes where an action is in force in the fewest zones: in these, except in those.
func (s *Situation) Extent(a Action) (zones, except []string) {
	held := a.Held()
	zones = s.Outermost(held)
	set := setOf(held)
	missing := slices.DeleteFunc(s.tree.Within(zones...), func(zone string) bool { return set[zone] })
	// The sender's own order reads best.
	slices.SortStableFunc(zones, func(x, y string) int { return cmp.Compare(slices.Index(a.Named, x), slices.Index(a.Named, y)) })
	return zones, s.Outermost(missing)
}

func setOf(zones []string) map[string]bool {
	set := make(map[string]bool, len(zones))
	for _, zone := range zones {
		set[zone] = true
	}
	return set
}

func common(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(zone string) bool { return !slices.Contains(b, zone) })
}

// ShareSite reports whether any of some zones is at the site of any of the others. No others means every site.
func (s *Situation) ShareSite(zones, others []string) bool {
	return slices.ContainsFunc(zones, func(zone string) bool { return s.atSiteOf(zone, others) })
}

// Sites returns the sites of some zones, or none for somebody who counts as being at every site.
func (s *Situation) Sites(zones []string) []string {
	var sites []string
	for _, zone := range zones {
		if _, known := s.tree.Get(zone); !known {
			return nil
		}
		sites = append(sites, s.tree.Site(zone))
	}
	slices.Sort(sites)
	return slices.Compact(sites)
}

// AtSites returns those of some zones that are at some sites, or all of them if none is.
func (s *Situation) AtSites(zones, sites []string) []string {
	there := slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return !s.atSiteOf(zone, sites) })
	if len(there) == 0 {
		return zones
	}
	return there
}

// Exceptions returns the places inside some of an action's zones where people have a different instruction, or none.
// A building with a Lockdown of its own is no exception to a Lockdown around it.
func (s *Situation) Exceptions(a Action, zones []string) []string {
	return s.Outermost(slices.DeleteFunc(s.tree.Within(zones...), func(zone string) bool {
		holder := s.holders[zone]
		return holder != nil && (slices.Equal(holder.Chain, a.Chain) || holder.Chain.Silent() && a.Chain.Silent())
	}))
}
