// Package reports prints the forms, reports and archives that auditors and the
// EOC need, from what Tocsin has already recorded.
package reports

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports/afteraction"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
	"github.com/tocsin/tocsin/internal/reports/ics"
	"github.com/tocsin/tocsin/templates"
)

const maxSignerLength = 80

// Service produces every report, and checks permissions. It works without the daemon.
type Service struct {
	DB        *db.DB
	Clock     clock.Clock
	Config    *config.Config
	Incidents *incidents.Service
	Drills    *drills.Service
}

// A File is a report ready to download. All permission and input checks have passed, so a caller can send the name
// and type first, and then stream.
type File struct {
	Name, Type string
	Write      func(io.Writer) error
}

// A Signer is whoever is to sign as having prepared a record. The default is the actor, with no position.
type Signer struct {
	PreparedBy, Position string
}

// EventData returns all that is known of "incident/1" or "drill/3", its timeline included.
// It holds contact details and code words, so show only what the actor may see.
func (s *Service) EventData(ctx context.Context, by auth.Actor, subject journal.Subject) (*eventdata.Event, error) {
	if err := by.May(auth.Read); err != nil {
		return nil, err
	}
	kind, number, _ := strings.Cut(string(subject), "/")
	id, err := strconv.ParseInt(number, 10, 64)
	if err != nil || kind != "incident" && kind != "drill" {
		return nil, usererr.NotFound.Errorf("%.40q is neither an incident nor a drill: write it like incident/1 or drill/3", subject)
	}
	if err := s.catchUp(ctx); err != nil {
		return nil, err
	}
	if kind == "incident" {
		return eventdata.OfIncident(s.DB, s.Config, incidents.ID(id))
	}
	drill, err := drills.Get(s.DB, drills.ID(id))
	// One answer for both, so that it gives away no unannounced drill.
	if usererr.ReasonOf(err) == usererr.NotFound || err == nil && !drill.VisibleTo(by) {
		return nil, usererr.NotFound.Errorf("there is no drill %d: take the id from `tocsin drills list`", id)
	}
	if err != nil {
		return nil, err
	}
	return eventdata.OfDrill(s.DB, s.Config, drill)
}

func (s *Service) catchUp(ctx context.Context) error {
	if err := s.Incidents.AssignPending(ctx); err != nil {
		return err
	}
	return s.Drills.CatchUp(ctx)
}

// A printJob produces the documents of one request, all with the same print time, signer and journal head.
type printJob struct {
	*Service
	options   pdf.Options
	sensitive bool
}

// newPrintJob must be called after the journal is read, so that the journal head covers everything that is printed.
func (s *Service) newPrintJob(by auth.Actor, signer Signer) (p printJob, err error) {
	if err := by.May(auth.Read); err != nil {
		return p, err
	}
	p = printJob{Service: s, sensitive: by.May(auth.SeeSensitive) == nil}
	p.options = pdf.Options{Site: s.Config.Name, Printed: s.Clock.Now().In(s.Config.Location), Preparer: by.Name}
	if signer.PreparedBy != "" {
		if p.options.Preparer, err = templates.Check("prepared by", signer.PreparedBy, maxSignerLength); err != nil {
			return p, usererr.Invalid.Wrap(err)
		}
	}
	if p.options.Position, err = templates.Check("position", signer.Position, maxSignerLength); err != nil {
		return p, usererr.Invalid.Wrap(err)
	}
	head, err := journal.CurrentHead(s.DB)
	p.options.JournalHead = head.String()
	return p, err
}

func (s *Service) loadForPrinting(
	ctx context.Context, by auth.Actor, of journal.Subject, who Signer,
) (*eventdata.Event, printJob, error) {
	d, err := s.EventData(ctx, by, of)
	if err != nil {
		return nil, printJob{}, err
	}
	p, err := s.newPrintJob(by, who)
	return d, p, err
}

func (p printJob) optionsFor(d *eventdata.Event) pdf.Options {
	options := p.options
	options.Drill, options.Redact = d.Drill != nil, d.Redact
	return options
}

func baseName(d *eventdata.Event) string { return strings.ReplaceAll(string(d.Subject), "/", "-") }

// pdfFile makes a PDF at once, so that nothing is sent of one that fails.
func pdfFile(name string, write func(io.Writer) error) (File, error) {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return File{}, err
	}
	send := func(w io.Writer) error {
		_, err := w.Write(content.Bytes())
		return err
	}
	return File{Name: name + ".pdf", Type: "application/pdf", Write: send}, nil
}

// A FormRequest asks for an ICS form.
type FormRequest struct {
	Of journal.Subject
	// Form is its number, such as 205A, in any case.
	Form string
	// Period and Message narrow it to one operational period or one general message.
	Period, Message int
	Signer
}

// Forms returns the ICS forms that an actor may have.
func Forms(by auth.Actor) (forms []ics.Form) {
	for _, form := range ics.Forms() {
		if !form.Sensitive || by.May(auth.SeeSensitive) == nil {
			forms = append(forms, form)
		}
	}
	return forms
}

// Form fills in an ICS form.
func (s *Service) Form(ctx context.Context, by auth.Actor, req FormRequest) (File, error) {
	var numbers []string
	for _, form := range ics.Forms() {
		if numbers = append(numbers, form.Number); !strings.EqualFold(form.Number, req.Form) {
			continue
		}
		if err := by.May(auth.SeeSensitive); form.Sensitive && err != nil {
			return File{}, err
		}
		d, p, err := s.loadForPrinting(ctx, by, req.Of, req.Signer)
		if err != nil {
			return File{}, err
		}
		return p.form(d, form, ics.Selection{Period: req.Period, Message: req.Message})
	}
	return File{}, usererr.NotFound.Errorf("there is no ICS form %.20q here: use one of %s", req.Form, strings.Join(numbers, ", "))
}

func (p printJob) form(d *eventdata.Event, form ics.Form, choice ics.Selection) (File, error) {
	choice.ContactDetails = p.sensitive
	name := fmt.Sprintf("%s-ics-%s", baseName(d), strings.ToLower(form.Number))
	return pdfFile(name, func(w io.Writer) error { return form.Write(w, d, choice, p.optionsFor(d)) })
}

// AfterAction prints the after-action report of an incident or a drill.
func (s *Service) AfterAction(ctx context.Context, by auth.Actor, of journal.Subject, signer Signer) (File, error) {
	d, p, err := s.loadForPrinting(ctx, by, of, signer)
	if err != nil {
		return File{}, err
	}
	return p.afterAction(d)
}

func (p printJob) afterAction(d *eventdata.Event) (File, error) {
	return pdfFile(baseName(d)+"-after-action", func(w io.Writer) error { return afteraction.Write(w, p.DB, d, p.optionsFor(d)) })
}

// yearBounds returns the start of a calendar year at the site, and of the next.
func (s *Service) yearBounds(year int) (from, until time.Time, err error) {
	const first = 1990
	if current := s.Clock.Now().In(s.Config.Location).Year(); year < first || year > current {
		return from, until, usererr.Invalid.Errorf("there are no records for the year %d: use %d to %d", year, first, current)
	}
	from = time.Date(year, time.January, 1, 0, 0, 0, 0, s.Config.Location)
	return from, from.AddDate(1, 0, 0), nil
}
