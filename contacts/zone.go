package contacts

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// A Zone is a site, or a place inside another zone: a building, a floor.
type Zone struct {
	ID   string
	Name string
	// Parent is the id of the zone that holds this one. A site has none.
	Parent string
}

// Zones is a validated tree of zones. It never changes, so it is safe for concurrent use.
type Zones struct {
	all  []Zone
	byID map[string]Zone
	// fullNames has the FullName of each zone whose own name is not enough.
	fullNames map[string]string
}

const (
	maxZones    = 10_000
	maxZoneName = 80
)

var zoneID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)

// NewZones checks that the zones form a tree.
func NewZones(zones []Zone) (*Zones, error) {
	if len(zones) == 0 {
		return nil, errors.New("there are no zones: add at least one, for the whole site")
	}
	if len(zones) > maxZones {
		return nil, fmt.Errorf("there are %d zones: the limit is %d", len(zones), maxZones)
	}
	tree := &Zones{all: slices.Clone(zones), byID: make(map[string]Zone, len(zones))}
	taken := make(map[string]bool, len(zones))
	for _, zone := range zones {
		switch {
		case !zoneID.MatchString(zone.ID):
			return nil, fmt.Errorf("zone id %q is not usable: use 1 to 64 letters, digits, dots, dashes or underscores", zone.ID)
		case taken[strings.ToLower(zone.ID)]:
			return nil, fmt.Errorf("two zones have the id %q: give each its own", zone.ID)
		case strings.TrimSpace(zone.Name) == "" || utf8.RuneCountInString(zone.Name) > maxZoneName:
			return nil, fmt.Errorf("zone %q needs a name of 1 to %d characters: alerts call it by that name", zone.ID, maxZoneName)
		}
		taken[strings.ToLower(zone.ID)] = true
		tree.byID[zone.ID] = zone
	}
	for _, zone := range zones {
		if err := tree.checkAncestry(zone); err != nil {
			return nil, err
		}
	}
	tree.fullNames = tree.qualifySharedNames()
	return tree, nil
}

func (z *Zones) checkAncestry(zone Zone) error {
	for depth := 0; zone.Parent != ""; depth++ {
		parent, ok := z.byID[zone.Parent]
		if !ok {
			return fmt.Errorf("zone %q has the parent %q, which is not a zone: correct it or add that zone", zone.ID, zone.Parent)
		}
		if depth > len(z.all) {
			return fmt.Errorf("zone %q is inside itself: remove a parent, so that one zone is the site", zone.ID)
		}
		zone = parent
	}
	return nil
}

// All returns the zones in the order that they were given.
func (z *Zones) All() []Zone {
	return slices.Clone(z.all)
}

// Get returns the zone with exactly this id.
func (z *Zones) Get(id string) (Zone, bool) {
	zone, ok := z.byID[id]
	return zone, ok
}

// Find returns the zone with this id or, failing that, this name, in any case.
func (z *Zones) Find(idOrName string) (Zone, error) {
	wanted := strings.Join(strings.Fields(idOrName), " ")
	if zone, ok := z.byID[wanted]; ok {
		return zone, nil
	}
	var named []Zone
	for _, zone := range z.all {
		if strings.EqualFold(zone.ID, wanted) {
			return zone, nil
		}
		if strings.EqualFold(zone.Name, wanted) || strings.EqualFold(z.FullName(zone.ID), wanted) {
			named = append(named, zone)
		}
	}
	switch len(named) {
	case 0:
		return Zone{}, fmt.Errorf("there is no zone %q: use one of %s", idOrName, listIDs(z.all))
	case 1:
		return named[0], nil
	default:
		return Zone{}, fmt.Errorf("several zones are named %q: use one of the ids %s", idOrName, listIDs(named))
	}
}

func listIDs(zones []Zone) string {
	const maxListed = 12
	var ids []string
	for _, zone := range zones[:min(len(zones), maxListed)] {
		ids = append(ids, zone.ID)
	}
	if len(zones) > maxListed {
		ids = append(ids, fmt.Sprintf("and %d more", len(zones)-maxListed))
	}
	return strings.Join(ids, ", ")
}

// Site returns the id of the outermost zone that holds this one.
func (z *Zones) Site(id string) string {
	for z.byID[id].Parent != "" {
		id = z.byID[id].Parent
	}
	return id
}

// Within returns the ids of the given zones and of every zone inside them.
func (z *Zones) Within(ids ...string) []string {
	var inside []string
	for _, zone := range z.all {
		for id := zone.ID; id != ""; id = z.byID[id].Parent {
			if slices.Contains(ids, id) {
				inside = append(inside, zone.ID)
				break
			}
		}
	}
	return inside
}
