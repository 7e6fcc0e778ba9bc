package contacts

import (
	"cmp"
	"strings"
)

// FullName returns what a message or page must call a zone. That is its name, unless another zone has the same one.
// Then its site, or the zone around it, comes first: "Oakwood Elementary, Gym". An unknown zone is called by its id.
func (z *Zones) FullName(id string) string {
	return cmp.Or(z.fullNames[id], z.byID[id].Name, id)
}

func (z *Zones) qualifySharedNames() map[string]string {
	type nameAtSite struct{ name, site string }
	key := func(zone Zone) nameAtSite {
		return nameAtSite{strings.ToLower(strings.Join(strings.Fields(zone.Name), " ")), z.Site(zone.ID)}
	}
	anywhere, atSite := make(map[string]int), make(map[nameAtSite]int)
	for _, zone := range z.all {
		k := key(zone)
		anywhere[k.name]++
		atSite[k]++
	}

	fullNames := make(map[string]string)
	for _, zone := range z.all {
		k := key(zone)
		if anywhere[k.name] == 1 || zone.Parent == "" {
			continue
		}
		name, outer := zone.Name, zone
		for atSite[key(outer)] > 1 && outer.Parent != "" {
			outer = z.byID[outer.Parent]
			name = outer.Name + ", " + name
		}
		if anywhere[k.name] > atSite[k] && outer.Parent != "" {
			name = z.byID[k.site].Name + ", " + name
		}
		fullNames[zone.ID] = name
	}
	return fullNames
}
