package main

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/web/api"
)

func followUpCommands() []*cobra.Command {
	return []*cobra.Command{
		remote("list", "List what is in force, then recent alerts", cobra.NoArgs, listAlerts),
		statusCommand(),
		updateCommand(),
		releaseCommand(),
		followUpCommand("retract", "Say that an alert was false"), // one step: every second counts
		followUpCommand("resend", "Resend to those who have not answered"),
		onAlert("unanswered", "List who has not answered", listUnanswered),
		onAlert("replies", "List an alert's replies, requests for help first", func(c remoteCmd, path string) error {
			return printReplies(c, path+"/replies")
		}),
	}
}

// onAlert returns a command about one alert. Its id may be left out when only one action is in force.
func onAlert(name, short string, do func(c remoteCmd, path string) error) *cobra.Command {
	return remote(name+" [ID]", short, cobra.MaximumNArgs(1), func(c remoteCmd) error {
		if len(c.args) == 1 {
			return do(c, "/alerts/"+url.PathEscape(c.args[0]))
		}
		list, err := get[api.AlertList](c, "/alerts?limit=1")
		if err != nil {
			return err
		}
		var inForce []string
		for _, alert := range list.Alerts {
			if len(alert.InForce) > 0 {
				inForce = append(inForce, alert.ID)
			}
		}
		switch len(inForce) {
		case 0:
			return errors.New("no action is in force: name an alert by its id, from `tocsin alert list`")
		case 1:
			return do(c, "/alerts/"+inForce[0])
		default:
			return fmt.Errorf("alerts %s are in force: name one by its id", strings.Join(inForce, " and "))
		}
	})
}

func followUpCommand(verb, short string) *cobra.Command {
	var watch bool
	cmd := onAlert(verb, short, func(c remoteCmd, path string) error {
		sent, err := post[api.Sent](c, path+"/"+verb, api.Empty{})
		if err != nil {
			return err
		}
		return c.reportSent(sent, watch)
	})
	cmd.Flags().BoolP("yes", "y", false, "do it without asking")
	cmd.Flags().BoolVar(&watch, "watch", false, "show progress until sending ends, even from a script")
	return cmd
}

func releaseCommand() *cobra.Command {
	var request api.ReleaseRequest
	var preview, yes, watch bool
	cmd := onAlert("release", "Give the All Clear", func(c remoteCmd, path string) error {
		if request.Zones != nil && len(request.Zones) == 0 { // as from an unset variable, which must not release everything
			return usageError{errors.New("--zone is empty: name a zone, or leave the flag out to release them all")}
		}
		if preview || interactive() && !yes {
			shown, err := post[api.EndPreview](c, path+"/release/preview", request)
			if err != nil {
				return err
			}
			c.line("  %s", shown.Text)
			if shown.GuardianText != "" {
				c.line("To guardians: %s", shown.GuardianText)
			}
			printOutcomes(c.printer, shown.Outcomes)
			c.printWarnings(shown.Warnings)
			if preview {
				return nil
			}
			if err := c.confirm("Give this ALL CLEAR?"); err != nil {
				return err
			}
		}
		sent, err := post[api.Sent](c, path+"/release", request)
		if err != nil {
			return err
		}
		return c.reportSent(sent, watch)
	})
	cmd.Flags().StringSliceVar(&request.Zones, "zone", nil, "release only this zone, by `ID` or name; repeat it for several")
	cmd.Flags().BoolVar(&preview, "preview", false, "show what would be sent, and send nothing")
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "do it without asking")
	cmd.Flags().BoolVar(&watch, "watch", false, "show progress until sending ends, even from a script")
	return cmd
}

func updateCommand() *cobra.Command {
	var request api.UpdateRequest
	var spanish, spanishNote string
	cmd := onAlert("update", "Send news about an alert", func(c remoteCmd, path string) error {
		request.Translations, request.GuardianTranslations = spanishTranslation(spanish), spanishTranslation(spanishNote)
		sent, err := post[api.Sent](c, path+"/updates", request)
		if err != nil {
			return err
		}
		return c.reportSent(sent, false)
	})
	cmd.Flags().StringVar(&request.Detail, "detail", "", "the news, as `TEXT`")
	cmd.Flags().StringVar(&spanish, "detail-es", "", "the same `TEXT` in Spanish")
	cmd.Flags().StringSliceVar(&request.Channels, "channel", nil, "use only this `CHANNEL`: "+channels.List("or"))
	cmd.Flags().StringVar(&request.Override, "override", "", "a `REASON` to go past 27/9/3")
	addGuardiansFlag(cmd, &request.Guardians)
	cmd.Flags().StringVar(&request.GuardianNote, "guardian-note", "", "news for guardians, as `TEXT`")
	cmd.Flags().StringVar(&spanishNote, "guardian-note-es", "", "the same `TEXT` in Spanish")
	requireFlags(cmd, "detail")
	return cmd
}

func listAlerts(c remoteCmd) error {
	list, err := get[api.AlertList](c, "/alerts?limit=20")
	if err != nil {
		return err
	}
	var rows [][]string
	for _, a := range list.Alerts {
		rows = append(rows, []string{a.ID, string(a.State), dateTime(a.IssuedAt), a.IssuedBy, a.Text})
	}
	c.table([]string{"ID", "STATE", "ISSUED", "BY", "TEXT"}, rows)
	return nil
}

func listUnanswered(c remoteCmd, path string) error {
	var rows [][]string
	for cursor := ""; ; {
		page, err := get[api.PersonList](c, path+"/unanswered?limit=1000&cursor="+cursor)
		if err != nil {
			return err
		}
		for _, p := range page.People {
			rows = append(rows, []string{p.ID, p.Name, strings.Join(p.Zones, " "), strings.Join(append(p.Phones, p.Emails...), " ")})
		}
		if cursor = page.Next; cursor == "" {
			c.table([]string{"ID", "NAME", "ZONES", "REACHED AT"}, rows)
			return nil
		}
	}
}
