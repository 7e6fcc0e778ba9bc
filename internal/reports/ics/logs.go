package ics

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
)

// checkIns is ICS 211, with a list for each place where the EOC sat.
func (f *formWriter) checkIns() error {
	if len(f.Callouts) == 0 {
		f.checkInList("", f.Began, nil)
	}
	for _, callout := range f.Callouts {
		var places []string
		rows := make(map[string][][]string)
		for _, visit := range callout.Visits {
			if rows[visit.Location] == nil {
				places = append(places, visit.Location)
			}
			rows[visit.Location] = append(rows[visit.Location], f.checkIn(callout, visit))
		}
		if len(places) == 0 {
			places = []string{callout.Location}
		}
		for _, place := range places {
			f.checkInList(place, callout.StartedAt, rows[place])
		}
	}
	return nil
}

func (f *formWriter) checkIn(callout *eoc.Callout, visit *eoc.Visit) []string {
	var titles []string
	during := func(t *eoc.Tenure) bool {
		return t.Who == visit.Who && (visit.Out.IsZero() || !t.From.After(visit.Out)) &&
			(t.Until.IsZero() || !t.Until.Before(visit.In))
	}
	for _, post := range callout.Posts {
		if slices.ContainsFunc(post.Tenures, during) {
			titles = append(titles, post.Title)
		}
	}
	var contact string
	if f.ContactDetails {
		contact, _, _ = strings.Cut(f.contactMethods(visit.Who), "\n")
	}
	person := f.Person(visit.Who)
	return []string{
		person.Agency, person.Name, f.formatTime(visit.In), contact, strings.Join(titles, "; "), f.formatTime(visit.Out),
	}
}

func (f *formWriter) checkInList(place string, start time.Time, rows [][]string) {
	f.page.Begin(pdf.Sheet{
		Top: []pdf.Box{
			{Label: "1. Incident Name", Text: f.Name, Share: 2},
			{Label: "2. Incident Number", Text: f.Number},
			{Label: "3. Check-In Location", Text: place, Share: 1.6},
			{Label: "4. Start Date/Time", Text: f.formatTime(start)},
		},
		Bottom: f.page.PreparedBy("Prepared by"),
	})
	f.page.Table(pdf.Table{
		Title: "5. Check-In Information",
		Columns: []pdf.Column{
			{Title: "Agency", Share: 1.5}, {Title: "Name", Share: 1.6}, {Title: "Date/Time In"},
			{Title: "Contact", Share: 1.3}, {Title: "Assignment", Share: 2}, {Title: "Date/Time Out"},
		},
		Rows: rows,
		Fill: true,
	})
}

// generalMessages is ICS 213, once for each message. With none, it is a blank to write one on.
func (f *formWriter) generalMessages() error {
	messages := f.Messages
	switch {
	case f.Message < 0 || f.Message > len(messages):
		return usererr.NotFound.Errorf("there is no general message %d: take the number from the incident", f.Message)
	case f.Message > 0:
		messages = messages[f.Message-1 : f.Message]
	case len(messages) == 0:
		messages = []incidents.GeneralMessage{{}}
	}
	const signatureHeight, replyHeight = 36, 170
	for _, m := range messages {
		top := []pdf.Box{{Label: "1. Incident Name", Text: f.Name, Share: 4}, {Label: "Message Number"}}
		if m.Number > 0 {
			top[1].Text = fmt.Sprint(m.Number)
		}
		f.page.Begin(pdf.Sheet{Top: top, Bottom: f.page.PreparedBy("Prepared by")})
		f.page.Row(pdf.Box{Label: "2. To (Name and Position)", Text: m.To})
		f.page.Row(pdf.Box{Label: "3. From (Name and Position)", Text: m.From})
		f.page.Row(
			pdf.Box{Label: "4. Subject", Text: m.Subject, Share: 5},
			pdf.Box{Label: "5. Date", Text: f.formatDate(m.At)},
			pdf.Box{Label: "6. Time", Text: f.formatClock(m.At), Share: 0.7})
		f.page.FillPage(pdf.Box{Label: "7. Message", Text: m.Text}, 2*signatureHeight+replyHeight)
		f.page.Row(
			pdf.Box{Label: "8. Approved by (Name and Position)", Text: m.ApprovedBy, MinHeight: signatureHeight},
			pdf.Box{Label: "Signature"})
		f.page.FillPage(pdf.Box{Label: "9. Reply", Text: m.Reply}, signatureHeight)
		f.page.Row(
			pdf.Box{Label: "10. Replied by (Name and Position)", Text: m.RepliedBy, Share: 2.9, MinHeight: signatureHeight},
			pdf.Box{Label: "Signature", Share: 1.5},
			pdf.Box{Label: "Date/Time", Text: f.formatTime(m.RepliedAt)})
	}
	return nil
}

