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
	c.nav = append(c.nav, navItem{"Dispatch", "/", atSite.Read, 10})
	acknowledge := formAction{"acknowledge", auth.AcknowledgeAlarm, withID("alarm", c.acknowledgeAlarm)}
	c.addPage(page{"/{$}", atSite.Read, c.showHome, []formAction{
		acknowledge,
		{"send-paused", auth.IssueAction, c.resolvePaused(true, "The paused messages are being sent.")},
		{"discard-paused", auth.IssueAction, c.resolvePaused(false, "The paused messages were discarded. No action was ended.")},
	}})
	c.addPage(page{"/attention", atSite.Read, func(r *pageRequest) error { return render(r, "attention", struct{}{}) }, nil})
	// Drills have their own URLs, so that the drill flag cannot be lost between one page and the next.
	for _, m := range []mode{live, drill} {
		c.addPage(page{m.Path() + "/{action}", atSite.IssueAction, func(r *pageRequest) error { return c.showPlaces(r, m) }, nil})
		showConfirm := func(r *pageRequest) error { return c.showConfirm(r, m) }
		c.addPage(page{m.Path() + "/{action}/confirm", atSite.IssueAction, showConfirm, []formAction{
			{"preview", atSite.IssueAction, previewOnly},
			{"send", atSite.IssueAction, func(r *pageRequest) (nextPage, error) { return c.issue(r, m) }},
		}})
	}
	showDrillPicker := func(r *pageRequest) error { return render(r, "drill", actionPicker{Mode: drill}) }
	c.addPage(page{drill.Path(), atSite.IssueAction, showDrillPicker, nil})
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

// An actionPicker is the row of buttons for the five actions.
type actionPicker struct {
	Mode mode
	// Zones, if set, are already chosen, so that the buttons lead straight to the confirmation.
	Zones []string
	// Replacing is the action in force there, if there is one.
	Replacing protocols.Chain
}

// An actionButton is one button of an actionPicker.
type actionButton struct {
	Action     protocols.Action
	Hint, Path string
}

var actionHints = map[protocols.Action]string{
	protocols.Hold:     "Keep the halls clear",
	protocols.Secure:   "A threat outside",
	protocols.Lockdown: "A threat inside",
	protocols.Evacuate: "Move people out",
	protocols.Shelter:  "Weather or a hazard",
}

func (c actionPicker) Buttons() (buttons []actionButton) {
	for _, action := range protocols.Actions() {
		if c.refuses(action) {
			continue
		}
		path := c.Mode.Path() + "/" + string(action)
		if len(c.Zones) > 0 {
			path += "/confirm?" + url.Values{"zone": c.Zones}.Encode()
		}
		buttons = append(buttons, actionButton{action, actionHints[action], path})
	}
	return buttons
}

// refuses reports whether the rules forbid an action in place of the one in force.
func (c actionPicker) refuses(action protocols.Action) bool {
	if len(c.Replacing) == 0 {
		return false
	}
	asked := protocols.Order{Chain: protocols.Chain{{Action: action}}}
	_, err := asked.EffectOn(protocols.Order{Chain: c.Replacing}, protocols.SameZone)
	return err != nil
}

type homeView struct {
	Paused pausedQueue
	Picker actionPicker
	Sites  []zoneNode
	Alarms []alarms.Alarm
	Recent []alerts.Alert
}

func (c *Console) showHome(r *pageRequest) (err error) {
	view := homeView{Picker: actionPicker{Mode: live}}
	if view.Sites, err = c.sites(r); err != nil {
		return err
	}
	if view.Paused, err = r.pausedQueue(); err != nil {
		return err
	}
	if view.Alarms, err = r.alarms(); err != nil {
		return err
	}
	if view.Recent, err = c.Alerts.ListFor(r.Actor, 4); err != nil {
		return err
	}
	return render(r, "home", view)
}

