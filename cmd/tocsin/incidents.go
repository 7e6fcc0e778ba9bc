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
		clerical("show ID", "Show an incident's timeline", cobra.ExactArgs(1), showIncident),
		amending("rename ID", "Change an incident's name or number", nil, func(o *incidents.Renaming, f *pflag.FlagSet) {
			f.StringVar(&o.Name, "name", "", "its new `NAME`")
			f.StringVar(&o.Number, "number", "", "its new `NUMBER`, such as a police case number")
		}),
		amending("log ID TEXT", "Add to an incident's log", func(o *incidents.LogNote) *string { return &o.Text }, nil),
		amending("message ID TEXT --to NAME --subject TEXT", "Record an ICS 213 general message",
			func(o *incidents.NewGeneralMessage) *string { return &o.Text },
			func(o *incidents.NewGeneralMessage, f *pflag.FlagSet) {
				f.StringVar(&o.To, "to", "", "the `NAME` and position of whom it is for")
				f.StringVar(&o.From, "from", "", "the `NAME` and position of whom it is from (default you)")
				f.StringVar(&o.Subject, "subject", "", "its subject, as `TEXT`")
				f.StringVar(&o.ApprovedBy, "approved-by", "", "the `NAME` and position of who approved it")
			}),
		amending("reply ID TEXT --message NUMBER", "Record the reply to a general message",
			func(o *incidents.GeneralReply) *string { return &o.Text },
			func(o *incidents.GeneralReply, f *pflag.FlagSet) {
				f.IntVar(&o.Message, "message", 0, "the message's `NUMBER`")
				f.StringVar(&o.From, "from", "", "the `NAME` and position of who replied (default you)")
			}),
		amending("move-in ID", "Move an alert or callout into an incident", nil, func(o *incidents.Refiling, f *pflag.FlagSet) {
			f.StringVar(&o.Alert, "alert", "", "the alert's `ID`")
			f.StringVar(&o.Callout, "callout", "", "the callout's `ID`")
		}),
		amending("close ID", "Close an incident", nil, func(o *incidents.Closure, f *pflag.FlagSet) {
			f.StringVar(&o.Summary, "summary", "", "what happened, as `TEXT` for the after-action report")
		}))
}

// amending returns a command that gives an incident an order. words, if set, is the field for a second argument.
func amending[Order incidents.Order](
	use, short string, words func(*Order) *string, flags func(*Order, *pflag.FlagSet),
) *cobra.Command {
	var order Order
	args := 1
	if words != nil {
		args++
	}
	cmd := clerical(use, short, cobra.ExactArgs(args), func(c clerk) error {
		id, err := c.incidentID()
		if err != nil {
			return err
		}
		if words != nil {
			*words(&order) = c.args[1]
		}
		if _, err := c.records.Incidents.Do(c.Context(), auth.Caller{Actor: c.by}, id, order); err != nil {
			return err
		}
		d, err := c.records.Dossier(c.Context(), c.by, id.Subject())
		if err == nil && len(d.Timeline) > 0 {
			c.line("%s %s: %s", d.Number, d.Name, d.Timeline[len(d.Timeline)-1].Text)
		}
		return err
	})
	if flags != nil {
		flags(&order, cmd.Flags())
	}
	return cmd
}

func (c clerk) incidentID() (incidents.ID, error) {
	id, err := strconv.ParseInt(strings.TrimPrefix(c.args[0], "incident/"), 10, 64)
	if err != nil {
		return 0, misuse{fmt.Errorf("%q is not an incident's id: take it from `tocsin records incident list`", c.args[0])}
	}
	return incidents.ID(id), nil
}

func (c clerk) stamp(t time.Time) string { return pdf.Stamp(t, c.config.Location) }

func listIncidentsCommand() *cobra.Command {
	var most uint16
	cmd := clerical("list", "List the incidents, the open ones first", cobra.NoArgs, func(c clerk) error {
		all, err := c.records.Incidents.List(c.Context(), int(most))
		if err == nil && len(all) == 0 {
			c.line("There has been no incident. One opens by itself with a live alert or a callout.")
		} else if err == nil {
			c.incidents(all...)
		}
		return err
	})
	cmd.Flags().Uint16Var(&most, "limit", 50, "how `MANY` to list")
	return cmd
}

func (c clerk) incidents(all ...incidents.Incident) {
	var rows [][]string
	for _, i := range all {
		rows = append(rows, []string{fmt.Sprint(i.ID), i.Number, c.stamp(i.OpenedAt), cmp.Or(c.stamp(i.ClosedAt), "open"), i.Name})
	}
	c.table([]string{"ID", "NUMBER", "OPENED", "CLOSED", "NAME"}, rows)
}

func openIncidentCommand() *cobra.Command {
	var request incidents.NewIncident
	cmd := clerical("open NAME", "Open an incident by hand", cobra.ExactArgs(1), func(c clerk) error {
		request.Name = c.args[0]
		incident, err := c.records.Incidents.Start(c.Context(), auth.Caller{Actor: c.by}, request)
		if err == nil {
			c.incidents(incident)
		}
		return err
	})
	cmd.Flags().StringVar(&request.Zone, "zone", "", "the `ZONE` where it is")
	return cmd
}

func showIncident(c clerk) error {
	id, err := c.incidentID()
	if err != nil {
		return err
	}
	d, err := c.records.Dossier(c.Context(), c.by, id.Subject())
	if err != nil {
		return err
	}
	c.line("%s %s (%s to %s)", d.Number, d.Name, c.stamp(d.Began), cmp.Or(c.stamp(d.Ended), "now"))
	for _, happening := range d.Timeline {
		c.line("%s  %s", c.stamp(happening.At), happening.Signed())
	}
	return nil
}
