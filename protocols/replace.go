package protocols

import (
	"fmt"
	"strings"
)

// An Order describes an alert for [Order.EffectOn], which decides whether one alert replaces another.
type Order struct {
	Chain Chain
	Drill bool
	// Automatic is set when a trigger or feed issued the alert, with no person deciding.
	Automatic bool
}

// Nearness is how the zones of two alerts relate: from being at different sites to being in the same zone.
type Nearness int

// The values of Nearness.
const (
	OtherSite Nearness = iota
	SameSite           // but with no zone in common
	SameZone
	// InnerZone means that the older alert was called for a zone inside one that the newer names.
	InnerZone
)

// An Effect is what a newer alert does to one that is in force.
type Effect int

// The effects.
const (
	Coexists  Effect = iota
	Replaces         // in the zones that they share
	EndsDrill        // everywhere
)

// EffectOn returns what issuing o does to an alert in force. It returns an error if o may not be issued.
//
// An action replaces whatever is in force in a zone that it names. In a zone inside that, it replaces only the same
// action or a less severe one. A Hold replaces only a Hold. A machine's Lockdown always goes, but any other action
// from a machine needs a person if it would replace a different action, a Hold aside, or if the site has a Lockdown.
func (o Order) EffectOn(older Order, nearness Nearness) (Effect, error) {
	inForce, asked := older.Chain.Final().Title(), o.Chain.Final().Title()
	same := o.Chain.Same(older.Chain)
	needsPerson := o.Automatic && !o.Chain.Has(Lockdown)
	switch {
	case nearness == OtherSite:
		return Coexists, nil
	case o.Drill && !older.Drill:
		return Coexists, fmt.Errorf("a live %s is in force: no drill can run at the site until it is released", inForce)
	case !o.Drill && older.Drill:
		return EndsDrill, nil
	case needsPerson && older.Chain.Has(Lockdown) && nearness == SameZone:
		return Coexists, fmt.Errorf("a Lockdown is in force, and a machine never replaces one: a person must issue the %s", asked)
	case needsPerson && older.Chain.Has(Lockdown):
		return Coexists, fmt.Errorf("a Lockdown is in force at the site: a person must issue the %s", asked)
	case nearness == SameSite, nearness == InnerZone && !same && older.Chain.Severity() >= o.Chain.Severity():
		return Coexists, nil
	case o.Chain.OnlyHold() && !older.Chain.OnlyHold():
		return Coexists, fmt.Errorf("%s is in force, and a Hold never replaces another action: release it first", inForce)
	case needsPerson && !same && !older.Chain.OnlyHold():
		return Coexists, fmt.Errorf("%s is in force, and a machine never replaces a different action: a person must issue the %s",
			inForce, asked)
	default:
		return Replaces, nil
	}
}

// Reach is the audience that gets an alert by text, email and phone. PA plays only in the alert's zones.
type Reach string

// The reaches, narrowest first.
const (
	Members  Reach = "members"  // of the alert's zones and those inside them
	Site     Reach = "site"     // everybody at the sites that hold them, members first
	Everyone Reach = "everyone" // at every site, members first
)

// ParseReach reads a reach. With none given it is the whole site, since people
// move about, except that a Hold concerns only those who are there.
func ParseReach(name string, chain Chain) (Reach, error) {
	switch reach := Reach(strings.ToLower(strings.TrimSpace(name))); reach {
	case Members, Site, Everyone:
		return reach, nil
	case "":
		if chain.OnlyHold() {
			return Members, nil
		}
		return Site, nil
	default:
		return "", fmt.Errorf("%q is not a reach: use members, site or everyone", name)
	}
}
