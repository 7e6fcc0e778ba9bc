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

// A report is an after-action report being written.
type report struct {
	*eventdata.Event
	reader db.Reader
	page   *pdf.Document
	// metrics has one element for each of the event's alerts.
	metrics []Metrics
}

// Write prints the report.
func Write(w io.Writer, reader db.Reader, d *eventdata.Event, options pdf.Options) error {
	options.Title = "AFTER-ACTION REPORT"
	r := &report{Event: d, reader: reader, page: pdf.New(options)}
	for _, alert := range d.Alerts {
		metrics, err := Measure(reader, alert.Alert, alert.Messages)
		if err != nil {
			return err
		}
		r.metrics = append(r.metrics, metrics)
	}
	r.page.Begin(pdf.Sheet{Top: []pdf.Box{
		{Label: "Name", Text: d.Name, Share: 2.4},
		{Label: "Number", Text: d.Number},
		{Label: "Began", Text: r.formatTime(d.Began)},
		{Label: "Ended", Text: r.formatTime(d.Ended)},
	}})
	r.summary()
	r.correctiveActions()
	for i, alert := range d.Alerts {
		if err := r.alert(alert, r.metrics[i]); err != nil {
			return err
		}
	}
	r.helpRequests()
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
	r.page.Row(pdf.Box{Label: "What happened", Text: r.Summary, MinHeight: 48})
	if r.Drill != nil {
		r.drill()
	} else if r.Ended.IsZero() {
		r.page.Note("The incident is still open, so these figures may change.")
	}
	var rows [][]string
	for i, alert := range r.Alerts {
		f := r.metrics[i]
		reach := withPercent(f.Everyone.Reached, f.Everyone.People)
		if !sentToIndividuals(alert) {
			reach = "On PA only"
		}
		rows = append(rows, []string{
			fmt.Sprintf("%d. %s", alert.ID, alert.Title()), r.formatTime(alert.IssuedAt), formatCount(f.Everyone.People),
			reach, withPercent(f.Everyone.Acknowledged, f.Everyone.People),
			timeTo(f.Messages[0].Overall, 0), timeTo(f.Messages[0].Overall, 90),
		})
	}
	r.table(rows, textColumn("Alert", 2), textColumn("Issued", 1.3), numberColumn("People", .8), numberColumn("Reached", 1.2),
		numberColumn("Acknowledged", 1.2), numberColumn("First sent", .9), numberColumn("90% sent", .9))

	rows = nil
	for _, c := range r.Callouts {
		rows = append(rows, []string{
			fmt.Sprintf("%d. Level %s, %s", c.ID, c.Level, c.Location), r.formatTime(c.StartedAt),
			cmp.Or(elapsed(c.StartedAt, c.ActivatedAt), "Not activated"), r.formatTime(c.ClosedAt),
		})
	}
	r.table(rows, textColumn("EOC callout", 2.4), textColumn("Called", 1),
		textColumn("Time to activate", 1), textColumn("Closed", 1))
}

func (r *report) drill() {
	d := r.Drill
	features := []string{"Unannounced"}
	if d.Announced {
		features[0] = "Announced"
	}
	features = append(features, eventdata.DrillFeatures(*d)...)
	r.page.Row(
		pdf.Box{Label: "Kind", Text: d.Kind.Title()},
		pdf.Box{Label: "Where", Text: cmp.Or(strings.Join(d.Places, ", "), "Every site")},
		pdf.Box{Label: "How", Text: strings.Join(features, "; ")},
		pdf.Box{Label: "Outcome", Text: strings.TrimSpace(capitalized(string(d.State)) + ". " + d.Reason)})
	var rows [][]string
	for _, note := range d.Notes {
		rows = append(rows, []string{note.Text, note.By, r.formatTime(note.At)})
	}
	r.table(rows, textColumn("Notes", 4), textColumn("By", 1.4), textColumn("Date/Time", 1))
}

func (r *report) correctiveActions() {
	var rows [][]string
	for _, action := range r.CorrectiveActions {
		status := "Open"
		if action.Done {
			status = strings.TrimSpace(fmt.Sprintf("Done %s by %s. %s", r.formatTime(action.DoneAt), action.DoneBy, action.Note))
		} else if action.Overdue(r.page.Printed) {
			status = "OVERDUE"
		}
		rows = append(rows, []string{action.Text, r.Person(action.Owner).Name, action.Due.Time().Format("01/02/2006"), status})
	}
	r.page.Heading("Corrective actions")
	r.page.Table(pdf.Table{
		Columns: []pdf.Column{textColumn("Action", 3.4), textColumn("Owner", 1.4), textColumn("Due", .9), textColumn("Status", 2.2)},
		Rows:    rows,
		MinRows: 1,
	})
}

func (r *report) timeline() {
	var rows [][]string
	for _, item := range r.Timeline {
		rows = append(rows, []string{r.formatSeconds(item.At), item.Text, item.By})
	}
	r.page.Heading("Timeline")
	r.page.Table(pdf.Table{
		Columns: []pdf.Column{textColumn("Date/Time", 1), textColumn("What happened", 3.6), textColumn("By", 1.1)}, Rows: rows,
	})
}

// table prints nothing if there are no rows.
func (r *report) table(rows [][]string, columns ...pdf.Column) {
	if len(rows) > 0 {
		r.page.Gap()
		r.page.Table(pdf.Table{Columns: columns, Rows: rows})
	}
}

func textColumn(title string, share float64) pdf.Column {
	return pdf.Column{Title: title, Share: share}
}

func numberColumn(title string, share float64) pdf.Column {
	return pdf.Column{Title: title, Share: share, Number: true}
}

func (r *report) formatTime(t time.Time) string { return pdf.FormatTime(t, r.Config.Location) }

func (r *report) formatSeconds(t time.Time) string {
	return t.In(r.Config.Location).Format("01/02/2006 15:04:05")
}

// elapsed formats the time from start to t. It returns "" if t is zero.
func elapsed(start, t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return pdf.FormatDuration(max(t.Sub(start), 0))
}

func formatCount(n int) string { return message.NewPrinter(language.AmericanEnglish).Sprint(n) }

// withPercent formats a count with its percentage. It rounds down, so that 100% means everyone.
func withPercent(part, whole int) string {
	if whole == 0 {
		return formatCount(part)
	}
	return fmt.Sprintf("%s (%d%%)", formatCount(part), 100*part/whole)
}

func capitalized(word string) string {
	return strings.ToUpper(word[:1]) + strings.ReplaceAll(word[1:], "_", " ")
}
