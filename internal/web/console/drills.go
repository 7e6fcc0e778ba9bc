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
func Drills(service *drills.Service, corrections *corrective.Service) Feature {
	return func(c *Console) {
		p := drillPages{c, service}
		c.nav = append(c.nav, navItem{"Drills", "/drills", atSite.Read, 50})
		c.addPage(page{"/drills", atSite.Read, p.showCalendar, nil})
		c.addPage(page{"/drills/plan", atSite.PlanDrills, p.showForm(true), []formAction{{"plan", atSite.PlanDrills, p.plan}}})
		c.addPage(page{"/drills/record", atSite.PlanDrills, p.showForm(false), []formAction{{"record", atSite.PlanDrills, p.record}}})
		c.addPage(page{"/drills/feeds", auth.PlanDrills, p.showFeeds, []formAction{
			{"create", auth.PlanDrills, p.createFeed},
			{"revoke", auth.PlanDrills, withID("feed", p.revokeFeed)},
		}})
		c.addPage(page{"/drills/{id}", atSite.Read, p.showDrill, append(correctiveActions(corrections, "drill", auth.PlanDrills),
			formAction{"start", atSite.IssueAction, withID("id", p.start)},
			formAction{"move", atSite.PlanDrills, withID("id", p.move)},
			formAction{"complete", atSite.PlanDrills, withID("id", p.complete)},
			formAction{"cancel", atSite.PlanDrills, withID("id", p.cancel)},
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

func (p drillPages) showCalendar(r *pageRequest) error {
	year, err := r.number("year")
	if err != nil {
		return err
	}
	var view calendarView
	if view.Compliance, err = p.drills.Compliance(r.Context(), r.Actor, year); err != nil {
		return err
	}
	all, err := p.drills.List(r.Context(), r.Actor, view.From, view.Until)
	if err != nil {
		return err
	}
	if !r.Actor.Limited() {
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
	return render(r, "calendar", view)
}

type drillFormView struct {
	Planning bool
	Kinds    []protocols.DrillKind
	Sites    []zoneNode
}

func (p drillPages) showForm(planning bool) func(*pageRequest) error {
	return func(r *pageRequest) error {
		sites, err := p.sites(r)
		if err != nil {
			return err
		}
		return render(r, "drill-form", drillFormView{planning, protocols.DrillKinds(), sites})
	}
}

func (r *pageRequest) drillDetails() drills.About {
	return drills.About{
		Kind:        protocols.DrillKind(r.Value("kind")),
		Title:       r.Value("title"),
		Description: r.Value("description"),
		Zones:       r.Values("zone"),
		Announced:   r.Has("announced", "1"),
		Outdoor:     r.Has("outdoor", "1"),
		WithPolice:  r.Has("police", "1"),
		Publicized:  r.Has("publicized", "1"),
	}
}

func (r *pageRequest) drillTime(name string) drills.Moment {
	return drills.Moment(r.Value(name))
}

func (p drillPages) plan(r *pageRequest) (nextPage, error) {
	plan := drills.DrillPlan{About: r.drillDetails(), At: r.drillTime("at"), Cron: r.Value("cron"), Until: r.drillTime("until")}
	plan.Arrangements = drills.Arrangements{
		Coordinators: strings.Fields(r.Value("coordinators")), Unattended: r.Has("unattended", "1"), Override: r.Value("override"),
		Destination: r.Value("destination"), Hazard: r.Value("hazard"), Strategy: r.Value("strategy"),
	}
	planned, err := p.drills.Plan(r.Context(), r.caller(), plan)
	notice := strings.Join(append([]string{"It is on the calendar."}, planned.Warnings...), " ")
	return nextPage{drillPath(planned.Drill.ID), notice}, err
}

func (p drillPages) record(r *pageRequest) (nextPage, error) {
	report := drills.DrillReport{
		About:   r.drillDetails(),
		Started: r.drillTime("started"),
		Ended:   r.drillTime("ended"),
		Notes:   r.Value("notes"),
	}
	held, err := p.drills.Record(r.Context(), r.caller(), report)
	return nextPage{drillPath(held.ID), "It is recorded."}, err
}

func (p drillPages) showDrill(r *pageRequest) error {
	id, err := parseID[drills.ID]("drill", r.PathValue("id"))
	if err != nil {
		return err
	}
	one, err := p.drills.Page(r.Context(), r.Actor, id)
	if err != nil {
		return err
	}
	return render(r, "planned-drill", one)
}

func (p drillPages) start(r *pageRequest, id drills.ID) (nextPage, error) {
	started, err := p.drills.Start(r.Context(), r.caller(), id, drills.DrillStart{Override: r.Value("override")})
	switch {
	case started.Alert != 0:
		return nextPage{path: alertPath(started.Alert)}, err
	case started.Callout != 0:
		return nextPage{path: calloutPath(started.Callout)}, err
	default:
		return r.reload("It has started."), err
	}
}

func (p drillPages) move(r *pageRequest, id drills.ID) (nextPage, error) {
	_, err := p.drills.Change(r.Context(), r.caller(), id, drills.DrillChange{At: r.drillTime("at"), Override: r.Value("override")})
	return r.reload("It is moved."), err
}

func (p drillPages) complete(r *pageRequest, id drills.ID) (nextPage, error) {
	about := r.drillDetails()
	facts := drills.Corrections{Outdoor: &about.Outdoor, WithPolice: &about.WithPolice, Publicized: &about.Publicized}
	_, err := p.drills.Complete(r.Context(), r.caller(), id, drills.DrillOutcome{Notes: r.Value("notes"), Corrections: facts})
	return r.reload("It is recorded."), err
}

func (p drillPages) cancel(r *pageRequest, id drills.ID) (nextPage, error) {
	_, err := p.drills.Cancel(
		r.Context(),
		r.caller(),
		id,
		drills.Cancellation{Reason: r.Value("reason"), Series: r.Has("series", "1")},
	)
	return r.reload(""), err
}

func (p drillPages) showFeeds(r *pageRequest) error {
	feeds, err := p.drills.Feeds(r.Actor)
	if err != nil {
		return err
	}
	return render(r, "feeds", feeds)
}

func (p drillPages) createFeed(r *pageRequest) (nextPage, error) {
	feed, err := p.drills.CreateFeed(
		r.Context(),
		r.Actor,
		drills.CalendarFeedRequest{Name: r.Value("name"), Unannounced: r.Has("unannounced", "1")},
	)
	return r.reload("Subscribe to this address. Keep it private; it cannot be shown again: " + feed.URL), err
}

func (p drillPages) revokeFeed(r *pageRequest, id drills.FeedID) (nextPage, error) {
	_, err := p.drills.RevokeFeed(r.Context(), r.Actor, id)
	return r.reload("That address no longer works."), err
}
