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

// An atlas knows where the zones are.
type atlas struct {
	tree     *contacts.Zones
	places   map[string]cap.Place
	children map[string][]string // the sites are under ""
}

func newAtlas(settings *config.Config) atlas {
	a := atlas{tree: settings.Tree, places: make(map[string]cap.Place), children: make(map[string][]string)}
	for _, zone := range settings.Zones {
		a.children[zone.Parent] = append(a.children[zone.Parent], zone.ID)
		place := cap.Place{Codes: cap.Codes{SAME: zone.SAME, UGC: zone.UGC}}
		if zone.Location != nil {
			place.Location = &orb.Point{zone.Location[1], zone.Location[0]}
		}
		a.places[zone.ID] = place
	}
	for _, site := range a.children[""] {
		a.handDown(site)
	}
	return a
}

// handDown gives the zones inside one whatever they do not say for themselves.
func (a atlas) handDown(zone string) {
	parent := a.places[zone]
	for _, child := range a.children[zone] {
		place := a.places[child]
		if place.Location == nil {
			place.Location = parent.Location
		}
		if place.SAME == nil {
			place.SAME = parent.SAME
		}
		if place.UGC == nil {
			place.UGC = parent.UGC
		}
		a.places[child] = place
		a.handDown(child)
	}
}

func (a atlas) orSites(zones []string) []string {
	if len(zones) == 0 {
		return a.children[""]
	}
	return zones
}

// covered returns the outermost zones, of some or of all, that an info covers, and those about which nothing can be said.
func (a atlas) covered(info cap.Info, among []string) (inside, unknown []string) {
	for _, zone := range a.orSites(among) {
		found, compared := a.search(info, zone)
		inside = append(inside, found...)
		if !compared {
			unknown = append(unknown, zone)
		}
	}
	return inside, unknown
}

func (a atlas) search(info cap.Info, zone string) (inside []string, compared bool) {
	coverage := info.Covers(a.places[zone])
	if coverage == cap.Inside {
		return []string{zone}, true
	}
	compared = coverage == cap.Outside
	for _, child := range a.children[zone] {
		found, known := a.search(info, child)
		inside, compared = append(inside, found...), compared || known
	}
	return inside, compared
}

// Gaps says where the settings give the rules too little to match by. Faults mean that they never can.
func (s *Service) Gaps() (faults, notes []string) {
	var ruled []string
	for _, rule := range s.rules {
		zones := s.atlas.orSites(rule.Zones)
		ruled = append(ruled, zones...)
		if !slices.ContainsFunc(s.atlas.tree.Within(zones...), s.atlas.placed) {
			faults = append(faults, fmt.Sprintf("The CAP rule for %q can never match an area, so every such alert from anywhere "+
				"is only offered to dispatch. Give its zones a location, and same or ugc codes.", rule.Event))
		}
	}
	var unlocated, uncoded []string
	for _, zone := range slices.Compact(slices.Sorted(slices.Values(ruled))) {
		if s.atlas.places[zone].Location == nil {
			unlocated = append(unlocated, zone)
		}
		if s.atlas.places[zone].Empty() {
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

func (a atlas) placed(zone string) bool {
	return a.places[zone].Location != nil || !a.places[zone].Empty()
}
