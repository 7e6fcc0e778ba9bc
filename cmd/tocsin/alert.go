package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/apiclient"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

const alertExamples = `  tocsin alert lockdown --zone science --detail "There is an active shooter."
  tocsin alert evacuate shelter --zone gym --destination "the hallway" --hazard tornado
  tocsin alert secure --zone main --drill
  tocsin alert evacuate --zone main --replace 12
  tocsin alert release 12 --zone science
  tocsin alert template closure --zone main --preview`

// alertFlags holds the flags of a command that issues an alert.
type alertFlags struct {
	request             api.AlertRequest
	directive           api.Step
	blanks              []string
	spanish, key        string
	preview, yes, watch bool
}

func alertCommand() *cobra.Command {
	var flags alertFlags
	cmd := remote("alert ACTION [ACTION...] --zone ID", "Issue an alert, or follow one up", actionArgs, flags.issueActions)
	cmd.Long = "Issue hold, secure, lockdown, evacuate or shelter through the daemon at TOCSIN_URL, as TOCSIN_TOKEN.\n" +
		"At a terminal it shows a preview, asks once, and then shows progress. From a script it sends at once."
	cmd.Example = alertExamples
	cmd.Flags().StringVar(&flags.directive.Destination, "destination", "", "the `PLACE` to evacuate to")
	cmd.Flags().StringVar(&flags.directive.Hazard, "hazard", "", "the `HAZARD` to shelter from")
	cmd.Flags().StringVar(&flags.directive.Strategy, "strategy", "", "`HOW` to shelter, if the hazard has no usual way")
	flags.addTo(cmd)

	template := remote("template ID --zone ID", "Send a pre-scripted message", cobra.ExactArgs(1), flags.issueTemplate)
	template.Flags().StringArrayVar(&flags.blanks, "blank", nil, "fill a blank, as `NAME=WORDS`")
	flags.addTo(template)

	cmd.AddCommand(template)
	cmd.AddCommand(followUpCommands()...)
	return cmd
}

func (f *alertFlags) addTo(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.request.Zones, "zone", nil, "where, by zone `ID` or name; repeat it for several")
	flags.StringVar(&f.request.Detail, "detail", "", "the threat, as one sentence of `TEXT`")
	flags.StringVar(&f.spanish, "detail-es", "", "the same `TEXT` in Spanish")
	flags.BoolVar(&f.request.Drill, "drill", false, "say DRILL first, on every channel")
	flags.StringSliceVar(&f.request.Channels, "channel", nil, "use only this `CHANNEL`: "+channels.List("or"))
	flags.StringVar(&f.request.Reach, "reach", "", "`WHO` hears it: members, site or everyone")
	addGuardiansFlag(cmd, &f.request.Guardians)
	flags.StringSliceVar(&f.request.Replace, "replace", nil, "also end the alert with this `ID` inside the zones")
	flags.StringVar(&f.request.Override, "override", "", "a `REASON` to go past 27/9/3 or quiet hours")
	flags.StringVar(&f.key, "key", "", "an idempotency `KEY`, so that running this again sends nothing more")
	flags.BoolVar(&f.preview, "preview", false, "show what would be sent, and send nothing")
	flags.BoolVarP(&f.yes, "yes", "y", false, "send without asking")
	flags.BoolVar(&f.watch, "watch", false, "show progress until sending ends, even from a script")
	requireFlags(cmd, "zone")
}

func actionArgs(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("name an action: hold, secure, lockdown, evacuate or shelter")
	}
	for _, arg := range args {
		if _, err := protocols.ParseAction(arg); err != nil {
			return err
		}
	}
	return nil
}

func (f *alertFlags) issueActions(c remoteCmd) error {
	steps := make([]api.Step, len(c.args))
	for i, arg := range c.args {
		steps[i].Action = strings.ToLower(arg)
	}
	// A flag that matches no action goes to the first one, so that the daemon rejects it.
	stepFor := func(action protocols.Action) *api.Step {
		return &steps[max(slices.IndexFunc(steps, func(s api.Step) bool { return s.Action == string(action) }), 0)]
	}
	stepFor(protocols.Evacuate).Destination = f.directive.Destination
	stepFor(protocols.Shelter).Hazard = f.directive.Hazard
	stepFor(protocols.Shelter).Strategy = f.directive.Strategy
	f.request.Step, f.request.Then = steps[0], steps[1:]
	return f.issue(c)
}

func (f *alertFlags) issueTemplate(c remoteCmd) error {
	f.request.Template = c.args[0]
	for _, blank := range f.blanks {
		name, value, ok := strings.Cut(blank, "=")
		if !ok {
			return usageError{fmt.Errorf("--blank %q has no name: write it as NAME=WORDS", blank)}
		}
		f.request.Blanks = append(f.request.Blanks, templates.Fill{Name: name, Value: value})
	}
	return f.issue(c)
}

