package caprules

import (
	"fmt"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/format/cap"
)

// zoneGeography holds each zone's location and area codes.
type zoneGeography struct {
	tree     *contacts.Zones
	places   map[string]cap.Place
	children map[string][]string // the sites are under ""
}

func newZoneGeography(settings *config.Config) zoneGeography {
	g := zoneGeography{tree: settings.Tree, places: make(map[string]cap.Place), children: make(map[string][]string)}
	for _, zone := range settings.Zones {
		g.children[zone.Parent] = append(g.children[zone.Parent], zone.ID)
		place := cap.Place{Codes: cap.Codes{SAME: zone.SAME, UGC: zone.UGC}}
		if zone.Location != nil {
			place.Location = &orb.Point{zone.Location[1], zone.Location[0]}
		}
		g.places[zone.ID] = place
	}
	for _, site := range g.children[""] {
		g.inheritPlace(site)
	}
	return g
}

// inheritPlace copies a zone's location and codes to the descendants that have none of their own.
func (g zoneGeography) inheritPlace(zone string) {
	parent := g.places[zone]
	for _, child := range g.children[zone] {
		place := g.places[child]
		if place.Location == nil {
			place.Location = parent.Location
		}
		if place.SAME == nil {
			place.SAME = parent.SAME
		}
		if place.UGC == nil {
			place.UGC = parent.UGC
		}
		g.places[child] = place
		g.inheritPlace(child)
	}
}

func (g zoneGeography) orAllSites(zones []string) []string {
	if len(zones) == 0 {
		return g.children[""]
	}
	return zones
}

// covered returns the outermost zones that an info block covers, and the zones that cannot be compared with
// its area. It searches among the given zones, or all sites if there are none.
func (g zoneGeography) covered(info cap.Info, among []string) (inside, unknown []string) {
	for _, zone := range g.orAllSites(among) {
		found, compared := g.search(info, zone)
		inside = append(inside, found...)
		if !compared {
			unknown = append(unknown, zone)
		}
	}
	return inside, unknown
}

func (g zoneGeography) search(info cap.Info, zone string) (inside []string, compared bool) {
	coverage := info.Covers(g.places[zone])
	if coverage == cap.Inside {
		return []string{zone}, true
	}
	compared = coverage == cap.Outside
	for _, child := range g.children[zone] {
		found, known := g.search(info, child)
		inside, compared = append(inside, found...), compared || known
	}
	return inside, compared
}

func (g zoneGeography) target(c cover) target { return target{c.Purpose, g.tree.Site(c.Zone)} }

// atSites returns those of some zones that are at any of some sites.
func (g zoneGeography) atSites(zones, sites []string) []string {
	return slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return !slices.Contains(sites, g.tree.Site(zone)) })
}

// outermost returns those of some zones that are not inside another of them.
func (g zoneGeography) outermost(zones []string) []string {
	var inner []string
	for _, zone := range zones {
		inner = append(inner, g.children[zone]...)
	}
	inner = g.tree.Within(inner...)
	return slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return slices.Contains(inner, zone) })
}

func (g zoneGeography) names(zones []string) string {
	names := make([]string, len(zones))
	for i, id := range zones {
		names[i] = g.tree.FullName(id)
	}
	return strings.Join(names, ", ")
}

// touched returns the zones that are not known to be outside an info block's area.
func (g zoneGeography) touched(info cap.Info) (zones []string) {
	for _, zone := range g.tree.All() {
		if info.Covers(g.places[zone.ID]) != cap.Outside {
			zones = append(zones, zone.ID)
		}
	}
	return zones
}

// counties returns the codes of an info block that a zone may be in: all of them, unless the zone's own say which.
func (g zoneGeography) counties(info cap.Info, zone string) cap.Codes {
	if own := g.places[zone].Among(info.Codes()); !own.Empty() {
		return own
	}
	return info.Codes()
}

// CheckZones reports zones that lack the location or codes that the rules need. A fault is a rule that can never match.
func (s *Service) CheckZones() (faults, notes []string) {
	var ruleZones []string
	for _, rule := range s.rules {
		zones := s.geography.orAllSites(rule.Zones)
		ruleZones = append(ruleZones, zones...)
		if !slices.ContainsFunc(s.geography.tree.Within(zones...), s.geography.hasPlace) {
			faults = append(faults, fmt.Sprintf("The CAP rule for %q can never match an area, so every such alert from anywhere "+
				"is only offered to dispatch. Give its zones a location, and same or ugc codes.", rule.Event))
		}
	}
	var unlocated, uncoded []string
	for _, zone := range slices.Compact(slices.Sorted(slices.Values(ruleZones))) {
		if s.geography.places[zone].Location == nil {
			unlocated = append(unlocated, zone)
		}
		if s.geography.places[zone].Empty() {
			uncoded = append(uncoded, zone)
		}
	}
	if unlocated != nil {
		notes = append(notes, "CAP polygons and circles cannot match these zones, which have no location: "+
			strings.Join(unlocated, ", ")+".")
	}
	if uncoded != nil {
		notes = append(notes, "CAP alerts that give only county or zone codes cannot match these zones, which have no same or ugc: "+
			strings.Join(uncoded, ", ")+".")
	}
	return faults, notes
}

func (g zoneGeography) hasPlace(zone string) bool {
	return g.places[zone].Location != nil || !g.places[zone].Empty()
}
