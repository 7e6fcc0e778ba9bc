package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// IntakeSections is the settings for triggers and CAP alerts.
type IntakeSections struct {
	Triggers    []Trigger    `toml:"triggers"`
	TriggerMail *TriggerMail `toml:"trigger_mail"`
	CAP         CAP          `toml:"cap"`
	Offers      Offers       `toml:"offers"`
}

// Offers is the [offers] section.
type Offers struct {
	LapseAfter Duration `toml:"lapse_after"`
}

// Response is what a trigger or CAP rule asks for.
type Response struct {
	// Action is one of the five, or "advisory".
	Action      string `toml:"action"`
	Destination string `toml:"destination"`
	Hazard      string `toml:"hazard"`
	Strategy    string `toml:"strategy"`
	Detail      string `toml:"detail"`
	// Zones holds ids, once the settings are checked.
	Zones []string `toml:"zones"`
	// Auto sends at once. Otherwise the alert is offered to dispatch.
	Auto bool `toml:"auto"`
	// Fault, if set, says which words cannot be sent because they hold a placeholder.
	Fault string `toml:"-"`
}

const (
	advisory = "advisory"
	// The limits that an alert puts on its parts, in characters.
	maxResponseDetail = 1000
	maxResponsePhrase = 120
)

// Chain returns the action, or nil for an advisory.
func (r Response) Chain() protocols.Chain {
	if r.Action == advisory {
		return nil
	}
	return protocols.Chain{{Action: protocols.Action(r.Action), Destination: r.Destination, Hazard: r.Hazard, Strategy: r.Strategy}}
}

func (c *Config) checkIntake() error {
	c.Offers.LapseAfter.orDefault(30 * time.Minute)
	return errors.Join(c.checkTriggers(), c.checkTriggerMail(), c.checkCAP())
}

// checkResponse catches at startup anything that would get the alert rejected in an emergency.
func (c *Config) checkResponse(r *Response) error {
	for i, name := range r.Zones {
		zone, err := c.Tree.Find(name)
		if err != nil {
			return err
		}
		r.Zones[i] = zone.ID
	}
	r.Zones = slices.Compact(slices.Sorted(slices.Values(r.Zones)))
	if _, err := templates.CheckStored("detail", r.Detail, maxResponseDetail); err != nil {
		return err
	}
	if _, err := templates.Check("its detail", r.Detail, maxResponseDetail); err != nil {
		r.Fault = err.Error()
	}
	if r.Action = strings.ToLower(strings.TrimSpace(r.Action)); r.Action == advisory {
		if r.Destination+r.Hazard+r.Strategy != "" {
			return errors.New("an advisory takes no destination, hazard or strategy: put them in the detail")
		}
		return nil
	}
	if _, err := protocols.ParseAction(r.Action); err != nil {
		return fmt.Errorf("%w (or advisory, to inform only)", err)
	}
	for _, phrase := range []string{r.Destination, r.Hazard, r.Strategy} {
		if _, err := templates.CheckStored("the destination, hazard or strategy", phrase, maxResponsePhrase); err != nil {
			return err
		}
	}
	r.dropPlaceholders()
	return r.Chain().Validate()
}

// dropPlaceholders keeps an action sendable, since no person is there to correct its words when a machine asks for it.
func (r *Response) dropPlaceholders() {
	if r.Fault != "" {
		r.Detail = ""
	}
	step, found := templates.WithoutPlaceholders(r.Chain()[0])
	if found != "" {
		r.Destination, r.Hazard, r.Strategy = step.Destination, step.Hazard, step.Strategy
		r.Fault = fmt.Sprintf("its action still has the placeholder %q: write the real words, or remove it", found)
	}
}

// IntakeFaults describes the triggers and CAP rules whose own words hold a placeholder.
func (c *Config) IntakeFaults() (faults []string) {
	for _, trigger := range c.Triggers {
		if trigger.Fault != "" {
			faults = append(faults, fmt.Sprintf("Trigger %s cannot send all its words, because %s.", trigger.Name, trigger.Fault))
		}
	}
	for _, rule := range c.CAP.Rules {
		if rule.Fault != "" {
			faults = append(faults, fmt.Sprintf("The CAP rule for %s cannot send all its words, because %s.", rule.Event, rule.Fault))
		}
	}
	return faults
}