func (f *alertFlags) issue(c remoteCmd) error {
	f.request.Translations = spanishTranslation(f.spanish)
	if f.preview || interactive() && !f.yes {
		preview, err := post[api.Preview](c, "/alerts/preview", f.request)
		if err != nil {
			return err
		}
		printPreview(c.printer, preview)
		if f.preview {
			return nil
		}
		if preview.NeedsDirector != "" {
			return errors.New("nothing was sent: it needs the director")
		}
		if len(preview.Objections) > 0 {
			return errors.New("nothing was sent: correct it or, for length or quiet hours, give a reason with --override")
		}
		question := "Send this LIVE alert?"
		if f.request.Drill {
			question = "Send this DRILL?"
		}
		if err := c.confirm(question); err != nil {
			return err
		}
	}
	c.api.Key = f.key
	sent, err := post[api.Sent](c, "/alerts", f.request)
	if unknown, ok := errors.AsType[*apiclient.UnknownOutcome](err); ok {
		return fmt.Errorf("%w, or run it again with --key %s, which cannot send it twice", err, unknown.Key)
	}
	if err != nil {
		return err
	}
	return c.reportSent(sent, f.watch)
}

func spanishTranslation(detail string) []templates.Translation {
	if detail == "" {
		return nil
	}
	return []templates.Translation{{Language: "es", Detail: detail}}
}

func printPreview(out printer, p api.Preview) {
	out.line("")
	out.line("  %s", p.Text)
	out.line("")
	out.line("%d of 27 words, %.1f of about 9 seconds, %d of 3 points. Reaches %s.",
		p.Words, p.Seconds, p.Points, plural(p.Recipients, "person", "people"))
	for _, load := range p.Channels {
		takes := ""
		if load.Seconds > 0 {
			takes = fmt.Sprintf(", taking %s", time.Duration(load.Seconds)*time.Second)
		}
		if load.Segments > 0 {
			takes = ", in " + plural(load.Segments, "segment", "segments") + takes
		}
		if load.Withheld > 0 {
			takes += fmt.Sprintf(" (held back from %d)", load.Withheld)
		}
		out.line("  %-6s %d%s", load.Channel, load.Messages, takes)
	}
	if f := p.Forecast; f != nil {
		out.line("At best, it reaches 50, 90 and 99%% of people in %s, or in %s not counting email.",
			formatTimeToReach(f.AnyChannel), formatTimeToReach(f.WithoutEmail))
	}
	for _, version := range p.Versions {
		if version.Channel == notify.SMS {
			out.line("Text (%s): %s", version.Language, version.Text)
		}
	}
	printTextVariants(out, p.Channels)
	printGuardians(out, p.Guardians)
	printOutcomes(out, p.Outcomes)
	for _, inner := range p.Inner {
		if !inner.Replaced {
			out.line("To end the %s at %s as well, add --replace %s.", inner.Action.Title(), strings.Join(inner.Places, ", "), inner.Alert)
		}
	}
	if p.NeedsDirector != "" {
		out.line("NEEDS THE DIRECTOR: %s", p.NeedsDirector)
	}
	for _, warning := range p.Warnings {
		out.line("Note: %s", warning)
	}
	for _, objection := range p.Objections {
		out.line("REFUSED AS IT STANDS: %s", objection)
	}
}

func printTextVariants(out printer, loads []api.Workload) {
	for _, load := range loads {
		if load.Channel != notify.SMS {
			continue
		}
		for _, variant := range load.Variants {
			out.line("%s:", variant.Recipients)
			for _, version := range variant.Versions {
				out.line("  Text (%s): %s", version.Language, version.Text)
			}
		}
	}
}

func printOutcomes(out printer, outcomes []api.ZoneOutcome) {
	name := func(a api.ActionInForce) string {
		switch {
		case a.Action == "":
			return "normal"
		case a.Drill:
			return a.Action.Title() + " drill"
		default:
			return a.Action.Title()
		}
	}
	if len(outcomes) > 0 {
		out.line("In force afterward:")
	}
	for _, o := range outcomes {
		switch o.Before.Alert {
		case "":
			out.line("  %s: %s", o.Place, name(o.After))
		case o.After.Alert:
			out.line("  %s: %s stays", o.Place, name(o.After))
		default:
			out.line("  %s: %s. This ENDS the %s (alert %s).", o.Place, name(o.After), name(o.Before), o.Before.Alert)
		}
	}
}

func templatesCommand() *cobra.Command {
	return remote("templates", "List the pre-scripted messages", cobra.NoArgs, func(c remoteCmd) error {
		list, err := get[api.TemplateList](c, "/templates")
		if err != nil {
			return err
		}
		var rows [][]string
		for _, t := range list.Templates {
			rows = append(rows, []string{t.ID, string(t.Action), t.Text})
		}
		c.table([]string{"ID", "ACTION", "TEXT"}, rows)
		return nil
	})
}

func formatTimeToReach(t api.TimeToReach) string {
	one := func(seconds *float64) string {
		if seconds == nil {
			return "never"
		}
		return (time.Duration(math.Ceil(*seconds)) * time.Second).String()
	}
	return one(t.P50) + ", " + one(t.P90) + " and " + one(t.P99)
}
