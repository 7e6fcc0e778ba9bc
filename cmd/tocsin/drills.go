package main

import (
	"errors"
	"net/url"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/protocols"
)

const (
	drillKindsHelp = "KIND is hold, secure, lockdown, evacuate, shelter, fire, tabletop, callout, test, publicizing or review."
	timeHelp       = "a `TIME` by the site's clocks, like \"2027-03-16 10:00\""
)

func drillCommands() []*cobra.Command {
	return []*cobra.Command{group("drills", "Plan, run and record drills, and see what is still owed",
		drillStatusCommand(), drillListCommand(), remote("show ID", "Show a drill", cobra.ExactArgs(1), showDrill),
		drillPlanCommand(), drillChangeCommand(), drillCancelCommand(), drillStartCommand(),
		drillCompleteCommand(), drillRecordCommand(), correctionsCommand(), calendarFeedCommand())}
}

func drillPath(c remoteCmd, action string) string {
	return "/drills/" + url.PathEscape(c.args[0]) + action
}

func postDrill[In any](c remoteCmd, path string, in In) error {
	drill, err := post[drills.Drill](c, path, in)
	if err == nil {
		printDrill(c.printer, drill)
	}
	return err
}

// drillFactFlags adds the flags for the details of a drill that can be changed at any time.
func drillFactFlags(flags *pflag.FlagSet, about *drills.About) {
	flags.StringVar(&about.Title, "title", "", "a name of your own for it")
	flags.StringVar(&about.Description, "description", "", "the scenario; invitations and the Clery log show it")
	flags.BoolVar(&about.Outdoor, "outdoor", false, "held during outdoor activities")
	flags.BoolVar(&about.WithPolice, "with-police", false, "held with the police")
	flags.BoolVar(&about.Publicized, "publicized", false, "the emergency procedures are publicized with it")
}

func drillAboutFlags(cmd *cobra.Command, about *drills.About) {
	cmd.Long = cmd.Short + ".\n\n" + drillKindsHelp
	drillFactFlags(cmd.Flags(), about)
	cmd.Flags().StringArrayVar(&about.Zones, "zone", nil, "where: a zone's `ID` or name; repeat for more")
	cmd.Flags().BoolVar(&about.Announced, "announced", false, "its audience is told beforehand")
}

// drillCorrections keeps only the facts whose flags were given.
func drillCorrections(c remoteCmd, about drills.About) drills.Corrections {
	return drills.Corrections{
		Title:       ifChanged(c, "title", about.Title),
		Description: ifChanged(c, "description", about.Description),
		Outdoor:     ifChanged(c, "outdoor", about.Outdoor),
		WithPolice:  ifChanged(c, "with-police", about.WithPolice),
		Publicized:  ifChanged(c, "publicized", about.Publicized),
	}
}

func ifChanged[T any](c remoteCmd, flag string, value T) *T {
	if !c.Flags().Changed(flag) {
		return nil
	}
	return &value
}

func drillPlanCommand() *cobra.Command {
	var plan drills.DrillPlan
	var leads []string
	cmd := remote("plan KIND", "Plan a drill, once or by a cron schedule", cobra.ExactArgs(1), func(c remoteCmd) error {
		plan.Kind = protocols.DrillKind(c.args[0])
		if c.Flags().Changed("remind") {
			plan.Reminders = make([]protocols.Lead, len(leads))
		}
		for i, lead := range leads {
			plan.Reminders[i] = protocols.Lead(lead)
		}
		done, err := post[drills.Scheduled](c, "/drills", plan)
		if err != nil {
			return err
		}
		printDrill(c.printer, done.Drill)
		for _, warning := range done.Warnings {
			c.line("Warning: %s", warning)
		}
		return nil
	})
	drillAboutFlags(cmd, &plan.About)
	flags := cmd.Flags()
	flags.StringVar((*string)(&plan.At), "at", "", "when: "+timeHelp)
	flags.StringVar(&plan.Cron, "cron", "", "a `SCHEDULE` instead, like \"0 10 * * TUE#1\" for 10:00 on each first Tuesday")
	flags.StringVar((*string)(&plan.Until), "until", "", "the end of the schedule: "+timeHelp)
	flags.IntVar(&plan.Minutes, "minutes", 0, "its length in calendars (default 30)")
	flags.StringArrayVar(&plan.Coordinators, "coordinator", nil, "a contact `ID`, besides those in the settings; repeat for more")
	flags.StringArrayVar(&plan.Groups, "group", nil, "invite only this `GROUP`; repeat for more")
	flags.StringSliceVar(&leads, "remind", nil, "`TIMES` ahead, like 7d,1h, instead of the settings'; \"\" for none")
	flags.BoolVar(&plan.Unattended, "unattended", false, "run a system test with nobody starting it")
	flags.StringVar(&plan.Override, "override", "", "a `REASON` to hold it in quiet hours")
	flags.StringVar(&plan.Destination, "destination", "", "where to evacuate to")
	flags.StringVar(&plan.Hazard, "hazard", "", "what to shelter from")
	flags.StringVar(&plan.Strategy, "strategy", "", "how to shelter")
	flags.StringSliceVar(&plan.Channels, "channel", nil, channels.List("or")+" (default: all that suit)")
	flags.StringVar(&plan.Level, "level", "", "a callout's level: standby, limited or full (default full)")
	cmd.MarkFlagsOneRequired("at", "cron")
	cmd.MarkFlagsMutuallyExclusive("at", "cron")
	return cmd
}

