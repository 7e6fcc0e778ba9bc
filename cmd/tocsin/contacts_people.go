package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/web/api"
)

func peopleCommands() []*cobra.Command {
	return []*cobra.Command{
		findPeopleCommand(),
		reachCommand(),
		local("export-person ID", "Write what is held about one person, as JSON", cobra.ExactArgs(1), exportPerson),
		erasePersonCommand(),
		local("scrub", "Rewrite the database so that nothing erased is left in it; alerts wait meanwhile", cobra.NoArgs,
			func(c localCmd) error { return c.people().Scrub(c.Context(), c.by) }),
		remote("evacuation-help ALERT", "List who needs help to evacuate, for responders", cobra.ExactArgs(1), listEvacuees),
	}
}

func (c localCmd) people() *staffview.Service {
	queue := outbox.New(outbox.Config{DB: c.db, Clock: clock.System{}, Log: commandLogger(c.Command)})
	return &staffview.Service{DB: c.db, Clock: clock.System{}, Outbox: queue, Settings: c.config}
}

func (c localCmd) writeJSON(value any) error {
	encoder := json.NewEncoder(c.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func findPeopleCommand() *cobra.Command {
	var search directory.Search
	cmd := local("find TEXT", "Find people by name, id, phone or email", cobra.MinimumNArgs(1), func(c localCmd) error {
		search.Text = strings.Join(c.args, " ")
		page, err := c.people().Search(c.by, search)
		if err != nil {
			return err
		}
		if len(page.People) == 0 {
			return errors.New("nobody matches: try fewer letters, or --former for those who have left")
		}
		var rows [][]string
		for _, p := range page.People {
			if p.Former {
				p.Name += " (left)"
			}
			phones, emails := strings.Join(p.Phones, "; "), strings.Join(p.Emails, "; ")
			rows = append(rows, []string{p.ID, p.Name, phones, emails, strings.Join(p.Zones, "; ")})
		}
		out := printerFor(c.Command)
		out.table([]string{"ID", "NAME", "PHONES", "EMAILS", "ZONES"}, rows)
		if page.Next != "" {
			out.line("There are more: narrow the search.")
		}
		return nil
	})
	cmd.Flags().BoolVar(&search.Former, "former", false, "also find those who have left the roster")
	return cmd
}

func reachCommand() *cobra.Command {
	var query staffview.ReachQuery
	var asJSON bool
	cmd := local("unreachable", "Report by zone and group who cannot be reached, and why", cobra.NoArgs, func(c localCmd) error {
		report, err := c.people().Reach(c.by, query)
		switch {
		case err != nil:
			return err
		case asJSON:
			return c.writeJSON(report)
		}
		printReach(printerFor(c.Command), report)
		return nil
	})
	cmd.Flags().StringVar(&query.Zone, "zone", "", "only this `ZONE` and those inside it")
	cmd.Flags().StringVar(&query.Group, "group", "", "only this `GROUP`")
	cmd.Flags().BoolVar(&query.IncludePartlyReachable, "partly", false,
		"also list those with a marked address and another that works")
	cmd.Flags().StringVar(&query.After, "after", "", "list those who come after this `ID`")
	cmd.Flags().IntVar(&query.Limit, "limit", 100, "list at most this many people, up to 1000")
	cmd.Flags().BoolVar(&asJSON, "json", false, "write JSON")
	return cmd
}

func printReach(out printer, report staffview.ReachReport) {
	out.line("%d of %s cannot be reached. %d more have an address that does not work.",
		report.All.Unreachable, plural(report.All.People, "person", "people"), report.All.Partly)
	printReachTallies(out, "ZONE", report.Zones)
	printReachTallies(out, "GROUP", report.Groups)
	var rows [][]string
	for _, p := range report.People {
		var why []string
		for _, mark := range p.Marks {
			why = append(why, mark.Address+" "+strings.ReplaceAll(string(mark.Reason), "_", " "))
		}
		rows = append(rows, []string{p.ID, p.Name, strings.Join(p.Zones, "; "), cmp.Or(strings.Join(why, "; "), "no address")})
	}
	if len(rows) > 0 {
		out.line("")
		out.table([]string{"ID", "NAME", "ZONES", "WHY"}, rows)
	}
	if report.Next != "" {
		out.line("There are more: add --after %s", report.Next)
	}
}

func printReachTallies(out printer, what string, tallies []staffview.ReachTally) {
	var rows [][]string
	for _, t := range tallies {
		row := []string{cmp.Or(t.Name, "(none)")}
		for _, n := range []int{t.People, t.Unreachable, t.NoAddress, t.OptedOut, t.DeadNumber, t.NotMobile, t.Bounced, t.Partly} {
			row = append(row, strconv.Itoa(n))
		}
		rows = append(rows, row)
	}
	if len(rows) > 0 {
		out.line("")
		out.table([]string{what, "PEOPLE", "UNREACHABLE", "NO ADDRESS", "OPTED OUT", "DEAD", "NOT MOBILE", "BOUNCED", "PARTLY"}, rows)
	}
}

func exportPerson(c localCmd) error {
	export, err := c.people().Export(c.Context(), c.by, c.args[0])
	if err != nil {
		return err
	}
	return c.writeJSON(export)
}

func erasePersonCommand() *cobra.Command {
	var yes bool
	cmd := local("erase ID", "Erase one person for good", cobra.ExactArgs(1), func(c localCmd) error {
		service := c.people()
		person, err := service.Get(c.by, c.args[0])
		if err != nil {
			return err
		}
		question := fmt.Sprintf("Erase %s %s? It cannot be undone.", person.ID, person.Name)
		if !yes && (!interactive() || !c.confirmed(question)) {
			return errors.New("nothing was erased: answer yes at a terminal, or add --yes")
		}
		erased, err := service.Erase(c.Context(), c.by, person.ID)
		if err != nil {
			return err
		}
		out := printerFor(c.Command)
		out.line("Erased. If they are still in your registrar's file, the next import adds them again.")
		if !erased.Scrubbed {
			out.line("Stray copies may be left in the database's unused space: run `tocsin contacts scrub` at a quiet hour.")
		}
		return nil
	})
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask")
	return cmd
}

func listEvacuees(c remoteCmd) error {
	list, err := get[api.EvacueeList](c, "/alerts/"+url.PathEscape(c.args[0])+"/evacuation-help")
	if err != nil {
		return err
	}
	var rows [][]string
	for _, p := range list.People {
		where, answered := strings.Join(p.Zones, "; "), "no"
		if !p.InZone {
			where = strings.TrimSpace(where + " (nearby)")
		}
		if p.Answered {
			answered = "yes"
		}
		rows = append(rows, []string{p.Name, where, strings.Join(p.Phones, "; "), answered, p.Note})
	}
	c.table([]string{"WHO", "WHERE", "PHONES", "ANSWERED", "NOTE"}, rows)
	return nil
}
