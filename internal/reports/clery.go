package reports

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
	"github.com/tocsin/tocsin/protocols"
)

// CleryLog prints a calendar year's tests, with what 34 CFR 668.46(g) says to keep of each.
func (s *Service) CleryLog(ctx context.Context, by auth.Actor, year int, signer Signer) (File, error) {
	if err := s.catchUp(ctx); err != nil {
		return File{}, err
	}
	held, err := s.drillsHeldIn(year)
	if err != nil {
		return File{}, err
	}
	p, err := s.newPrintJob(by, signer)
	if err != nil {
		return File{}, err
	}
	return p.cleryLog(year, held)
}

// drillsHeldIn returns a year's drills, except those that were only planned, or were canceled, missed or void.
func (s *Service) drillsHeldIn(year int) ([]drills.Drill, error) {
	from, until, err := s.yearBounds(year)
	if err != nil {
		return nil, err
	}
	all, err := drills.Between(s.DB, from, until)
	return slices.DeleteFunc(all, func(d drills.Drill) bool { return !d.Counts() }), err
}

func (p printJob) cleryLog(year int, held []drills.Drill) (File, error) {
	return pdfFile(fmt.Sprint("clery-test-log-", year), func(w io.Writer) error {
		options := p.options
		options.Title, options.Landscape = "CLERY ACT LOG OF EMERGENCY TESTS", true
		page := pdf.New(options)
		page.Begin(pdf.Sheet{Bottom: page.PreparedBy("Prepared by"), Top: []pdf.Box{
			{Label: "Institution", Text: p.Config.Name, Share: 2},
			{Label: "Calendar Year", Text: fmt.Sprint(year)},
			{Label: "Kept Under", Text: "34 CFR 668.46(g). Real events do not count as tests.", Share: 3},
		}})
		page.Gap()
		page.Table(p.testsBySite(held))
		page.Gap()
		page.Table(p.tests(held))
		return page.Finish(w)
	})
}

func (p printJob) testsBySite(held []drills.Drill) pdf.Table {
	table := pdf.Table{Columns: []pdf.Column{
		{Title: "Site", Share: 2}, {Title: "Tests", Number: true}, {Title: "Announced", Number: true},
		{Title: "Unannounced", Number: true}, {Title: "Procedures Publicized", Share: 3},
	}}
	for _, site := range p.Config.Tree.All() {
		if site.Parent != "" {
			continue
		}
		var tests, announced int
		var publicized []string
		for _, drill := range held {
			if !drill.AppliesTo(site.ID) {
				continue
			}
			if drill.Publicized || drill.Kind == protocols.Publicizing {
				publicized = append(publicized, drill.At().In(p.Config.Location).Format("01/02/2006"))
			}
			if drill.Kind.IsTest() {
				tests++
			}
			if drill.Kind.IsTest() && drill.Announced {
				announced++
			}
		}
		table.Rows = append(table.Rows, []string{
			site.Name, fmt.Sprint(tests), fmt.Sprint(announced), fmt.Sprint(tests - announced),
			cmp.Or(strings.Join(slices.Compact(publicized), ", "), "None recorded"),
		})
	}
	return table
}

func (p printJob) tests(held []drills.Drill) pdf.Table {
	table := pdf.Table{Title: "Tests", Fill: true, Columns: []pdf.Column{
		{Title: "Date/Time Began"}, {Title: "Date/Time Ended"}, {Title: "Test", Share: 1.5}, {Title: "Where", Share: 1.2},
		{Title: "Description", Share: 2.8}, {Title: "Announced?", Share: 0.85}, {Title: "Drill", Share: 0.4, Number: true},
	}}
	for _, drill := range held {
		if !drill.Kind.IsTest() {
			continue
		}
		announced := "Unannounced"
		if drill.Announced {
			announced = "Announced"
		}
		description := cmp.Or(drill.Description, drill.Kind.Title()+".")
		if features := eventdata.DrillFeatures(drill); len(features) > 0 {
			description += " (" + strings.Join(features, "; ") + ")"
		}
		table.Rows = append(table.Rows, []string{
			pdf.FormatTime(drill.StartedAt, p.Config.Location), pdf.FormatTime(drill.EndedAt, p.Config.Location), drill.Title,
			cmp.Or(strings.Join(drill.Places, ", "), "Every site"), description, announced, fmt.Sprint(drill.ID),
		})
	}
	return table
}
