// Package protocols implements emergency-management rules as pure functions, with no clock, storage or network. It
// covers the five actions and which alert replaces which, lines of succession, the planning cycle of an Emergency
// Operations Center (EOC), drill requirements and schedules, and quiet hours.
//
// The Standard Response Protocol (SRP) belongs to The "I Love U Guys"
// Foundation, with which this project has no affiliation.
package protocols

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// An Action is one of the five things that SRP tells people to do.
type Action string

// The five actions.
const (
	Hold     Action = "hold"
	Secure   Action = "secure"
	Lockdown Action = "lockdown"
	Evacuate Action = "evacuate"
	Shelter  Action = "shelter"
)

// Actions returns the five actions in SRP's order.
func Actions() []Action {
	return []Action{Hold, Secure, Lockdown, Evacuate, Shelter}
}

// ParseAction reads an action's name in any case.
func ParseAction(name string) (Action, error) {
	action := Action(strings.ToLower(strings.TrimSpace(name)))
	switch {
	case slices.Contains(Actions(), action):
		return action, nil
	case action == "lockout":
		return "", errors.New(`"lockout" is retired: use secure for a threat outside, or lockdown for one inside`)
	default:
		return "", fmt.Errorf("%q is not an action: use hold, secure, lockdown, evacuate or shelter", name)
	}
}

// Title returns the action's name as it is written in a sentence.
func (a Action) Title() string {
	if a == "" {
		return ""
	}
	return strings.ToUpper(string(a[:1])) + string(a[1:])
}

// A Step is an action with what its directive needs.
type Step struct {
	Action Action `json:"action"`
	// Destination is where to evacuate to. It is optional.
	Destination string `json:"destination,omitempty"`
	// Hazard is what to shelter from.
	Hazard string `json:"hazard,omitempty"`
	// Strategy is how to shelter. A known hazard supplies its own.
	Strategy string `json:"strategy,omitempty"`
}

// A Chain is the steps of one alert, in the order that people take them.
type Chain []Step

// maxSteps is the number of key points that one message can carry.
const maxSteps = 3

// Validate returns an error if the chain is incomplete or contradicts itself.
func (c Chain) Validate() error {
	if len(c) == 0 {
		return errors.New("the alert has no action: use hold, secure, lockdown, evacuate or shelter")
	}
	if len(c) > maxSteps {
		return fmt.Errorf("the alert chains %d actions: use at most %d, and send the rest when they apply", len(c), maxSteps)
	}
	for i, step := range c {
		if err := step.validate(); err != nil {
			return err
		}
		if c[:i].Has(step.Action) {
			return fmt.Errorf("the chain has %s twice: keep one", step.Action.Title())
		}
	}
	if c.Has(Lockdown) && c.Has(Secure) {
		return errors.New("a Lockdown never tells people to lock outside doors: send Secure as its own alert, for other zones")
	}
	return nil
}

func (s Step) validate() error {
	if !slices.Contains(Actions(), s.Action) {
		return fmt.Errorf("%q is not an action: use hold, secure, lockdown, evacuate or shelter", s.Action)
	}
	if s.Destination != "" && s.Action != Evacuate {
		return fmt.Errorf("%s takes no destination: remove it, or use Evacuate", s.Action.Title())
	}
	if s.Action != Shelter {
		if s.Hazard != "" || s.Strategy != "" {
			return fmt.Errorf("%s takes no hazard or strategy: put the threat in the detail, or use Shelter", s.Action.Title())
		}
		return nil
	}
	if s.Hazard == "" {
		return errors.New("a Shelter needs a hazard: name one, such as tornado, hazmat, earthquake, tsunami or flood")
	}
	if _, known := KnownHazard(s.Hazard); !known && s.Strategy == "" {
		return fmt.Errorf("there is no usual strategy for %q: give one, such as \"Seal the room\"", s.Hazard)
	}
	return nil
}

// Has reports whether any step is the action.
func (c Chain) Has(action Action) bool {
	return slices.ContainsFunc(c, func(s Step) bool { return s.Action == action })
}

// Final returns the action that people are left in, which is the one a release names.
func (c Chain) Final() Action {
	if len(c) == 0 {
		return ""
	}
	return c[len(c)-1].Action
}

// OnlyHold reports whether the chain does no more than clear the halls.
func (c Chain) OnlyHold() bool {
	return len(c) == 1 && c[0].Action == Hold
}

// Silent reports whether people may be hiding. If so, no voice calls are placed, nobody is reminded to reply, and the
// release is not announced on PA.
func (c Chain) Silent() bool {
	return c.Has(Lockdown)
}

// AsksForCards reports whether staff are asked to report their group's status with a green, red or medical card.
func (c Chain) AsksForCards() bool {
	return !c.Silent() && (c.Has(Evacuate) || c.Has(Shelter))
}

// A Hazard is a reason to shelter that has a usual strategy.
type Hazard string

// The known hazards.
const (
	Tornado    Hazard = "tornado"
	Hazmat     Hazard = "hazmat"
	Earthquake Hazard = "earthquake"
	Tsunami    Hazard = "tsunami"
	Flood      Hazard = "flood"
)

// Hazards returns the known hazards.
func Hazards() []Hazard {
	return []Hazard{Tornado, Hazmat, Earthquake, Tsunami, Flood}
}

// KnownHazard reports whether name, in any case, is a hazard with a usual strategy.
func KnownHazard(name string) (Hazard, bool) {
	hazard := Hazard(strings.ToLower(strings.TrimSpace(name)))
	return hazard, slices.Contains(Hazards(), hazard)
}
