package main

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/web/api"
)

func followUpCommands() []*cobra.Command {
	return []*cobra.Command{
		remote("list", "List what is in force, then recent alerts", cobra.NoArgs, listAlerts),
		statusCommand(),
		updateCommand(),
		actCommand("release", "Give the All Clear", "Give the ALL CLEAR for this?"),
		actCommand("retract", "Say that an alert was false", ""), // one step: every second counts
		actCommand("resend", "Resend to those who have not answered", ""),
		onAlert("unanswered", "List who has not answered", listUnanswered),
		onAlert("replies", "List an alert's replies, requests for help first", func(d desk, path string) error {
			return printReplies(d, path+"/replies")
		}),
	}
}

// onAlert returns a command about one alert. Its id may be left out when only one action is in force.
func onAlert(name, short string, do func(d desk, path string) error) *cobra.Command {
	return remote(name+" [ID]", short, cobra.MaximumNArgs(1), func(d desk) error {
		if len(d.args) == 1 {
			return do(d, "/alerts/"+url.PathEscape(d.args[0]))
		}
		list, err := get[api.AlertList](d, "/alerts?limit=1")
		if err != nil {
			return err
		}
		var standing []string
		for _, alert := range list.Alerts {
			if len(alert.InForce) > 0 {
				standing = append(standing, alert.ID)
			}
		}
		switch len(standing) {
		case 0:
			return errors.New("no action is in force: name an alert by its id, from `tocsin alert list`")
		case 1:
			return do(d, "/alerts/"+standing[0])
		default:
			return fmt.Errorf("alerts %s are in force: name one by its id", strings.Join(standing, " and "))
		}
	})
}

func actCommand(act, short, question string) *cobra.Command {
	var yes, watch bool
	cmd := onAlert(act, short, func(d desk, path string) error {
		if question != "" && attended() && !yes {
			status, err := get[api.AlertStatus](d, path)
			if err != nil {
				return err
			}
			d.line("  %s", status.Text)
			if err := d.confirm(question); err != nil {
				return err
			}
		}
		sent, err := post[api.Sent](d, path+"/"+act, api.Empty{})
		if err != nil {
			return err
		}
		return d.report(sent, watch)
	})
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "do it without asking")
	cmd.Flags().BoolVar(&watch, "watch", false, "show progress until sending ends, even from a script")
	return cmd
}

func updateCommand() *cobra.Command {
	var request api.UpdateRequest
	var spanish string
	cmd := onAlert("update", "Send news about an alert", func(d desk, path string) error {
		request.Translations = inSpanish(spanish)
		sent, err := post[api.Sent](d, path+"/updates", request)
		if err != nil {
			return err
		}
		return d.report(sent, false)
	})
	cmd.Flags().StringVar(&request.Detail, "detail", "", "the news, as `TEXT`")
	cmd.Flags().StringVar(&spanish, "detail-es", "", "the same `TEXT` in Spanish")
	cmd.Flags().StringSliceVar(&request.Channels, "channel", nil, "use only this `CHANNEL`: sms, email, pa or voice")
	cmd.Flags().StringVar(&request.Override, "override", "", "a `REASON` to go past 27/9/3")
	require(cmd, "detail")
	return cmd
}

func listAlerts(d desk) error {
	list, err := get[api.AlertList](d, "/alerts?limit=20")
	if err != nil {
		return err
	}
	var rows [][]string
	for _, a := range list.Alerts {
		rows = append(rows, []string{a.ID, string(a.State), when(a.IssuedAt), a.IssuedBy, a.Text})
	}
	d.table([]string{"ID", "STATE", "ISSUED", "BY", "TEXT"}, rows)
	return nil
}

func listUnanswered(d desk, path string) error {
	var rows [][]string
	for cursor := ""; ; {
		page, err := get[api.PersonList](d, path+"/unanswered?limit=1000&cursor="+cursor)
		if err != nil {
			return err
		}
		for _, p := range page.People {
			rows = append(rows, []string{p.ID, p.Name, strings.Join(p.Zones, " "), strings.Join(append(p.Phones, p.Emails...), " ")})
		}
		if cursor = page.Next; cursor == "" {
			d.table([]string{"ID", "NAME", "ZONES", "REACHED AT"}, rows)
			return nil
		}
	}
}
