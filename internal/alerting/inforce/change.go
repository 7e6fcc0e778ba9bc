package inforce

import "slices"

// A Change is what a decision does.
type Change struct {
	Before, After *Situation
	// Zones is where the decision takes effect: the zones that a new action holds, or that an ending gives up.
	Zones []string
	// EndsDrills is the drills that a live action stops, as they were.
	EndsDrills []Action
	// Replaces is the other actions from which a new one takes zones, as they were.
	Replaces []Action
	// Keeps is the actions that stay in force inside the zones of a new one.
	Keeps []Action
}

// Changed returns, as they are afterward, the actions that differ in any way. A new action is among them.
func (c Change) Changed() []Action {
	return c.After.where(func(after *Action) bool {
		before := c.Before.find(after.ID)
		return before == nil || before.State != after.State || before.ReplacedBy != after.ReplacedBy ||
			!slices.Equal(before.Coverage, after.Coverage)
	})
}

// Reinstated returns, as they are afterward, the older actions that get zones back.
func (c Change) Reinstated() []Action {
	return c.After.where(func(after *Action) bool {
		before := c.Before.find(after.ID)
		regained := func(zone string) bool { return c.Before.holders[zone] != before }
		return before != nil && after.State == Active && slices.ContainsFunc(after.Held(), regained)
	})
}

// An Outcome is what is in force in a zone before and after a change. An Action with no ID means none.
type Outcome struct {
	Zone          string
	Before, After Action
}

// Outcomes describes the sites that a change touches, in the order of the zone tree.
// It leaves out a zone where nothing is or was in force, or whose outcome is that of the zone around it.
func (c Change) Outcomes() []Outcome {
	var outcomes []Outcome
	for _, zone := range c.After.tree.All() {
		before, _ := c.Before.In(zone.ID)
		after, _ := c.After.In(zone.ID)
		outerBefore, _ := c.Before.In(zone.Parent)
		outerAfter, _ := c.After.In(zone.Parent)
		differs := before.ID != outerBefore.ID || after.ID != outerAfter.ID
		if differs && c.After.atSiteOf(zone.ID, c.Zones) {
			outcomes = append(outcomes, Outcome{Zone: zone.ID, Before: before, After: after})
		}
	}
	return outcomes
}
