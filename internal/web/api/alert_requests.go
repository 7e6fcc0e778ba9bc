package api

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// AlertRequest asks for an SRP action, or for a pre-scripted message.
type AlertRequest struct {
	Step
	Then     []Step           `json:"then,omitempty" doc:"Further actions, in the order that people take them"`
	Template string           `json:"template,omitempty" doc:"A pre-scripted message, instead of an action"`
	Blanks   []templates.Fill `json:"blanks,omitempty" doc:"The words for each of the template's blanks"`
	Advisory bool             `json:"advisory,omitempty" doc:"Send the detail alone, with no action. Only a director may"`
	Groups   []string         `json:"groups,omitempty" doc:"Narrow an advisory to these groups"`
	Zones    []string         `json:"zones,omitempty" doc:"Zone ids or names. At least one is required"`
	FreeText
	Drill    bool     `json:"drill,omitempty"`
	Channels []string `json:"channels,omitempty" doc:"Some of {channels}. The default is all that suit"`
	Reach    string   `json:"reach,omitempty" doc:"members, site or everyone. The default is site, or members for a Hold"`
	Replace  []string `json:"replace,omitempty" doc:"Ids of alerts inside the zones to end on purpose. The preview lists them"`

	Guardians *bool `json:"guardians,omitempty" doc:"Whether guardians are told. By default they are, except of a Hold or a drill"`
}

// Step is an action with what its directive needs.
type Step struct {
	Action      string `json:"action,omitempty" doc:"hold, secure, lockdown, evacuate or shelter"`
	Destination string `json:"destination,omitempty" doc:"Where to evacuate to"`
	Hazard      string `json:"hazard,omitempty" doc:"What to shelter from"`
	Strategy    string `json:"strategy,omitempty" doc:"How to shelter. A known hazard supplies its own"`
}

// FreeText is the text that a sender types.
type FreeText struct {
	Detail       string                  `json:"detail,omitempty" doc:"The threat or the news, in English"`
	Translations []templates.Translation `json:"translations,omitempty" doc:"The detail in other languages"`
	Override     string                  `json:"override,omitempty" doc:"A reason to go past 27/9/3 or quiet hours. It is recorded"`
}

// UpdateRequest asks for an update to an alert to be sent.
type UpdateRequest struct {
	FreeText
	Channels []string `json:"channels,omitempty" doc:"The default is the alert's own, less PA during a Lockdown"`

	Guardians            *bool                   `json:"guardians,omitempty" doc:"Whether to tell them. Default: as the alert"`
	GuardianNote         string                  `json:"guardian_note,omitempty" doc:"What guardians get instead of the detail"`
	GuardianTranslations []templates.Translation `json:"guardian_translations,omitempty" doc:"That note in other languages"`
}

func (r AlertRequest) request() (alerts.Request, error) {
	request := alerts.Request{
		Template:  r.Template,
		Fills:     r.Blanks,
		Advisory:  r.Advisory,
		Zones:     r.Zones,
		Groups:    r.Groups,
		FreeText:  alerts.FreeText(r.FreeText),
		Drill:     r.Drill,
		Channels:  r.Channels,
		Reach:     r.Reach,
		Guardians: r.Guardians,
	}
	var err error
	if request.Replace, err = parseReplace(r.Replace); err != nil {
		return request, err
	}
	if r.Step == (Step{}) && len(r.Then) == 0 {
		return request, nil
	}
	for _, step := range append([]Step{r.Step}, r.Then...) {
		action, err := protocols.ParseAction(step.Action)
		if err != nil {
			return request, usererr.Invalid.Wrap(err)
		}
		request.Chain = append(request.Chain,
			protocols.Step{Action: action, Destination: step.Destination, Hazard: step.Hazard, Strategy: step.Strategy})
	}
	return request, nil
}

func parseReplace(texts []string) (ids []alerts.ID, err error) {
	for _, text := range texts {
		id, err := parseID[alerts.ID]("alert", text)
		if err != nil {
			return nil, usererr.Invalid.Errorf("replace has %q, which is not an alert's id: take the id from the preview", text)
		}
		ids = append(ids, id)
	}
	return ids, nil
}
