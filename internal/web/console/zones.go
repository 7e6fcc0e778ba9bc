package console

import (
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
)

// A zoneNode is a zone, with the alert in force there and the zones inside it.
type zoneNode struct {
	contacts.Zone
	// FullName tells it apart from other zones of the same name, where it is shown without its site.
	FullName string
	// Alert is nil when all is normal.
	Alert    *alerts.Alert
	Children []zoneNode
}

// All returns the zone and all of its descendants, in display order.
func (z zoneNode) All() []zoneNode {
	all := []zoneNode{z}
	for _, child := range z.Children {
		all = append(all, child.All()...)
	}
	return all
}

// sites returns the zone tree with its current alerts, limited to what the user may see.
func (c *Console) sites(r *pageRequest) ([]zoneNode, error) {
	inForce, err := alerts.InForce(c.DB)
	children := make(map[string][]contacts.Zone)
	for _, zone := range c.Config.Tree.All() {
		if r.Actor.Sees(zone.ID) {
			children[zone.Parent] = append(children[zone.Parent], zone)
		}
	}
	var childrenOf func(parent string) []zoneNode
	childrenOf = func(parent string) (nodes []zoneNode) {
		for _, zone := range children[parent] {
			node := zoneNode{Zone: zone, FullName: c.Config.Tree.FullName(zone.ID), Children: childrenOf(zone.ID)}
			if i := slices.IndexFunc(inForce, func(a alerts.Alert) bool { return slices.Contains(a.ActiveZones, zone.ID) }); i >= 0 {
				node.Alert = &inForce[i]
			}
			nodes = append(nodes, node)
		}
		return nodes
	}
	return childrenOf(""), err
}
