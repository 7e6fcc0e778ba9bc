package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/protocols"
)

const drillYearUsage = "the calendar `YEAR` in which the site's year starts (default: the current one)"

func drillStatusCommand() *cobra.Command {
	var year int
	var asJSON bool
	cmd := local("status", "Show each site's requirements as met, planned, due or overdue", cobra.NoArgs, func(c localCmd) error {
		service := &drills.Service{DB: c.db, Clock: clock.System{}, Config: c.config}
		compliance, err := service.Compliance(c.Context(), c.by, year)
		if err != nil {
			return err
		}
		if asJSON {
			encoder := json.NewEncoder(c.OutOrStdout())
			encoder.SetIndent("", "  ")
			return encoder.Encode(compliance)
		}
		open, err := corrective.Open(c.db)
		out := printerFor(c.Command)
		printCompliance(out, compliance)
		if len(open) > 0 {
			out.line("")
			printCorrections(out, open, time.Now().In(c.config.Location))
		}
		return err
	})
	cmd.Flags().IntVar(&year, "year", 0, drillYearUsage)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printCompliance(out printer, c drills.Compliance) {
	for _, site := range c.Sites {
		out.line("%s, %s", site.Name, c.Name)
		var rows [][]string
		for _, r := range site.Requirements {
			var missed []string
			for _, period := range r.Periods {
				if period.Status == protocols.Overdue && period != r.RequirementPeriod {
					missed = append(missed, formatDate(period.DueBy))
				}
			}
			rows = append(rows, []string{r.Title, r.Cadence, string(r.Status), strconv.Itoa(r.Held), strconv.Itoa(r.Planned),
				formatDate(r.DueBy), strings.Join(missed, " ")})
		}
		out.table([]string{"REQUIREMENT", "NEEDS", "STATUS", "HELD", "PLANNED", "BY", "ALSO MISSED"}, rows)
		out.line("")
	}
	out.line("Records begin on %s. Enter earlier drills with `tocsin drills record`.", c.RecordsFrom.Format("01/02/2006"))
}

func formatDate(date string) string { return corrective.Date(date).Time().Format("01/02/2006") }

// siteTime formats a drill's time in the site's time zone, whatever the reader's is.
func siteTime(t time.Time) string { return t.Format("Mon 01/02/2006 15:04") }

func drillListCommand() *cobra.Command {
	var year int
	cmd := remote("list", "List a year's drills", cobra.NoArgs, func(c remoteCmd) error {
		list, err := get[api.DrillList](c, "/drills?year="+strconv.Itoa(year))
		if err != nil {
			return err
		}
		var rows [][]string
		for _, drill := range list.Drills {
			rows = append(rows, []string{
				fmt.Sprint(drill.ID), siteTime(drill.At()), string(drill.State), drill.Name(), drillPlace(drill), drillTags(drill),
			})
		}
		if len(rows) > 0 {
			c.table([]string{"ID", "WHEN", "STATE", "DRILL", "WHERE", ""}, rows)
		}
		c.line("%s in %s. For the next year, add --year %d.", plural(len(rows), "drill", "drills"), list.Name, list.Year+1)
		return nil
	})
	cmd.Flags().IntVar(&year, "year", 0, drillYearUsage)
	return cmd
}

func drillPlace(drill drills.Drill) string {
	return cmp.Or(strings.Join(drill.Places, ", "), "every site")
}

func drillTags(drill drills.Drill) string {
	tags := []string{"unannounced"}
	if drill.Announced {
		tags[0] = "announced"
	}
	add := func(set bool, tag string) {
		if set {
			tags = append(tags, tag)
		}
	}
	add(drill.Outdoor, "outdoor")
	add(drill.WithPolice, "with police")
	add(drill.Publicized, "publicized")
	add(drill.Unattended, "unattended")
	add(drill.Recurring != 0, "recurring")
	return strings.Join(tags, ", ")
}

func showDrill(c remoteCmd) error {
	page, err := get[drills.DrillPage](c, drillPath(c, ""))
	if err != nil {
		return err
	}
	printDrill(c.printer, page.Drill)
	if page.Cron != "" {
		c.line("Schedule: %s", page.Cron)
	}
	if len(page.Actions) > 0 {
		printCorrections(c.printer, page.Actions, time.Now())
	}
	return nil
}

func printDrill(out printer, drill drills.Drill) {
	out.line("Drill %d is %s: %s, %s, %s (%s).",
		drill.ID, drill.State, drill.Name(), drillPlace(drill), siteTime(drill.At()), drillTags(drill))
	for _, text := range []string{drill.Description, drill.Reason} {
		if text != "" {
			out.line("%s", text)
		}
	}
	switch running := drill.State == drills.Running; {
	case running && drill.Alert != 0:
		out.line("End it with `tocsin alert release %d`.", drill.Alert)
	case running && drill.Callout != 0:
		out.line("It is callout %d. End it with `tocsin eoc close`.", drill.Callout)
	case running:
		out.line("Tocsin sends nothing for this kind. End it with `tocsin drills complete %d`.", drill.ID)
	case drill.Alert != 0:
		out.line("It ran as alert %d.", drill.Alert)
	case drill.Callout != 0:
		out.line("It ran as callout %d.", drill.Callout)
	}
	for _, record := range drill.Notes {
		out.line("Note by %s, %s: %s", record.By, siteTime(record.At), record.Text)
	}
}

func printCorrections(out printer, actions []corrective.Action, now time.Time) {
	var rows [][]string
	for _, action := range actions {
		state := "open"
		if action.Done {
			state = "done"
		} else if action.Overdue(now) {
			state = "overdue"
		}
		rows = append(rows,
			[]string{fmt.Sprint(action.ID), string(action.Subject), state, formatDate(string(action.Due)), action.Owner, action.Text})
	}
	out.table([]string{"ID", "FROM", "STATE", "BY", "OWNER", "CORRECTIVE ACTION"}, rows)
}
