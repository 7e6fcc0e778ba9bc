package inforce

import (
	"slices"

	"github.com/tocsin/tocsin/protocols"
)

// Release ends an Active action in some zones and those inside them, or everywhere if none is given.
// Each zone that it held there returns to whatever is in force around it.
func (s *Situation) Release(id ID, zones []string) Change {
	next := s.clone()
	action := next.find(id)
	held := action.Held()
	freed, asked := held, s.tree.Within(zones...)
	if len(zones) > 0 {
		freed = common(held, asked)
	}
	if len(freed) == len(held) {
		action.State, action.EndedAt = Released, s.now
	} else {
		for _, zone := range asked {
			if c := action.coverage(zone); c != nil && c.Held() {
				*c = Coverage{Zone: zone, Released: true, EndedAt: s.now}
			} else if c != nil {
				c.Released = true
			}
		}
	}
	for _, zone := range freed {
		delete(next.holders, zone)
	}
	for _, zone := range next.outermostFirst(freed) {
		next.forget(zone, action)
	}
	next.fill(freed)
	return Change{Before: s, After: next, Zones: freed}
}

// forget keeps the actions that were once called for a zone from returning to it after it has been released.
func (s *Situation) forget(zone string, released *Action) {
	for _, older := range s.actions {
		c := older.coverage(zone)
		// One that also holds the zone around this one is still in force around it.
		if older != released && c != nil && c.ReplacedBy != 0 && slices.Contains(older.Named, zone) && s.around(zone) != older {
			c.Released = true
		}
	}
}

// Retract undoes an Active action. Each of its zones returns to the action
// that it replaced there, or else to whatever is in force around it.
func (s *Situation) Retract(id ID) Change {
	next := s.clone()
	action := next.find(id)
	action.State, action.EndedAt = Retracted, s.now
	freed := action.Held()
	for _, zone := range freed {
		delete(next.holders, zone)
	}
	for _, zone := range s.outermostFirst(freed) {
		if heir := next.heir(zone, action); heir != nil {
			next.give(zone, heir)
		}
	}
	// An action that is back in force also covers the zones where the false one had already been released.
	for _, zone := range next.fillAll() {
		if !slices.Contains(freed, zone) {
			freed = append(freed, zone)
		}
	}
	next.unlink(action)
	return Change{Before: s, After: next, Zones: freed}
}

// heir returns the action that would hold a zone had a retracted one never been issued.
func (s *Situation) heir(zone string, retracted *Action) *Action {
	outer := s.around(zone)
	for _, older := range slices.Backward(s.actions) {
		c := older.coverage(zone)
		replaced := c != nil && c.ReplacedBy == retracted.ID && !c.Released && older.ID < retracted.ID
		revivable := (older.State == Active || older.State == Superseded) && older.Drill == retracted.Drill
		if !replaced || !revivable {
			continue
		}
		outerIsLater := outer != nil && outer.ID > retracted.ID
		if !slices.Contains(older.Named, zone) {
			// It had the zone by way of one further out, so it must have that one too.
			if !outerIsLater && !c.EndedAt.IsZero() && s.holdsAny(older, s.path(zone)) {
				return older
			}
			continue
		}
		if outerIsLater {
			if effect, _ := outer.order().EffectOn(older.order(), protocols.InnerZone); effect == protocols.Replaces {
				return outer
			}
		}
		return older
	}
	return outer
}

// unlink points whatever a retracted action replaced, and is not back in force, at the action that has its place now.
func (s *Situation) unlink(retracted *Action) {
	for _, other := range s.actions {
		for i := range other.Coverage {
			c := &other.Coverage[i]
			ours := retracted.coverage(c.Zone)
			if c.ReplacedBy != retracted.ID || ours == nil || other.Drill != retracted.Drill {
				continue
			}
			if ours.Released {
				c.Released = true
			} else if holder := s.holders[c.Zone]; ours.Held() && holder != nil {
				c.ReplacedBy = holder.ID
			} else if !ours.Held() {
				c.ReplacedBy = ours.ReplacedBy
			}
			if other.ReplacedBy == retracted.ID {
				other.ReplacedBy = c.ReplacedBy
			}
		}
	}
}
