// Package ics fills in Incident Command System forms from a dossier. What the
// dossier does not know is left blank, with room to write it in.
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
	whole    func(*filling) error
	byPeriod func(*filling, eventdata.Period)
}

// Forms returns every form, in order of number.
func Forms() []Form {
	return []Form{
		{Number: "201", Title: "Incident Briefing", whole: (*filling).briefing},
		{Number: "203", Title: "Organization Assignment List", byPeriod: (*filling).assignments},
		{Number: "205A", Title: "Communications List", Sensitive: true, byPeriod: (*filling).communications},
		{Number: "207", Title: "Incident Organization Chart", landscape: true, byPeriod: (*filling).chart},
		{Number: "211", Title: "Incident Check-In List", landscape: true, whole: (*filling).checkIns},
		{Number: "213", Title: "General Message", whole: (*filling).generalMessages},
		{Number: "214", Title: "Activity Log", byPeriod: (*filling).activityLog},
		{Number: "230", Title: "Meeting Schedule", byPeriod: (*filling).meetings},
	}
}

// A Choice narrows a form. Zero means every period and every message.
type Choice struct {
	// Period is the number of one operational period, and Message that of one general message.
	Period, Message int
	// ContactDetails lets ICS 211 give them. Without it, that column is left blank.
	ContactDetails bool
}

// A filling is one form being filled in.
type filling struct {
	*eventdata.Dossier
	Choice
	page *pdf.Document
}

// Write fills in the form.
func (form Form) Write(w io.Writer, d *eventdata.Dossier, choice Choice, options pdf.Options) error {
	periods := d.Periods()
	switch {
	case choice.Period != 0 && form.byPeriod == nil:
		return usererr.Invalid.Errorf("ICS %s is for the whole incident: leave the period out", form.Number)
	case choice.Message != 0 && form.Number != "213":
		return usererr.Invalid.Errorf("only ICS 213 is for one message: leave the message out")
	case choice.Period < 0 || choice.Period > len(periods):
		return usererr.Unknown.Errorf("there is no operational period %d: use 1 to %d, or leave it out", choice.Period, len(periods))
	}
	options.Title, options.Landscape = fmt.Sprintf("%s (ICS %s)", strings.ToUpper(form.Title), form.Number), form.landscape
	f := &filling{Dossier: d, Choice: choice, page: pdf.New(options)}
	if form.whole != nil {
		if err := form.whole(f); err != nil {
			return err
		}
		return f.page.Finish(w)
	}
	for _, period := range periods {
		if choice.Period == 0 || choice.Period == period.Number {
			form.byPeriod(f, period)
		}
	}
	return f.page.Finish(w)
}

func (f *filling) stamp(t time.Time) string { return pdf.Stamp(t, f.Config.Location) }

func (f *filling) date(t time.Time) string {
	day, _, _ := strings.Cut(f.stamp(t), " ")
	return day
}

func (f *filling) clock(t time.Time) string {
	_, hour, _ := strings.Cut(f.stamp(t), " ")
	return hour
}

func (f *filling) nameBox() pdf.Box { return pdf.Box{Label: "1. Incident Name", Text: f.Name} }

func (f *filling) periodBox(block int, p eventdata.Period) pdf.Box {
	return pdf.Box{
		Label: fmt.Sprintf("%d. Operational Period (number %d)", block, p.Number),
		Text:  fmt.Sprintf("From %s to %s", f.stamp(p.Start), f.stamp(p.End)),
	}
}

// beginPeriod starts the usual sheet of a form that is filled in for each period.
func (f *filling) beginPeriod(p eventdata.Period, preparedBlock int, warning string) {
	top := []pdf.Box{f.nameBox(), f.periodBox(2, p)}
	f.page.Begin(pdf.Sheet{Warning: warning, Top: top, Bottom: f.preparedBy(preparedBlock)})
}

func (f *filling) preparedBy(block int) []pdf.Box {
	return f.page.PreparedBy(fmt.Sprintf("%d. Prepared by", block))
}

// names joins those who held one post in turn.
func (f *filling) names(ids []string) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = f.Person(id).Name
	}
	return strings.Join(names, " / ")
}

func (f *filling) contactMethods(id string) string {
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
