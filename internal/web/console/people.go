package console

import (
	"encoding/json"
	"io"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports"
)

type peoplePages struct {
	*Console
	people  *staffview.Service
	rosters *rosterimport.Service
}

// People adds the pages for the roster.
func People(everybody *staffview.Service, files *rosterimport.Service) Pages {
	return func(c *Console) {
		p := peoplePages{c, everybody, files}
		c.sections = append(c.sections, section{"People", "/people", atSite.LookUpPeople, 70})
		c.add(page{"/people", atSite.LookUpPeople, p.drawSearch, nil})
		c.add(page{"/people/reach", atSite.LookUpPeople, p.drawReach, nil})
		c.add(page{"/people/roster.csv", auth.Administer, p.exportRoster, nil})
		c.add(page{"/people/person/{contact}", atSite.LookUpPeople, p.drawPerson, []action{{"erase", auth.Administer, p.erase}}})
		c.add(page{"/people/person/{contact}/export.json", auth.Administer, p.exportPerson, nil})
		c.add(page{"/people/import", auth.Administer, p.drawImport, []action{{"upload", auth.Administer, p.upload}}})
		c.add(page{"/people/import/{upload}", auth.Administer, p.drawUpload, []action{
			{"apply", auth.Administer, p.apply},
			{"discard", auth.Administer, p.discard},
		}})
		c.add(page{"/alerts/{id}/evacuees", atSite.SeeSensitive, c.withAlert(p.drawEvacuees), nil})
	}
}

func (p peoplePages) drawSearch(v *visit) error {
	search := directory.Search{Text: v.Value("q"), Former: v.Has("former", "1"), After: v.Value("after"), Most: pageSize}
	found, err := p.people.Search(v.Actor, search)
	if err != nil {
		return err
	}
	return show(v, "people", found)
}

func (p peoplePages) drawReach(v *visit) error {
	query := staffview.ReachQuery{Zone: v.Value("zone"), Group: v.Value("group"), Partly: true, After: v.Value("after"), Most: pageSize}
	report, err := p.people.Reach(v.Actor, query)
	if err != nil {
		return err
	}
	return show(v, "reach", report)
}

func (p peoplePages) drawPerson(v *visit) error {
	person, err := p.people.Get(v.Actor, v.PathValue("contact"))
	if err != nil {
		return err
	}
	return show(v, "person", person)
}

func (p peoplePages) erase(v *visit) (next, error) {
	if v.Value("confirm") != v.PathValue("contact") {
		return stay, usererr.Invalid.Errorf("that is not this person's id: type it exactly, since erasing cannot be undone")
	}
	erased, err := p.people.Erase(v.Context(), v.Actor, v.PathValue("contact"))
	notice := "They are erased. Remove them from the registrar's file too, or the next import will add them again."
	if !erased.Scrubbed {
		notice += " Stray copies may be left in the database file until `tocsin contacts scrub` is run."
	}
	return next{"/people", notice}, err
}

func (p peoplePages) exportPerson(v *visit) error {
	export, err := p.people.Export(v.Context(), v.Actor, v.PathValue("contact"))
	write := func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(export)
	}
	return v.download(reports.File{Name: "person.json", Type: "application/json", Write: write}, err)
}

func (p peoplePages) exportRoster(v *visit) error {
	write := func(w io.Writer) error { return directory.Export(p.DB, w) }
	return v.download(reports.File{Name: "roster.csv", Type: "text/csv; charset=utf-8", Write: write}, nil)
}

type importView struct {
	// Watched has no File unless one is watched.
	Watched rosterimport.WatchedRoster
	MostMiB int
}

func (p peoplePages) drawImport(v *visit) error {
	watched, err := p.rosters.Watched(v.Actor)
	if err != nil && usererr.ReasonOf(err) == 0 {
		return err
	}
	return show(v, "import", importView{watched, contacts.MaxRosterSize >> 20})
}

func (p peoplePages) upload(v *visit) (next, error) {
	if v.file == nil {
		return stay, usererr.Invalid.Errorf("the form has no file: choose one")
	}
	v.allowTransfer()
	upload, err := p.rosters.Upload(v.Actor, v.file, v.Has("sync", "1"))
	return next{path: "/people/import/" + upload.ID}, err
}

func (p peoplePages) drawUpload(v *visit) error {
	upload, err := p.rosters.Get(v.Actor, v.PathValue("upload"))
	if err != nil {
		return err
	}
	v.version = "" // an upload's progress is not in the database
	return show(v, "upload", upload)
}

func (p peoplePages) apply(v *visit) (next, error) {
	_, err := p.rosters.Apply(v.Actor, v.PathValue("upload"), v.Has("force", "1"))
	return v.here(""), err
}

func (p peoplePages) discard(v *visit) (next, error) {
	return next{"/people/import", "Discarded: nothing was changed."}, p.rosters.Discard(v.Actor, v.PathValue("upload"))
}

type evacueesView struct {
	Alert  alerts.Alert
	People []staffview.Evacuee
}

func (p peoplePages) drawEvacuees(v *visit, alert alerts.Alert) error {
	evacuees, err := p.people.Evacuees(v.Actor, alert.ID)
	if err != nil {
		return err
	}
	return show(v, "evacuees", evacueesView{alert, evacuees})
}