func drillChangeCommand() *cobra.Command {
	var change drills.DrillChange
	var facts drills.About
	cmd := remote("change ID", "Change a planned drill, and update its invitations", cobra.ExactArgs(1), func(c remoteCmd) error {
		if c.Flags().NFlag() == 0 {
			return usageError{errors.New("say what to change, such as --at")}
		}
		change.Corrections = drillCorrections(c, facts)
		return postDrill(c, drillPath(c, "/change"), change)
	})
	drillFactFlags(cmd.Flags(), &facts)
	cmd.Flags().StringVar((*string)(&change.At), "at", "", "move it to "+timeHelp)
	cmd.Flags().IntVar(&change.Minutes, "minutes", 0, "its length in calendars")
	cmd.Flags().StringVar(&change.Override, "override", "", "a `REASON` to move it into quiet hours")
	return cmd
}

func drillCancelCommand() *cobra.Command {
	var cancellation drills.Cancellation
	const short = "Cancel a planned drill, or strike out a mistaken record"
	cmd := remote("cancel ID", short, cobra.ExactArgs(1), func(c remoteCmd) error {
		err := postDrill(c, drillPath(c, "/cancel"), cancellation)
		if err == nil && cancellation.Series {
			c.line("Its schedule is stopped, and the drills that it had planned are canceled.")
		}
		return err
	})
	cmd.Flags().StringVar(&cancellation.Reason, "reason", "", "why, for the record")
	cmd.Flags().BoolVar(&cancellation.Series, "series", false,
		"stop its cron schedule, and cancel all that the schedule has planned")
	return cmd
}

func drillStartCommand() *cobra.Command {
	var start drills.DrillStart
	var yes bool
	cmd := remote("start ID", "Start a planned drill", cobra.ExactArgs(1), func(c remoteCmd) error {
		if interactive() && !yes {
			if err := showDrill(c); err != nil {
				return err
			}
			if err := c.confirm("Start it now?"); err != nil {
				return err
			}
		}
		return postDrill(c, drillPath(c, "/start"), start)
	})
	cmd.Flags().StringVar(&start.Override, "override", "", "a `REASON` to start it in quiet hours")
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask first")
	return cmd
}

func drillHeldFlags(flags *pflag.FlagSet, started, ended *drills.Moment, notes *string) {
	flags.StringVar((*string)(started), "at", "", "when it started: "+timeHelp)
	flags.StringVar((*string)(ended), "ended", "", "when it ended: "+timeHelp)
	flags.StringVar(notes, "notes", "", "how it went")
}

func drillCompleteCommand() *cobra.Command {
	var outcome drills.DrillOutcome
	var facts drills.About
	cmd := remote("complete ID", "Mark a drill as held, or add to its record", cobra.ExactArgs(1), func(c remoteCmd) error {
		outcome.Corrections, outcome.Announced = drillCorrections(c, facts), ifChanged(c, "announced", facts.Announced)
		return postDrill(c, drillPath(c, "/complete"), outcome)
	})
	drillFactFlags(cmd.Flags(), &facts)
	drillHeldFlags(cmd.Flags(), &outcome.Started, &outcome.Ended, &outcome.Notes)
	cmd.Flags().BoolVar(&facts.Announced, "announced", false, "its audience was told beforehand")
	return cmd
}

func drillRecordCommand() *cobra.Command {
	var report drills.DrillReport
	cmd := remote("record KIND", "Record a drill that was held with no plan here", cobra.ExactArgs(1), func(c remoteCmd) error {
		report.Kind = protocols.DrillKind(c.args[0])
		return postDrill(c, "/drills/records", report)
	})
	drillAboutFlags(cmd, &report.About)
	drillHeldFlags(cmd.Flags(), &report.Started, &report.Ended, &report.Notes)
	requireFlags(cmd, "at")
	return cmd
}
