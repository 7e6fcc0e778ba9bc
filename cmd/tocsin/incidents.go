package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/format/pdf"
)

func incidentsCommand() *cobra.Command {
	return group("incident", "List, name, add to and close incidents",
		listIncidentsCommand(), openIncidentCommand(),
		withRecords("show ID", "Show an incident's timeline", cobra.ExactArgs(1), showIncident),
		incidentOrder("rename ID", "Change an incident's name or number", nil, func(o *incidents.Renaming, f *pflag.FlagSet) {
			f.StringVar(&o.Name, "name", "", "its new `NAME`")
			f.StringVar(&o.Number, "number", "", "its new `NUMBER`, such as a police case number")
		}),
		incidentOrder("log ID TEXT", "Add to an incident's log", func(o *incidents.LogNote) *string { return &o.Text }, nil),
		incidentOrder("message ID TEXT --to NAME --subject TEXT", "Record an ICS 213 general message",
			func(o *incidents.NewGeneralMessage) *string { return &o.Text },
			func(o *incidents.NewGeneralMessage, f *pflag.FlagSet) {
				f.StringVar(&o.To, "to", "", "the `NAME` and position of whom it is for")
				f.StringVar(&o.From, "from", "", "the `NAME` and position of whom it is from (default you)")
				f.StringVar(&o.Subject, "subject", "", "its subject, as `TEXT`")
				f.StringVar(&o.ApprovedBy, "approved-by", "", "the `NAME` and position of who approved it")
			}),
		incidentOrder("reply ID TEXT --message NUMBER", "Record the reply to a general message",
			func(o *incidents.GeneralReply) *string { return &o.Text },
			func(o *incidents.GeneralReply, f *pflag.FlagSet) {
				f.IntVar(&o.Message, "message", 0, "the message's `NUMBER`")
				f.StringVar(&o.From, "from", "", "the `NAME` and position of who replied (default you)")
			}),
		incidentOrder("move-in ID", "Move an alert or callout into an incident", nil, func(o *incidents.Refiling, f *pflag.FlagSet) {
			f.StringVar(&o.Alert, "alert", "", "the alert's `ID`")
			f.StringVar(&o.Callout, "callout", "", "the callout's `ID`")
		}),
		incidentOrder("close ID", "Close an incident", nil, func(o *incidents.Closure, f *pflag.FlagSet) {
			f.StringVar(&o.Summary, "summary", "", "what happened, as `TEXT` for the after-action report")
		}))
}

// incidentOrder returns a command that gives an incident an order. textField, if set, receives a second argument.
func incidentOrder[Order incidents.Order](
	use, short string, textField func(*Order) *string, flags func(*Order, *pflag.FlagSet),
) *cobra.Command {
	var order Order
	args := 1
	if textField != nil {
		args++
	}
	cmd := withRecords(use, short, cobra.ExactArgs(args), func(c recordsCmd) error {
		id, err := c.incidentID()
		if err != nil {
			return err
		}
		if textField != nil {
			*textField(&order) = c.args[1]
		}
		if _, err := c.records.Incidents.Do(c.Context(), auth.Caller{Actor: c.by}, id, order); err != nil {
			return err
		}
		record, err := c.records.EventData(c.Context(), c.by, id.Subject())
		if err == nil && len(record.Timeline) > 0 {
			c.line("%s %s: %s", record.Number, record.Name, record.Timeline[len(record.Timeline)-1].Text)
		}
		return err
	})
	if flags != nil {
		flags(&order, cmd.Flags())
	}
	return cmd
}

func (c recordsCmd) incidentID() (incidents.ID, error) {
	id, err := strconv.ParseInt(strings.TrimPrefix(c.args[0], "incident/"), 10, 64)
	if err != nil {
		return 0, usageError{fmt.Errorf("%q is not an incident's id: take it from `tocsin records incident list`", c.args[0])}
	}
	return incidents.ID(id), nil
}

func (c recordsCmd) formatTime(t time.Time) string { return pdf.FormatTime(t, c.config.Location) }

func listIncidentsCommand() *cobra.Command {
	var limit uint16
	cmd := withRecords("list", "List the incidents, the open ones first", cobra.NoArgs, func(c recordsCmd) error {
		all, err := c.records.Incidents.List(c.Context(), int(limit))
		if err == nil && len(all) == 0 {
			c.line("There has been no incident. One opens by itself with a live alert or a callout.")
		} else if err == nil {
			c.printIncidents(all...)
		}
		return err
	})
	cmd.Flags().Uint16Var(&limit, "limit", 50, "how `MANY` to list")
	return cmd
}

func (c recordsCmd) printIncidents(all ...incidents.Incident) {
	var rows [][]string
	for _, i := range all {
		rows = append(rows, []string{
			fmt.Sprint(i.ID), i.Number, c.formatTime(i.OpenedAt), cmp.Or(c.formatTime(i.ClosedAt), "open"), i.Name,
		})
	}
	c.table([]string{"ID", "NUMBER", "OPENED", "CLOSED", "NAME"}, rows)
}

func openIncidentCommand() *cobra.Command {
	var request incidents.NewIncident
	cmd := withRecords("open NAME", "Open an incident by hand", cobra.ExactArgs(1), func(c recordsCmd) error {
		request.Name = c.args[0]
		incident, err := c.records.Incidents.Start(c.Context(), auth.Caller{Actor: c.by}, request)
		if err == nil {
			c.printIncidents(incident)
		}
		return err
	})
	cmd.Flags().StringVar(&request.Zone, "zone", "", "the `ZONE` where it is")
	return cmd
}

func showIncident(c recordsCmd) error {
	id, err := c.incidentID()
	if err != nil {
		return err
	}
	record, err := c.records.EventData(c.Context(), c.by, id.Subject())
	if err != nil {
		return err
	}
	c.line("%s %s (%s to %s)", record.Number, record.Name, c.formatTime(record.Began), cmp.Or(c.formatTime(record.Ended), "now"))
	for _, event := range record.Timeline {
		c.line("%s  %s", c.formatTime(event.At), event.TextWithActor())
	}
	return nil
}
