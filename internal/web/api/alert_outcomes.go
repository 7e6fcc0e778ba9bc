package api

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/protocols"
)

// ZoneOutcome is what is in force in a zone, and in those inside it that have no outcome of their own.
type ZoneOutcome struct {
	Zone   string        `json:"zone"`
	Place  string        `json:"place" doc:"The zone's name"`
	Before ActionInForce `json:"before,omitzero" required:"false" doc:"Left out if nothing is in force now"`
	After  ActionInForce `json:"after,omitzero" required:"false" doc:"Left out if nothing would be"`
}

// ActionInForce names an action.
type ActionInForce struct {
	Alert  string           `json:"alert,omitempty" doc:"The alert's id. The action being previewed has none yet"`
	Action protocols.Action `json:"action"`
	Drill  bool             `json:"drill"`
}

// InnerAlert is an action inside the zones of a new one, which stays in force unless its id is in replace.
type InnerAlert struct {
	ActionInForce
	Places   []string `json:"places" doc:"Where replace would end it"`
	Replaced bool     `json:"replaced" doc:"Whether this request has it in replace"`
}

// EndPreview is what a release or a retraction would say and do.
type EndPreview struct {
	Text     string        `json:"text"`
	Outcomes []ZoneOutcome `json:"outcomes"`
	Warnings []string      `json:"warnings,omitempty" doc:"Such as a weather warning that still covers the place"`
	// GuardianText is left out if guardians would be told nothing.
	GuardianText string `json:"guardian_text,omitempty" doc:"What guardians would be told"`
}

func viewAction(a alerts.ActionInForce) ActionInForce {
	return ActionInForce{formatID(a.Alert), a.Action, a.Drill}
}

func viewOutcome(o alerts.Outcome) ZoneOutcome {
	return ZoneOutcome{o.Zone, o.Place, viewAction(o.Before), viewAction(o.After)}
}

func viewInnerAlert(a alerts.InnerAlert) InnerAlert {
	return InnerAlert{viewAction(a.ActionInForce), a.Places, a.Replaced}
}

func viewEndPreview(p alerts.EndPreview, err error) (EndPreview, error) {
	return EndPreview{p.Text, mapSlice(p.Outcomes, viewOutcome), p.Warnings, p.GuardianText}, err
}
