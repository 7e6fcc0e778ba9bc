package ics

import (
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/pdf"
)

// briefing is ICS 201, on its four standard pages or as many more as it needs.
func (f *formWriter) briefing() error {
	f.page.Begin(pdf.Sheet{
		Top: []pdf.Box{
			{Label: "1. Incident Name", Text: f.Name, Share: 2},
			{Label: "2. Incident Number", Text: f.Number},
			{Label: "3. Date/Time Initiated", Text: f.formatTime(f.Began)},
		},
		Bottom: f.preparedBy(6),
	})
	f.page.Row(pdf.Box{Label: "4. Map/Sketch", Text: f.area(), MinHeight: 290})
	f.page.FillPage(pdf.Box{Label: "5. Situation Summary and Health and Safety Briefing", Text: f.situation()}, 0)

	f.page.NewPage()
	periods := f.Periods()
	var objectives []string
	var actions [][]string
	for _, p := range periods {
		if p.Objectives != "" {
			objectives = append(objectives, fmt.Sprintf("Period %d: %s", p.Number, p.Objectives))
		}
	}
	for _, item := range f.Timeline {
		if !item.Routine {
			actions = append(actions, []string{f.formatTime(item.At), item.TextWithActor()})
		}
	}
	f.page.Row(pdf.Box{Label: "7. Current and Planned Objectives", Text: paragraphs(objectives...), MinHeight: 90})
	f.page.Table(pdf.Table{
		Title:   "8. Current and Planned Actions, Strategies, and Tactics",
		Columns: []pdf.Column{{Title: "Time"}, {Title: "Actions", Share: 5.6}},
		Rows:    actions,
		Fill:    true,
	})

	f.page.NewPage()
	f.page.OrgChart("9. Current Organization", f.tree(periods[len(periods)-1]))

	f.page.NewPage()
	f.page.Table(pdf.Table{
		Title: "10. Resource Summary",
		Columns: []pdf.Column{
			{Title: "Resource"}, {Title: "Resource Identifier", Share: 1.2}, {Title: "Date/Time Ordered"},
			{Title: "ETA"}, {Title: "Arrived"}, {Title: "Notes", Share: 1.4},
		},
		Rows: f.resources(),
		Fill: true,
	})
	return nil
}

// area names the places to sketch.
func (f *formWriter) area() string {
	var lines []string
	for _, alert := range f.Alerts {
		lines = append(lines, alert.Title())
	}
	for _, callout := range f.Callouts {
		lines = append(lines, "EOC: "+callout.Location)
		for _, request := range callout.Aid {
			lines = append(lines, "Staging: "+request.Staging)
		}
	}
	var distinct []string
	seen := make(map[string]bool)
	for _, line := range lines {
		if !seen[line] {
			distinct, seen[line] = append(distinct, line), true
		}
	}
	return strings.Join(distinct, "; ")
}

func (f *formWriter) situation() string {
	lines := []string{f.Summary}
	for _, alert := range f.Alerts {
		status := "in force"
		if alert.State != alerts.Active {
			status = fmt.Sprintf("%s %s", alert.State, f.formatTime(alert.EndedAt))
		} else if alert.Advisory() {
			status = "advisory"
		}
		lines = append(lines, fmt.Sprintf("• Alert %d, %s (%s): %s", alert.ID, f.formatTime(alert.IssuedAt), status, alert.Text))
	}
	var waiting int
	requests := f.RequestsForHelp()
	for _, request := range requests {
		if request.Waiting() {
			waiting++
		}
	}
	if len(requests) > 0 {
		lines = append(lines, fmt.Sprintf("• Requests for help: %d, of which %d not marked handled.", len(requests), waiting))
	}
	for _, callout := range f.Callouts {
		lines = append(lines,
			fmt.Sprintf("• EOC called out %s, level %s: %s", f.formatTime(callout.StartedAt), callout.Level, callout.Reason))
		for _, proclamation := range callout.Proclamations {
			lines = append(lines, fmt.Sprintf("• State of emergency proclaimed %s: %s", f.formatTime(proclamation.At), proclamation.Text))
		}
	}
	var latest string
	for _, item := range f.Timeline {
		if item.Event == "callout.briefed" || item.Event == "callout.transferred" {
			latest = fmt.Sprintf("• %s, %s", f.formatTime(item.At), item.Text)
		}
	}
	return paragraphs(append(lines, latest)...)
}

func (f *formWriter) resources() (rows [][]string) {
	for _, callout := range f.Callouts {
		for _, request := range callout.Aid {
			rows = append(rows, f.aid(request)...)
		}
	}
	return rows
}

// aid gives a row for each commitment, and one for whatever was never committed.
func (f *formWriter) aid(request *eoc.AidRequest) (rows [][]string) {
	notes := fmt.Sprintf("Mode %s. Staging: %s.", request.Mode, request.Staging)
	if request.Search == nil {
		notes += " Request ended."
	}
	mission, ordered, short := "Mission "+request.Mission, f.formatTime(request.RequestedAt), request.Quantity
	for _, c := range request.Commitments {
		short -= c.Quantity
		rows = append(rows, []string{
			fmt.Sprintf("%s (%d)", request.Kind, c.Quantity), c.Agency + "\n" + mission,
			ordered, f.formatTime(c.ETA), f.formatTime(c.ArrivedAt), notes,
		})
	}
	if short > 0 {
		rows = append(rows, []string{fmt.Sprintf("%s (%d)", request.Kind, short), mission, ordered, "", "", "Not committed. " + notes})
	}
	return rows
}
