// Package afteraction measures how an incident or drill went, and prints the after-action report.
package afteraction

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
)

// A report is one being written.
type report struct {
	*eventdata.Dossier
	reader db.Reader
	page   *pdf.Document
	// figures has one for each of the dossier's alerts.
	figures []Figures
}

// Write prints the report.
func Write(w io.Writer, reader db.Reader, d *eventdata.Dossier, options pdf.Options) error {
	options.Title = "AFTER-ACTION REPORT"
	r := &report{Dossier: d, reader: reader, page: pdf.New(options)}
	for _, alert := range d.Alerts {
		figures, err := Measure(reader, alert.Alert, alert.Said)
		if err != nil {
			return err
		}
		r.figures = append(r.figures, figures)
	}
	r.page.Begin(pdf.Sheet{Top: []pdf.Box{
		{Label: "Name", Text: d.Name, Share: 2.4},
		{Label: "Number", Text: d.Number},
		{Label: "Began", Text: r.stamp(d.Began)},
		{Label: "Ended", Text: r.stamp(d.Ended)},
	}})
	r.summary()
	r.corrections()
	for i, alert := range d.Alerts {
		if err := r.alert(alert, r.figures[i]); err != nil {
			return err
		}
	}
	r.help()
	for _, callout := range d.Callouts {
		if err := r.callout(callout); err != nil {
			return err
		}
	}
	r.timeline()
	r.page.Gap()
	r.page.Row(r.page.PreparedBy("Prepared by")...)
	return r.page.Finish(w)
}

func (r *report) summary() {
	r.page.Heading("Summary")
	r.page.Row(pdf.Box{Label: "What happened", Text: r.Summary, Height: 48})
	if r.Drill != nil {
		r.drill()
	} else if r.Ended.IsZero() {
		r.page.Note("The incident is still open, so these figures may change.")
	}
	var rows [][]string
	for i, alert := range r.Alerts {
		f := r.figures[i]
		reach := share(f.Everyone.Reached, f.Everyone.People)
		if !personal(alert) {
			reach = "On PA only"
		}
		rows = append(rows, []string{
			fmt.Sprintf("%d. %s", alert.ID, alert.Title()), r.stamp(alert.IssuedAt), number(f.Everyone.People),
			reach, share(f.Everyone.Acknowledged, f.Everyone.People),
			timeTo(f.Messages[0].Overall, 0), timeTo(f.Messages[0].Overall, 90),
		})
	}
	r.table(rows, wide("Alert", 2), wide("Issued", 1.3), figure("People", .8), figure("Reached", 1.2),
		figure("Acknowledged", 1.2), figure("First sent", .9), figure("90% sent", .9))

	rows = nil
	for _, c := range r.Callouts {
		rows = append(rows, []string{
			fmt.Sprintf("%d. Level %s, %s", c.ID, c.Level, c.Location), r.stamp(c.StartedAt),
			cmp.Or(since(c.StartedAt, c.ActivatedAt), "Not activated"), r.stamp(c.ClosedAt),
		})
	}
	r.table(rows, wide("EOC callout", 2.4), wide("Called", 1), wide("Time to activate", 1), wide("Closed", 1))
}

func (r *report) drill() {
	d := r.Drill
	features := []string{"Unannounced"}
	if d.Announced {
		features[0] = "Announced"
	}
	features = append(features, eventdata.Features(*d)...)
	r.page.Row(
		pdf.Box{Label: "Kind", Text: d.Kind.Title()},
		pdf.Box{Label: "Where", Text: cmp.Or(strings.Join(d.Places, ", "), "Every site")},
		pdf.Box{Label: "How", Text: strings.Join(features, "; ")},
		pdf.Box{Label: "Outcome", Text: strings.TrimSpace(capitalized(string(d.State)) + ". " + d.Reason)})
	var rows [][]string
	for _, note := range d.Notes {
		rows = append(rows, []string{note.Text, note.By, r.stamp(note.At)})
	}
	r.table(rows, wide("Notes", 4), wide("By", 1.4), wide("Date/Time", 1))
}

func (r *report) corrections() {
	var rows [][]string
	for _, action := range r.Corrections {
		standing := "Open"
		if action.Done {
			standing = strings.TrimSpace(fmt.Sprintf("Done %s by %s. %s", r.stamp(action.DoneAt), action.DoneBy, action.Note))
		} else if action.Overdue(r.page.Printed) {
			standing = "OVERDUE"
		}
		rows = append(rows, []string{action.Text, r.Person(action.Owner).Name, action.Due.Time().Format("01/02/2006"), standing})
	}
	r.page.Heading("Corrective actions")
	r.page.Table(pdf.Table{
		Columns: []pdf.Column{wide("Action", 3.4), wide("Owner", 1.4), wide("Due", .9), wide("Status", 2.2)},
		Rows:    rows,
		Least:   1,
	})
}

func (r *report) timeline() {
	var rows [][]string
	for _, happening := range r.Timeline {
		rows = append(rows, []string{r.exact(happening.At), happening.Text, happening.By})
	}
	r.page.Heading("Timeline")
	r.page.Table(pdf.Table{Columns: []pdf.Column{wide("Date/Time", 1), wide("What happened", 3.6), wide("By", 1.1)}, Rows: rows})
}

// table prints nothing if there are no rows.
func (r *report) table(rows [][]string, columns ...pdf.Column) {
	if len(rows) > 0 {
		r.page.Gap()
		r.page.Table(pdf.Table{Columns: columns, Rows: rows})
	}
}

func wide(title string, share float64) pdf.Column { return pdf.Column{Title: title, Share: share} }

func figure(title string, share float64) pdf.Column {
	return pdf.Column{Title: title, Share: share, Number: true}
}

func (r *report) stamp(t time.Time) string { return pdf.Stamp(t, r.Config.Location) }

func (r *report) exact(t time.Time) string {
	return t.In(r.Config.Location).Format("01/02/2006 15:04:05")
}

// since is blank for something that never happened.
func since(start, t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return pdf.Span(max(t.Sub(start), 0))
}

func number(n int) string { return message.NewPrinter(language.AmericanEnglish).Sprint(n) }

// share rounds down, so that 100% means everybody.
func share(part, whole int) string {
	if whole == 0 {
		return number(part)
	}
	return fmt.Sprintf("%s (%d%%)", number(part), 100*part/whole)
}

func capitalized(word string) string {
	return strings.ToUpper(word[:1]) + strings.ReplaceAll(word[1:], "_", " ")
}
