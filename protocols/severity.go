package protocols

import (
	"slices"
	"strings"
)

// Severity ranks actions that are in force at the same time: the higher, the more severe. An advisory has none.
type Severity int

// The severities.
const (
	SeverityHold Severity = iota + 1
	SeveritySecure
	SeverityEvacuateOrShelter
	SeverityLockdown
)

// Severity returns the severity of the chain's most severe step.
func (c Chain) Severity() Severity {
	switch {
	case c.Has(Lockdown):
		return SeverityLockdown
	case c.Has(Evacuate), c.Has(Shelter):
		return SeverityEvacuateOrShelter
	case c.Has(Secure):
		return SeveritySecure
	case c.Has(Hold):
		return SeverityHold
	default:
		return 0
	}
}

// Same reports whether two chains are the same action, whatever their wording. Shelters for
// different hazards are not: one may send people to a hallway while the other seals them in a room.
func (c Chain) Same(other Chain) bool {
	return slices.EqualFunc(c, other, func(a, b Step) bool {
		return a.Action == b.Action && strings.EqualFold(strings.TrimSpace(a.Hazard), strings.TrimSpace(b.Hazard))
	})
}
