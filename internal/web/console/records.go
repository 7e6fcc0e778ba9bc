package console

import (
	"fmt"
	"slices"
	"strings"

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
func Records(service *reports.Service, corrections *corrective.Service) Pages {
	return func(c *Console) {
		p := recordPages{c, service}
		c.sections = append(c.sections, section{"Records", "/records", auth.Read, 60})
		c.add(page{"/records", auth.Read, p.drawRecords, []action{{"open", auth.KeepRecords, p.open}}})
		c.add(page{"/records/year/{year}/{file}", auth.Read, p.downloadYear, nil})
		for _, kind := range []string{"incident", "drill"} {
			c.add(page{"/records/" + kind + "/{id}/{file}", auth.Read, func(v *visit) error { return p.download(v, kind) }, nil})
		}
		c.add(page{"/records/incident/{id}", auth.Read, p.drawIncident, slices.Concat(
			p.incidentActions(), correctiveActions(corrections, "incident", auth.KeepRecords))})
	}
}

type recordsView struct {
	Incidents []incidents.Incident
	Years     []int
}

func (p recordPages) drawRecords(v *visit) error {
	all, err := p.records.Incidents.List(v.Context(), pageSize)
	if err != nil {
		return err
	}
	// The Clery Act has its records kept for seven years.
	view := recordsView{Incidents: all}
	for back := range 8 {
		view.Years = append(view.Years, p.Clock.Now().In(p.Config.Location).Year()-back)
	}
	return show(v, "records", view)
}

func (p recordPages) open(v *visit) (next, error) {
	incident, err := p.records.Incidents.Start(v.Context(), v.caller(), incidents.NewIncident{Name: v.Value("name")})
	return next{path: fmt.Sprintf("/records/incident/%d", incident.ID)}, err
}

func (v *visit) signer() reports.Signer {
	return reports.Signer{PreparedBy: v.Session.Name}
}

func (p recordPages) downloadYear(v *visit) error {
	year, err := parseID[int64]("year", v.PathValue("year"))
	if err != nil {
		return err
	}
	switch v.PathValue("file") {
	case "clery":
		return v.download(p.records.CleryLog(v.Context(), v.Actor, int(year), v.signer()))
	case "archive":
		return v.download(p.records.YearArchive(v.Context(), v.Actor, int(year), v.signer()))
	default:
		return usererr.Unknown.Errorf("a year has no record %q", v.PathValue("file"))
	}
}

func (p recordPages) download(v *visit, kind string) error {
	of := journal.Subject(kind + "/" + v.PathValue("id"))
	switch file := v.PathValue("file"); file {
	case "after-action":
		return v.download(p.records.AfterAction(v.Context(), v.Actor, of, v.signer()))
	case "archive":
		return v.download(p.records.Archive(v.Context(), v.Actor, of, v.signer()))
	default:
		return v.download(p.records.Form(v.Context(), v.Actor, reports.FormRequest{Of: of, Form: file, Signer: v.signer()}))
	}
}

type incidentView struct {
	*eventdata.Dossier
	Open  bool
	Forms []ics.Form
}

func (p recordPages) drawIncident(v *visit) error {
	id, err := parseID[incidents.ID]("incident", v.PathValue("id"))
	if err != nil {
		return err
	}
	view := incidentView{Forms: reports.Forms(v.Actor)}
	if view.Dossier, err = p.records.Dossier(v.Context(), v.Actor, id.Subject()); err != nil {
		return err
	}
	incident, err := incidents.Load(p.DB, id)
	if err != nil {
		return err
	}
	view.Open = incident.Open()
	return show(v, "incident", view)
}

func (p recordPages) incidentActions() []action {
	order := func(name string, permission auth.Permission, read func(*fields) incidents.Order) action {
		return action{name, permission, onNumbered("id", func(v *visit, id incidents.ID) (next, error) {
			posted := &fields{visit: v}
			order := read(posted)
			if posted.err != nil {
				return stay, posted.err
			}
			_, err := p.records.Incidents.Do(v.Context(), v.caller(), id, order)
			return v.here("It is recorded."), err
		})}
	}
	return []action{
		order("log", auth.KeepLog, func(f *fields) incidents.Order { return incidents.LogNote{Text: f.Value("text")} }),
		order("message", auth.KeepLog, func(f *fields) incidents.Order {
			return incidents.NewGeneralMessage{To: f.Value("to"), Subject: f.Value("subject"), Text: f.Value("text")}
		}),
		order("reply", auth.KeepLog, func(f *fields) incidents.Order {
			return incidents.GeneralReply{Message: f.count("message"), Text: f.Value("text")}
		}),
		order("rename", auth.KeepRecords, func(f *fields) incidents.Order {
			return incidents.Renaming{Name: f.Value("name"), Number: f.Value("number")}
		}),
		order("refile", auth.KeepRecords, func(f *fields) incidents.Order { return incidents.Refiling{Alert: f.Value("alert")} }),
		order("close", auth.KeepRecords, func(f *fields) incidents.Order { return incidents.Closure{Summary: f.Value("summary")} }),
	}
}

// correctiveActions are for the page of a drill or an incident.
func correctiveActions(service *corrective.Service, kind string, permission auth.Permission) []action {
	add := func(v *visit) (next, error) {
		_, err := service.Add(v.Context(), v.caller(), corrective.Correction{
			Subject: journal.Subject(kind + "/" + v.PathValue("id")),
			Text:    v.Value("text"), Owner: v.Value("owner"), Due: corrective.Date(v.Value("due")),
		})
		return v.here("The corrective action is added."), err
	}
	done := onNumbered("correction", func(v *visit, id corrective.ID) (next, error) {
		_, err := service.Complete(v.Context(), v.caller(), id, v.Value("note"))
		return v.here(""), err
	})
	// An owner may finish their own, whatever their role.
	return []action{{"correct", permission, add}, {"corrected", auth.Read, done}}
}

// A correctionList is what the corrections template is given.
type correctionList struct {
	Actions []corrective.Action
	MayAdd  bool
	Frame   tokenHolder
}

func newCorrectionList(actions []corrective.Action, mayAdd bool, f tokenHolder) correctionList {
	return correctionList{actions, mayAdd, f}
}

// pageOf returns where a drill or an incident is shown.
func pageOf(subject journal.Subject) string {
	if id, isDrill := strings.CutPrefix(string(subject), "drill/"); isDrill {
		return "/drills/" + id
	}
	return "/records/" + string(subject)
}
