package console

import (
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
)

// A place is a zone, with what is in force there and the zones inside it.
type place struct {
	contacts.Zone
	// Alert is nil when all is normal.
	Alert  *alerts.Alert
	Inside []place
}

// All returns the place and everything inside it, in reading order.
func (p place) All() []place {
	all := []place{p}
	for _, inner := range p.Inside {
		all = append(all, inner.All()...)
	}
	return all
}

// sites returns the tree of zones as it stands, or the visitor's part of it.
func (c *Console) sites(v *visit) ([]place, error) {
	standing, err := alerts.InForce(c.DB)
	children := make(map[string][]contacts.Zone)
	for _, zone := range c.Config.Tree.All() {
		if v.Actor.Sees(zone.ID) {
			children[zone.Parent] = append(children[zone.Parent], zone)
		}
	}
	var inside func(parent string) []place
	inside = func(parent string) (places []place) {
		for _, zone := range children[parent] {
			p := place{Zone: zone, Inside: inside(zone.ID)}
			if i := slices.IndexFunc(standing, func(a alerts.Alert) bool { return slices.Contains(a.Held, zone.ID) }); i >= 0 {
				p.Alert = &standing[i]
			}
			places = append(places, p)
		}
		return places
	}
	return inside(""), err
}
