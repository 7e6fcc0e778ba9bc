package console

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

func dispatchPages(c *Console) {
	c.sections = append(c.sections, section{"Dispatch", "/", atSite.Read, 10})
	acknowledge := action{"acknowledge", auth.AnswerAlarm, onNumbered("alarm", c.acknowledgeAlarm)}
	c.add(page{"/{$}", atSite.Read, c.drawHome, []action{acknowledge}})
	c.add(page{"/attention", atSite.Read, func(v *visit) error { return show(v, "attention", struct{}{}) }, nil})
	// A drill has addresses of its own, so that nothing can drop the mark between one page and the next.
	for _, m := range []mode{live, drill} {
		c.add(page{m.Path() + "/{action}", atSite.IssueAction, func(v *visit) error { return c.drawPlaces(v, m) }, nil})
		c.add(page{m.Path() + "/{action}/confirm", atSite.IssueAction, func(v *visit) error { return c.drawConfirm(v, m) }, []action{
			{"preview", atSite.IssueAction, redraw},
			{"send", atSite.IssueAction, func(v *visit) (next, error) { return c.issue(v, m) }},
		}})
	}
	c.add(page{drill.Path(), atSite.IssueAction, func(v *visit) error { return show(v, "drill", chooser{Mode: drill}) }, nil})
}

// A mode is live or drill.
type mode string

const (
	live  mode = "live"
	drill mode = "drill"
)

func modeOf(alert alerts.Alert) mode {
	if alert.Drill {
		return drill
	}
	return live
}

func (m mode) Path() string { return "/" + string(m) }
func (m mode) Drill() bool  { return m == drill }

// A chooser is the five buttons.
type chooser struct {
	Mode mode
	// Zones, if set, are already chosen, so that the buttons lead straight to the confirmation.
	Zones []string
	// Replacing is the action in force there, if there is one.
	Replacing protocols.Chain
}

// A choice is one of the five.
type choice struct {
	Action     protocols.Action
	When, Path string
}

var uses = map[protocols.Action]string{
	protocols.Hold:     "Keep the halls clear",
	protocols.Secure:   "A threat outside",
	protocols.Lockdown: "A threat inside",
	protocols.Evacuate: "Move people out",
	protocols.Shelter:  "Weather or a hazard",
}

func (c chooser) Choices() (choices []choice) {
	for _, action := range protocols.Actions() {
		if action == protocols.Hold && len(c.Replacing) > 0 && !c.Replacing.OnlyHold() { // the rules would refuse it
			continue
		}
		path := c.Mode.Path() + "/" + string(action)
		if len(c.Zones) > 0 {
			path += "/confirm?" + url.Values{"zone": c.Zones}.Encode()
		}
		choices = append(choices, choice{action, uses[action], path})
	}
	return choices
}

type homeView struct {
	Chooser chooser
	Sites   []place
	Alarms  []alarms.Alarm
	Recent  []alerts.Alert
}

func (c *Console) drawHome(v *visit) (err error) {
	view := homeView{Chooser: chooser{Mode: live}}
	if view.Sites, err = c.sites(v); err != nil {
		return err
	}
	if view.Alarms, err = v.alarms(); err != nil {
		return err
	}
	if view.Recent, err = c.Alerts.ListFor(v.Actor, 4); err != nil {
		return err
	}
	return show(v, "home", view)
}

// alarms returns those that are sounding. They are about the whole system, so no one site is shown them.
func (v *visit) alarms() ([]alarms.Alarm, error) {
	if v.Actor.Limited() {
		return nil, nil
	}
	return v.console.Alarms.Sounding()
}

func (c *Console) acknowledgeAlarm(v *visit, id alarms.ID) (next, error) {
	return v.here(""), c.Alarms.Acknowledge(v.Context(), v.Actor, id)
}

type placesView struct {
	Mode   mode
	Action protocols.Action
	Sites  []place
}

func (c *Console) drawPlaces(v *visit, m mode) (err error) {
	view := placesView{Mode: m}
	if view.Action, err = protocols.ParseAction(v.PathValue("action")); err != nil {
		return usererr.Unknown.Wrap(err)
	}
	if view.Sites, err = c.sites(v); err != nil {
		return err
	}
	return show(v, "places", view)
}

// alertRequest reads the confirmation's form.
func (c *Console) alertRequest(v *visit, m mode) (alerts.Request, error) {
	request := alerts.Request{
		Zones: v.Values("zone"), Words: c.typedWords(v), Drill: m.Drill(), Channels: v.chosenChannels(), Reach: v.Value("reach"),
	}
	for _, name := range strings.Fields(v.PathValue("action") + " " + v.Value("then")) {
		action, err := protocols.ParseAction(name)
		if err != nil {
			return request, usererr.Unknown.Wrap(err)
		}
		step := protocols.Step{Action: action}
		if action == protocols.Evacuate {
			step.Destination = v.Value("destination")
		}
		if action == protocols.Shelter {
			step.Hazard, step.Strategy = v.Value("hazard"), v.Value("strategy")
		}
		request.Chain = append(request.Chain, step)
	}
	return request, v.checkChannels()
}

type confirmView struct {
	Mode    mode
	Action  protocols.Action
	Places  []string
	Hazards []protocols.Hazard
	Proof   proof
}

func (c *Console) drawConfirm(v *visit, m mode) error {
	request, err := c.alertRequest(v, m)
	if usererr.ReasonOf(err) == usererr.Unknown {
		return err
	}
	view := confirmView{Mode: m, Action: request.Chain[0].Action, Hazards: protocols.Hazards()}
	for _, id := range request.Zones {
		if zone, err := c.Config.Tree.Find(id); err == nil {
			if err := v.Actor.Covers(zone.ID); err != nil {
				return err
			}
			view.Places = append(view.Places, zone.Name)
		}
	}
	if len(view.Places) == 0 {
		v.redirect(next{m.Path() + "/" + string(view.Action), warning("Choose where. Nothing has been sent.")})
		return nil
	}
	var preview alerts.Preview
	if err == nil {
		err = c.Alerts.CheckSite(c.DB, v.Actor, request)
	}
	if err == nil {
		preview, err = c.Alerts.Preview(request)
	}
	if view.Proof, err = c.proofOf(preview, err); err != nil {
		return err
	}
	return show(v, "confirm", view)
}

func (c *Console) issue(v *visit, m mode) (next, error) {
	request, err := c.alertRequest(v, m)
	if err != nil {
		return stay, err
	}
	return toBoard(c.Alerts.Issue(v.Context(), v.caller(), request))
}

func alertPath(id alerts.ID) string {
	return fmt.Sprintf("/alerts/%d", id)
}

func toBoard(sent alerts.Sent, err error) (next, error) {
	return next{alertPath(sent.Alert), warning(strings.Join(sent.Warnings, " "))}, err
}
