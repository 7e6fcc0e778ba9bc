// Package ics fills in Incident Command System (ICS) forms from an event's data. Anything unknown is left blank,
// with room to write it in.
package ics

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
)

// A Form is one of the standard forms.
type Form struct {
	Number, Title string
	// Sensitive is set for one that holds contact details, and is not for public release.
	Sensitive bool
	landscape bool
	// One of these is set: a form is for the whole incident, or is filled in again for each operational period.
	whole    func(*formWriter) error
	byPeriod func(*formWriter, eventdata.Period)
}

// Forms returns every form, in order of number.
func Forms() []Form {
	return []Form{
		{Number: "201", Title: "Incident Briefing", whole: (*formWriter).briefing},
		{Number: "203", Title: "Organization Assignment List", byPeriod: (*formWriter).assignments},
		{Number: "205A", Title: "Communications List", Sensitive: true, byPeriod: (*formWriter).communications},
		{Number: "207", Title: "Incident Organization Chart", landscape: true, byPeriod: (*formWriter).chart},
		{Number: "211", Title: "Incident Check-In List", landscape: true, whole: (*formWriter).checkIns},
		{Number: "213", Title: "General Message", whole: (*formWriter).generalMessages},
		{Number: "214", Title: "Activity Log", byPeriod: (*formWriter).activityLog},
		{Number: "230", Title: "Meeting Schedule", byPeriod: (*formWriter).meetings},
	}
}

// A Selection narrows a form. Zero means every period and every message.
type Selection struct {
	// Period is the number of one operational period, and Message that of one general message.
	Period, Message int
	// ContactDetails lets ICS 211 give them. Without it, that column is left blank.
	ContactDetails bool
}

// A formWriter fills in one form.
type formWriter struct {
	*eventdata.Event
	Selection
	page *pdf.Document
}

// Write fills in the form.
func (form Form) Write(w io.Writer, d *eventdata.Event, selection Selection, options pdf.Options) error {
	periods := d.Periods()
	switch {
	case selection.Period != 0 && form.byPeriod == nil:
		return usererr.Invalid.Errorf("ICS %s is for the whole incident: leave the period out", form.Number)
	case selection.Message != 0 && form.Number != "213":
		return usererr.Invalid.Errorf("only ICS 213 is for one message: leave the message out")
	case selection.Period < 0 || selection.Period > len(periods):
		return usererr.NotFound.Errorf("there is no operational period %d: use 1 to %d, or leave it out",
			selection.Period, len(periods))
	}
	options.Title, options.Landscape = fmt.Sprintf("%s (ICS %s)", strings.ToUpper(form.Title), form.Number), form.landscape
	f := &formWriter{Event: d, Selection: selection, page: pdf.New(options)}
	if form.whole != nil {
		if err := form.whole(f); err != nil {
			return err
		}
		return f.page.Finish(w)
	}
	for _, period := range periods {
		if selection.Period == 0 || selection.Period == period.Number {
			form.byPeriod(f, period)
		}
	}
	return f.page.Finish(w)
}

func (f *formWriter) formatTime(t time.Time) string { return pdf.FormatTime(t, f.Config.Location) }

func (f *formWriter) formatDate(t time.Time) string {
	day, _, _ := strings.Cut(f.formatTime(t), " ")
	return day
}

func (f *formWriter) formatClock(t time.Time) string {
	_, hour, _ := strings.Cut(f.formatTime(t), " ")
	return hour
}

func (f *formWriter) nameBox() pdf.Box { return pdf.Box{Label: "1. Incident Name", Text: f.Name} }

func (f *formWriter) periodBox(block int, p eventdata.Period) pdf.Box {
	return pdf.Box{
		Label: fmt.Sprintf("%d. Operational Period (number %d)", block, p.Number),
		Text:  fmt.Sprintf("From %s to %s", f.formatTime(p.Start), f.formatTime(p.End)),
	}
}

// beginPeriod starts the usual sheet of a form that is filled in for each period.
func (f *formWriter) beginPeriod(p eventdata.Period, preparedBlock int, warning string) {
	top := []pdf.Box{f.nameBox(), f.periodBox(2, p)}
	f.page.Begin(pdf.Sheet{Warning: warning, Top: top, Bottom: f.preparedBy(preparedBlock)})
}

func (f *formWriter) preparedBy(block int) []pdf.Box {
	return f.page.PreparedBy(fmt.Sprintf("%d. Prepared by", block))
}

// names joins those who held one post in turn.
func (f *formWriter) names(ids []string) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = f.Person(id).Name
	}
	return strings.Join(names, " / ")
}

func (f *formWriter) contactMethods(id string) string {
	person := f.Person(id)
	var methods []string
	for _, phone := range person.Phones {
		methods = append(methods, phone.String())
	}
	return strings.Join(slices.Concat(methods, person.Emails), "\n")
}

func paragraphs(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "\n")
}
