package console

import (
	"encoding/json"
	"io"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports"
)

type peoplePages struct {
	*Console
	people  *staffview.Service
	rosters *rosterimport.Service
	devices *subscriptions.Service
}

// People adds the pages for the roster.
func People(people *staffview.Service, rosters *rosterimport.Service, devices *subscriptions.Service) Feature {
	return func(c *Console) {
		p := peoplePages{c, people, rosters, devices}
		c.nav = append(c.nav, navItem{"People", "/people", atSite.LookUpPeople, 70})
		c.addPage(page{"/people", atSite.LookUpPeople, p.showSearch, nil})
		c.addPage(page{"/people/reach", atSite.LookUpPeople, p.showReach, nil})
		c.addPage(page{"/people/roster.csv", auth.Administer, p.exportRoster, nil})
		c.addPage(page{"/people/person/{contact}", atSite.LookUpPeople, p.showPerson, []formAction{
			{"erase", auth.Administer, p.erase},
			{"remove-device", auth.Administer, p.removeDevice},
		}})
		c.addPage(page{"/people/person/{contact}/export.json", auth.Administer, p.exportPerson, nil})
		c.addPage(page{"/people/import", auth.Administer, p.showImport, []formAction{
			{"upload", auth.Administer, p.upload},
			{"forget", auth.Administer, p.forgetColumn},
		}})
		c.addPage(page{"/people/import/{upload}", auth.Administer, p.showUpload, []formAction{
			{"apply", auth.Administer, p.apply},
			{"columns", auth.Administer, p.correctColumns},
			{"discard", auth.Administer, p.discard},
		}})
		c.addPage(page{"/alerts/{id}/evacuees", atSite.SeeSensitive, c.withAlert(p.showEvacuees), nil})
	}
}

func (p peoplePages) showSearch(r *pageRequest) error {
	search := directory.Search{Text: r.Value("q"), Former: r.Has("former", "1"), After: r.Value("after"), Limit: pageSize}
	found, err := p.people.Search(r.Actor, search)
	if err != nil {
		return err
	}
	return render(r, "people", found)
}

func (p peoplePages) showReach(r *pageRequest) error {
	query := staffview.ReachQuery{
		Zone: r.Value("zone"), Group: r.Value("group"), IncludePartlyReachable: true, After: r.Value("after"), Limit: pageSize,
	}
	report, err := p.people.Reach(r.Actor, query)
	if err != nil {
		return err
	}
	return render(r, "reach", report)
}

func (p peoplePages) showPerson(r *pageRequest) error {
	person, err := p.people.Get(r.Actor, r.PathValue("contact"))
	if err != nil {
		return err
	}
	return render(r, "person", person)
}

func (p peoplePages) erase(r *pageRequest) (nextPage, error) {
	if r.Value("confirm") != r.PathValue("contact") {
		return stay, usererr.Invalid.Errorf("that is not this person's id: type it exactly, since erasing cannot be undone")
	}
	erased, err := p.people.Erase(r.Context(), r.Actor, r.PathValue("contact"))
	notice := "They are erased. Remove them from the registrar's file too, or the next import will add them again."
	if !erased.Scrubbed {
		notice += " Stray copies may be left in the database file until `tocsin contacts scrub` is run."
	}
	return nextPage{"/people", notice}, err
}

func (p peoplePages) removeDevice(r *pageRequest) (nextPage, error) {
	err := p.devices.Revoke(r.Context(), r.Actor, r.PathValue("contact"), r.Value("device"))
	return r.reload("The device is removed, and gets no more pushes."), err
}

func (p peoplePages) exportPerson(r *pageRequest) error {
	export, err := p.people.Export(r.Context(), r.Actor, r.PathValue("contact"))
	write := func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(export)
	}
	return r.download(reports.File{Name: "person.json", Type: "application/json", Write: write}, err)
}

func (p peoplePages) exportRoster(r *pageRequest) error {
	export := directory.Export
	if r.Has("links", "1") {
		export = directory.ExportWithLinks
	}
	write := func(w io.Writer) error { return export(p.DB, w) }
	return r.download(reports.File{Name: "roster.csv", Type: "text/csv; charset=utf-8", Write: write}, nil)
}

type evacueesView struct {
	Alert  alerts.Alert
	People []staffview.Evacuee
}

func (p peoplePages) showEvacuees(r *pageRequest, alert alerts.Alert) error {
	evacuees, err := p.people.Evacuees(r.Actor, alert.ID)
	if err != nil {
		return err
	}
	return render(r, "evacuees", evacueesView{alert, evacuees})
}
