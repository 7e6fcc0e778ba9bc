package console

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
	"github.com/tocsin/tocsin/internal/reports/ics"
)

type recordPages struct {
	*Console
	records *reports.Service
}

// Records adds the pages for incidents, and every report.
func Records(service *reports.Service, corrections *corrective.Service) Feature {
	return func(c *Console) {
		p := recordPages{c, service}
		c.nav = append(c.nav, navItem{"Records", "/records", auth.Read, 60})
		c.addPage(page{"/records", auth.Read, p.showRecords, []formAction{{"open", auth.EditRecords, p.open}}})
		c.addPage(page{"/records/year/{year}/{file}", auth.Read, p.downloadYear, nil})
		for _, kind := range []string{"incident", "drill"} {
			download := func(r *pageRequest) error { return p.download(r, kind) }
			c.addPage(page{"/records/" + kind + "/{id}/{file}", auth.Read, download, nil})
		}
		c.addPage(page{"/records/incident/{id}", auth.Read, p.showIncident, slices.Concat(
			p.incidentActions(), correctiveActions(corrections, "incident", auth.EditRecords))})
	}
}

type recordsView struct {
	Incidents []incidents.Incident
	Years     []int
}

func (p recordPages) showRecords(r *pageRequest) error {
	all, err := p.records.Incidents.List(r.Context(), pageSize)
	if err != nil {
		return err
	}
	// The Clery Act requires records to be kept for seven years.
	view := recordsView{Incidents: all}
	for back := range 8 {
		view.Years = append(view.Years, p.Clock.Now().In(p.Config.Location).Year()-back)
	}
	return render(r, "records", view)
}

func (p recordPages) open(r *pageRequest) (nextPage, error) {
	incident, err := p.records.Incidents.Start(r.Context(), r.caller(), incidents.NewIncident{Name: r.Value("name")})
	return nextPage{path: fmt.Sprintf("/records/incident/%d", incident.ID)}, err
}

func (r *pageRequest) signer() reports.Signer {
	return reports.Signer{PreparedBy: r.Session.Name}
}

func (p recordPages) downloadYear(r *pageRequest) error {
	year, err := parseID[int64]("year", r.PathValue("year"))
	if err != nil {
		return err
	}
	switch r.PathValue("file") {
	case "clery":
		return r.download(p.records.CleryLog(r.Context(), r.Actor, int(year), r.signer()))
	case "archive":
		return r.download(p.records.YearArchive(r.Context(), r.Actor, int(year), r.signer()))
	default:
		return usererr.NotFound.Errorf("a year has no record %q", r.PathValue("file"))
	}
}

func (p recordPages) download(r *pageRequest, kind string) error {
	of := journal.Subject(kind + "/" + r.PathValue("id"))
	switch file := r.PathValue("file"); file {
	case "after-action":
		return r.download(p.records.AfterAction(r.Context(), r.Actor, of, r.signer()))
	case "archive":
		return r.download(p.records.Archive(r.Context(), r.Actor, of, r.signer()))
	default:
		return r.download(p.records.Form(r.Context(), r.Actor, reports.FormRequest{Of: of, Form: file, Signer: r.signer()}))
	}
}

type incidentView struct {
	*eventdata.Event
	Open  bool
	Forms []ics.Form
	// Reach is by alert. A large one has no rows until it has been counted.
	Reach map[alerts.ID]reachTable
}

func (p recordPages) showIncident(r *pageRequest) error {
	id, err := parseID[incidents.ID]("incident", r.PathValue("id"))
	if err != nil {
		return err
	}
	view := incidentView{Forms: reports.Forms(r.Actor)}
	if view.Event, err = p.records.EventData(r.Context(), r.Actor, id.Subject()); err != nil {
		return err
	}
	incident, err := incidents.Load(p.DB, id)
	if err != nil {
		return err
	}
	view.Open, view.Reach = incident.Open(), make(map[alerts.ID]reachTable)
	for _, alert := range view.Alerts {
		stats, _ := p.statsOf(alert.Alert)
		view.Reach[alert.ID] = stats.TimeToReach()
	}
	return render(r, "incident", view)
}

func (p recordPages) incidentActions() []formAction {
	order := func(name string, permission auth.Permission, read func(*formReader) incidents.Order) formAction {
		return formAction{name, permission, withID("id", func(r *pageRequest, id incidents.ID) (nextPage, error) {
			posted := &formReader{pageRequest: r}
			order := read(posted)
			if posted.err != nil {
				return stay, posted.err
			}
			_, err := p.records.Incidents.Do(r.Context(), r.caller(), id, order)
			return r.reload("It is recorded."), err
		})}
	}
	return []formAction{
		order("log", auth.WriteEOCLog, func(f *formReader) incidents.Order { return incidents.LogNote{Text: f.Value("text")} }),
		order("message", auth.WriteEOCLog, func(f *formReader) incidents.Order {
			return incidents.NewGeneralMessage{To: f.Value("to"), Subject: f.Value("subject"), Text: f.Value("text")}
		}),
		order("reply", auth.WriteEOCLog, func(f *formReader) incidents.Order {
			return incidents.GeneralReply{Message: f.intField("message"), Text: f.Value("text")}
		}),
		order("rename", auth.EditRecords, func(f *formReader) incidents.Order {
			return incidents.Renaming{Name: f.Value("name"), Number: f.Value("number")}
		}),
		order("refile", auth.EditRecords, func(f *formReader) incidents.Order { return incidents.Refiling{Alert: f.Value("alert")} }),
		order("close", auth.EditRecords, func(f *formReader) incidents.Order {
			return incidents.Closure{Summary: f.Value("summary")}
		}),
	}
}

// correctiveActions are for the page of a drill or an incident.
func correctiveActions(service *corrective.Service, kind string, permission auth.Permission) []formAction {
	add := func(r *pageRequest) (nextPage, error) {
		_, err := service.Add(r.Context(), r.caller(), corrective.Correction{
			Subject: journal.Subject(kind + "/" + r.PathValue("id")),
			Text:    r.Value("text"), Owner: r.Value("owner"), Due: corrective.Date(r.Value("due")),
		})
		return r.reload("The corrective action is added."), err
	}
	done := withID("correction", func(r *pageRequest, id corrective.ID) (nextPage, error) {
		_, err := service.Complete(r.Context(), r.caller(), id, r.Value("note"))
		return r.reload(""), err
	})
	// An owner may finish their own, whatever their role.
	return []formAction{{"correct", permission, add}, {"corrected", auth.Read, done}}
}

// A correctionList is what the corrections template is given.
type correctionList struct {
	Actions []corrective.Action
	MayAdd  bool
	Page    formContext
}

func newCorrectionList(actions []corrective.Action, mayAdd bool, page formContext) correctionList {
	return correctionList{actions, mayAdd, page}
}

// subjectPath returns the path of a drill's or an incident's page.
func subjectPath(subject journal.Subject) string {
	if id, isDrill := strings.CutPrefix(string(subject), "drill/"); isDrill {
		return "/drills/" + id
	}
	return "/records/" + string(subject)
}