// activityLog is ICS 214, for the EOC as one unit.
func (f *formWriter) activityLog(p eventdata.Period) {
	f.beginPeriod(p, 8, "")
	o := organizationOf(p)
	unit, positionText := "", ""
	if p.Callout != nil {
		unit, positionText = "Emergency Operations Center", paragraphs(o.heads[director].title, f.headOf(o, director))
	}
	f.page.Row(
		pdf.Box{Label: "3. Name", Text: unit},
		pdf.Box{Label: "4. ICS Position", Text: positionText},
		pdf.Box{Label: "5. Home Agency (and Unit)", Text: f.Config.Name})

	var staff []string
	for _, s := range o.filledPositions() {
		staff = append(staff, s.holders...)
	}
	var assigned, log [][]string
	staff = append(staff, p.Present()...)
	for i, id := range staff {
		if !slices.Contains(staff[:i], id) {
			assigned = append(assigned, []string{f.Person(id).Name, o.titlesOf(id), f.Person(id).Agency})
		}
	}
	f.page.Table(pdf.Table{
		Title:   "6. Resources Assigned",
		Columns: []pdf.Column{{Title: "Name"}, {Title: "ICS Position"}, {Title: "Home Agency (and Unit)"}},
		Rows:    assigned,
		MinRows: 4,
	})
	for _, item := range f.Timeline {
		if p.Covers(item.At) {
			log = append(log, []string{f.formatTime(item.At), item.TextWithActor()})
		}
	}
	f.page.Table(pdf.Table{
		Title:   "7. Activity Log",
		Columns: []pdf.Column{{Title: "Date/Time"}, {Title: "Notable Activities", Share: 5.6}},
		Rows:    log,
		Fill:    true,
	})
}

// attendees is who usually comes to each meeting of the planning cycle.
var attendees = map[string]string{
	"Objectives meeting":  "Director, Planning Section Chief",
	"Tactics meeting":     "Operations, Planning and Logistics Section Chiefs, Safety Officer",
	"Operations briefing": "Command and General Staff, and the incoming shift",
}

// meetings is ICS 230.
func (f *formWriter) meetings(p eventdata.Period) {
	period := f.periodBox(3, p)
	period.Share = 2.6
	f.page.Begin(pdf.Sheet{
		Top: []pdf.Box{
			{Label: "1. Incident Name", Text: f.Name, Share: 2.4}, {Label: "2. Date", Text: f.formatDate(p.Start), Share: 0.8}, period,
		},
		Bottom: f.preparedBy(5),
	})
	var rows [][]string
	for _, meeting := range p.Meetings {
		place := locationAt(p.Callout, meeting.At)
		if meeting.At.After(p.End) {
			place = "Not held: the period ended first"
		}
		rows = append(rows, []string{
			f.formatTime(meeting.At), meeting.Name, meeting.Purpose, cmp.Or(attendees[meeting.Name], "Command and General Staff"), place,
		})
	}
	f.page.Table(pdf.Table{
		Title: "4. Meeting Schedule",
		Columns: []pdf.Column{
			{Title: "Date/Time"}, {Title: "Meeting", Share: 1.25}, {Title: "Purpose", Share: 1.5},
			{Title: "Attendees", Share: 1.5}, {Title: "Location", Share: 1.3},
		},
		Rows: rows,
		Fill: true,
	})
}

// locationAt returns where the EOC sat at a moment. Moving it checks everybody out, so the visits tell.
func locationAt(callout *eoc.Callout, moment time.Time) string {
	for _, visit := range callout.Visits {
		if !visit.In.After(moment) && visit.Out.After(moment) {
			return visit.Location
		}
	}
	return callout.Location
}
