package incidents

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Renaming gives an incident another name, another number, or both.
type Renaming struct {
	Name   string `json:"name,omitempty"`
	Number string `json:"number,omitempty" doc:"Such as the police case number"`
}

func (Renaming) permission() auth.Permission { return auth.EditRecords }

func (r Renaming) apply(c *change) error {
	name, nameErr := optionalText("name", oneLine(r.Name), maxNameLength)
	number, numberErr := optionalText("number", oneLine(r.Number), maxNumberLength)
	if err := cmp.Or(nameErr, numberErr); err != nil {
		return err
	}
	if name+number == "" {
		return usererr.Invalid.Errorf("there is nothing to change: give a name or a number")
	}
	name, number = cmp.Or(name, c.Name), cmp.Or(number, c.Number)
	other, taken, err := findByNumber(c.tx, number)
	switch {
	case err != nil || name == c.Name && number == c.Number:
		return err
	case taken && other != c.ID:
		return usererr.Conflict.Errorf("incident %d already has the number %q: choose another, or move its alerts here", other, number)
	}
	text := fmt.Sprintf("Incident %s (%s) is now %s (%s)", c.Number, c.Name, number, name)
	c.Name, c.Number = name, number
	return c.record("incident.renamed", Facts{Text: text})
}

// LogNote adds to the activity log, whether or not the EOC is open.
type LogNote struct {
	Text string `json:"text"`
}

func (LogNote) permission() auth.Permission { return auth.WriteEOCLog }

func (n LogNote) apply(c *change) error {
	text, err := requiredText("text", n.Text, maxLogLength)
	if err != nil {
		return err
	}
	c.TouchedAt = c.now
	return c.record("incident.logged", Facts{Text: text})
}

// Refiling moves an alert or a callout into an incident, from wherever it is.
type Refiling struct {
	Alert   string `json:"alert,omitempty" doc:"Its id"`
	Callout string `json:"callout,omitempty" doc:"Its id"`
}

func (Refiling) permission() auth.Permission { return auth.EditRecords }

func (r Refiling) apply(c *change) error {
	a, active, err := r.find(c)
	if err != nil {
		return err
	}
	from, assigned, err := incidentOf(c.tx, a.kind, a.id)
	switch {
	case err != nil || from.ID == c.ID:
		return err
	case a.drill:
		return usererr.Conflict.Errorf("%s %d is a drill, and an incident is a real event: see the drill's own report", a.kind, a.id)
	case active && !c.Open():
		return usererr.Conflict.Errorf("incident %d is closed and %s %d is not over: move it once it is", c.ID, a.kind, a.id)
	}
	text := fmt.Sprintf("Moved %s %d to incident %s", a.kind, a.id, c.Number)
	if assigned {
		text += " from " + from.Number
		if err := c.newChange(c.tx, from, c.by).record("incident.moved_out", Facts{Text: text, Part: a.subject()}); err != nil {
			return err
		}
	}
	return c.addPart(a, "incident.moved_in", text)
}

func (r Refiling) find(c *change) (a part, active bool, err error) {
	id, err := strconv.ParseInt(r.Alert+r.Callout, 10, 64)
	if err != nil || r.Alert != "" && r.Callout != "" {
		return a, false, usererr.Invalid.Errorf("say what to move: give the id of either an alert or a callout")
	}
	if r.Alert != "" {
		alert, err := alerts.Load(c.tx, alerts.ID(id))
		return c.alertPart(alert), inForce(alert), err
	}
	callout, err := eoc.Get(c.tx, eoc.ID(id))
	if err != nil {
		return a, false, err
	}
	return calloutPart(callout), callout.Open(), nil
}

// Closure ends an incident, so that nothing more joins it.
type Closure struct {
	Summary string `json:"summary,omitempty" doc:"What happened, for the top of the after-action report"`
}

func (Closure) permission() auth.Permission { return auth.EditRecords }

func (o Closure) apply(c *change) error {
	summary, err := optionalText("summary", o.Summary, maxLogLength)
	if err != nil {
		return err
	}
	if !c.Open() {
		return usererr.Conflict.Errorf("incident %d was already closed by %s: say anything more in its log", c.ID, c.ClosedBy)
	}
	parts, err := PartsOf(c.tx, c.ID)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(parts.Alerts, inForce); i >= 0 {
		return usererr.Conflict.Errorf("alert %d is still in force: release or retract it, then close the incident",
			parts.Alerts[i].ID)
	}
	if slices.ContainsFunc(parts.Callouts, (*eoc.Callout).Open) {
		return usererr.Conflict.Errorf("the EOC is still open: close it, then close the incident")
	}
	c.ClosedBy, c.ClosedAt, c.Summary = c.by, c.now, summary
	return c.record("incident.closed", Facts{Text: strings.TrimSpace("Incident closed. " + summary)})
}