// alarms returns the active alarms. They concern the whole system, so a user limited to a site sees none.
func (r *pageRequest) alarms() ([]alarms.Alarm, error) {
	if r.Actor.Limited() {
		return nil, nil
	}
	return r.console.Alarms.Active()
}

func (c *Console) acknowledgeAlarm(r *pageRequest, id alarms.ID) (nextPage, error) {
	return r.reload(""), c.Alarms.Acknowledge(r.Context(), r.Actor, id)
}

type placesView struct {
	Mode   mode
	Action protocols.Action
	Sites  []zoneNode
}

func (c *Console) showPlaces(r *pageRequest, m mode) (err error) {
	view := placesView{Mode: m}
	if view.Action, err = protocols.ParseAction(r.PathValue("action")); err != nil {
		return usererr.NotFound.Wrap(err)
	}
	if view.Sites, err = c.sites(r); err != nil {
		return err
	}
	return render(r, "places", view)
}

// alertRequest reads the confirmation's form.
func (c *Console) alertRequest(r *pageRequest, m mode) (alerts.Request, error) {
	request := alerts.Request{
		Zones: r.Values("zone"), FreeText: c.postedText(r), Drill: m.Drill(), Channels: r.chosenChannels(), Reach: r.Value("reach"),
		Guardians: r.guardiansChoice(),
	}
	for _, name := range strings.Fields(r.PathValue("action") + " " + r.Value("then")) {
		action, err := protocols.ParseAction(name)
		if err != nil {
			return request, usererr.NotFound.Wrap(err)
		}
		step := protocols.Step{Action: action}
		if action == protocols.Evacuate {
			step.Destination = r.Value("destination")
		}
		if action == protocols.Shelter {
			step.Hazard, step.Strategy = r.Value("hazard"), r.Value("strategy")
		}
		request.Chain = append(request.Chain, step)
	}
	var err error
	if request.Replace, request.Previewed, err = r.postedEffects(); err != nil {
		return request, err
	}
	return request, r.checkChannels()
}

type confirmView struct {
	Mode    mode
	Action  protocols.Action
	Places  []string
	Hazards []protocols.Hazard
	Preview messagePreview
}

func (c *Console) showConfirm(r *pageRequest, m mode) error {
	request, err := c.alertRequest(r, m)
	if usererr.ReasonOf(err) == usererr.NotFound {
		return err
	}
	view := confirmView{Mode: m, Action: request.Chain[0].Action, Hazards: protocols.Hazards()}
	for _, id := range request.Zones {
		if zone, err := c.Config.Tree.Find(id); err == nil {
			if err := r.Actor.Covers(zone.ID); err != nil {
				return err
			}
			view.Places = append(view.Places, c.Config.Tree.FullName(zone.ID))
		}
	}
	if len(view.Places) == 0 {
		r.redirect(nextPage{m.Path() + "/" + string(view.Action), warning("Choose where. Nothing has been sent.")})
		return nil
	}
	var preview alerts.Preview
	if err == nil {
		err = c.Alerts.CheckSite(c.DB, r.Actor, request)
	}
	if err == nil {
		preview, err = c.Alerts.Preview(request)
	}
	if view.Preview, err = c.previewOf(preview, err); err != nil {
		return err
	}
	view.Preview.limitTo(r.Actor)
	return render(r, "confirm", view)
}

func (c *Console) issue(r *pageRequest, m mode) (nextPage, error) {
	request, err := c.alertRequest(r, m)
	if err != nil {
		return stay, err
	}
	return redirectToBoard(c.Alerts.Issue(r.Context(), r.caller(), request))
}

func alertPath(id alerts.ID) string {
	return fmt.Sprintf("/alerts/%d", id)
}

func redirectToBoard(sent alerts.Sent, err error) (nextPage, error) {
	return nextPage{alertPath(sent.Alert), warning(strings.Join(sent.Warnings, " "))}, err
}
