package console

import (
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/protocols"
)

type drillPages struct {
	*Console
	drills *drills.Service
}

// Drills adds the calendar, and the pages for planning and recording.
func Drills(service *drills.Service, corrections *corrective.Service) Pages {
	return func(c *Console) {
		p := drillPages{c, service}
		c.sections = append(c.sections, section{"Drills", "/drills", atSite.Read, 50})
		c.add(page{"/drills", atSite.Read, p.drawCalendar, nil})
		c.add(page{"/drills/plan", atSite.PlanDrills, p.drawForm(true), []action{{"plan", atSite.PlanDrills, p.plan}}})
		c.add(page{"/drills/record", atSite.PlanDrills, p.drawForm(false), []action{{"record", atSite.PlanDrills, p.record}}})
		c.add(page{"/drills/feeds", auth.PlanDrills, p.drawFeeds, []action{
			{"create", auth.PlanDrills, p.createFeed},
			{"revoke", auth.PlanDrills, onNumbered("feed", p.revokeFeed)},
		}})
		c.add(page{"/drills/{id}", atSite.Read, p.drawDrill, append(correctiveActions(corrections, "drill", auth.PlanDrills),
			action{"start", atSite.IssueAction, onNumbered("id", p.start)},
			action{"move", atSite.PlanDrills, onNumbered("id", p.move)},
			action{"complete", atSite.PlanDrills, onNumbered("id", p.complete)},
			action{"cancel", atSite.PlanDrills, onNumbered("id", p.cancel)},
		)})
	}
}

func drillPath(id drills.ID) string {
	return fmt.Sprintf("/drills/%d", id)
}

type calendarView struct {
	drills.Compliance
	Before, After int
	Months        []month
	Corrections   []corrective.Action
}

type month struct {
	Name    string
	Current bool
	Days    []day
}

type day struct {
	Number int
	Drill  drills.Drill
}

func (p drillPages) drawCalendar(v *visit) error {
	year, err := v.number("year")
	if err != nil {
		return err
	}
	var view calendarView
	if view.Compliance, err = p.drills.Compliance(v.Context(), v.Actor, year); err != nil {
		return err
	}
	all, err := p.drills.List(v.Context(), v.Actor, view.From, view.Until)
	if err != nil {
		return err
	}
	if !v.Actor.Limited() {
		if view.Corrections, err = corrective.Open(p.DB); err != nil {
			return err
		}
	}
	view.Before, view.After = view.Year-1, view.Year+1
	name := func(t time.Time) string { return t.In(p.Config.Location).Format("January 2006") }
	start := view.From.In(p.Config.Location)
	for first := start.AddDate(0, 0, 1-start.Day()); first.Before(view.Until); first = first.AddDate(0, 1, 0) {
		m := month{Name: name(first), Current: name(first) == name(p.Clock.Now())}
		for _, one := range all {
			if name(one.At()) == m.Name {
				m.Days = append(m.Days, day{one.At().In(p.Config.Location).Day(), one})
			}
		}
		view.Months = append(view.Months, m)
	}
	return show(v, "calendar", view)
}

type drillFormView struct {
	Planning bool
	Kinds    []protocols.DrillKind
	Sites    []place
}

func (p drillPages) drawForm(planning bool) func(*visit) error {
	return func(v *visit) error {
		sites, err := p.sites(v)
		if err != nil {
			return err
		}
		return show(v, "drill-form", drillFormView{planning, protocols.DrillKinds(), sites})
	}
}

func (v *visit) aboutDrill() drills.About {
	return drills.About{
		Kind:        protocols.DrillKind(v.Value("kind")),
		Title:       v.Value("title"),
		Description: v.Value("description"),
		Zones:       v.Values("zone"),
		Announced:   v.Has("announced", "1"),
		Outdoor:     v.Has("outdoor", "1"),
		WithPolice:  v.Has("police", "1"),
		Publicized:  v.Has("publicized", "1"),
	}
}

func (v *visit) moment(name string) drills.Moment {
	return drills.Moment(v.Value(name))
}

func (p drillPages) plan(v *visit) (next, error) {
	plan := drills.DrillPlan{About: v.aboutDrill(), At: v.moment("at"), Cron: v.Value("cron"), Until: v.moment("until")}
	plan.Arrangements = drills.Arrangements{
		Coordinators: strings.Fields(v.Value("coordinators")), Unattended: v.Has("unattended", "1"), Override: v.Value("override"),
		Destination: v.Value("destination"), Hazard: v.Value("hazard"), Strategy: v.Value("strategy"),
	}
	planned, err := p.drills.Plan(v.Context(), v.caller(), plan)
	return next{drillPath(planned.Drill.ID), strings.Join(append([]string{"It is on the calendar."}, planned.Warnings...), " ")}, err
}

func (p drillPages) record(v *visit) (next, error) {
	report := drills.DrillReport{
		About:   v.aboutDrill(),
		Started: v.moment("started"),
		Ended:   v.moment("ended"),
		Notes:   v.Value("notes"),
	}
	held, err := p.drills.Record(v.Context(), v.caller(), report)
	return next{drillPath(held.ID), "It is recorded."}, err
}

func (p drillPages) drawDrill(v *visit) error {
	id, err := parseID[drills.ID]("drill", v.PathValue("id"))
	if err != nil {
		return err
	}
	one, err := p.drills.Page(v.Context(), v.Actor, id)
	if err != nil {
		return err
	}
	return show(v, "planned-drill", one)
}

func (p drillPages) start(v *visit, id drills.ID) (next, error) {
	started, err := p.drills.Start(v.Context(), v.caller(), id, drills.DrillStart{Override: v.Value("override")})
	switch {
	case started.Alert != 0:
		return next{path: alertPath(started.Alert)}, err
	case started.Callout != 0:
		return next{path: calloutPath(started.Callout)}, err
	default:
		return v.here("It has started."), err
	}
}

func (p drillPages) move(v *visit, id drills.ID) (next, error) {
	_, err := p.drills.Change(v.Context(), v.caller(), id, drills.DrillChange{At: v.moment("at"), Override: v.Value("override")})
	return v.here("It is moved."), err
}

func (p drillPages) complete(v *visit, id drills.ID) (next, error) {
	about := v.aboutDrill()
	facts := drills.Corrections{Outdoor: &about.Outdoor, WithPolice: &about.WithPolice, Publicized: &about.Publicized}
	_, err := p.drills.Complete(v.Context(), v.caller(), id, drills.DrillOutcome{Notes: v.Value("notes"), Corrections: facts})
	return v.here("It is recorded."), err
}

func (p drillPages) cancel(v *visit, id drills.ID) (next, error) {
	_, err := p.drills.Cancel(
		v.Context(),
		v.caller(),
		id,
		drills.Cancellation{Reason: v.Value("reason"), Series: v.Has("series", "1")},
	)
	return v.here(""), err
}

func (p drillPages) drawFeeds(v *visit) error {
	feeds, err := p.drills.Feeds(v.Actor)
	if err != nil {
		return err
	}
	return show(v, "feeds", feeds)
}

func (p drillPages) createFeed(v *visit) (next, error) {
	feed, err := p.drills.CreateFeed(
		v.Context(),
		v.Actor,
		drills.CalendarFeedRequest{Name: v.Value("name"), Unannounced: v.Has("unannounced", "1")},
	)
	return v.here("Subscribe to this address. Keep it private; it cannot be shown again: " + feed.URL), err
}

func (p drillPages) revokeFeed(v *visit, id drills.FeedID) (next, error) {
	_, err := p.drills.RevokeFeed(v.Context(), v.Actor, id)
	return v.here("That address no longer works."), err
}
