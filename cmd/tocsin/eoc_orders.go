package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
)

const forUsage = "the `POST`, relief/POST or aid/N, if they were called for several"

func staffingCommands() []*cobra.Command {
	return []*cobra.Command{
		orderSpec[eoc.Answer]{
			use: "accept CONTACT", short: "Record a yes given by radio or in person", path: "answers",
			args: func(o *eoc.Answer) []argument { return textArg(&o.Contact) },
			flags: func(o *eoc.Answer, f *pflag.FlagSet) {
				o.Accept = true
				f.StringVar(&o.For, "for", "", forUsage)
				f.IntVar(&o.ETAMinutes, "eta", 0, "`MINUTES` until they arrive")
				f.IntVar(&o.Quantity, "quantity", 0, "for mutual aid, how `MANY` (default all)")
				f.StringVar(&o.Agency, "agency", "", "for mutual aid, the `NAME` of who sends it")
			},
		}.command(),
		orderSpec[eoc.Answer]{
			use: "decline CONTACT", short: "Record a no given by radio or in person", path: "answers",
			args:  func(o *eoc.Answer) []argument { return textArg(&o.Contact) },
			flags: func(o *eoc.Answer, f *pflag.FlagSet) { f.StringVar(&o.For, "for", "", forUsage) },
		}.command(),
		orderSpec[eoc.CheckIn]{
			use: "check-in CONTACT", short: "Record that somebody is in the EOC", path: "check-in",
			args: func(o *eoc.CheckIn) []argument { return textArg(&o.Contact) },
		}.command(),
		orderSpec[eoc.CheckOut]{
			use: "check-out CONTACT", short: "Record that somebody has left", path: "check-out",
			args: func(o *eoc.CheckOut) []argument { return textArg(&o.Contact) },
		}.command(),
		orderSpec[eoc.LevelChange]{
			use: "level LEVEL --reason TEXT", short: "Raise or lower the level", path: "level", required: []string{"reason"},
			args: func(o *eoc.LevelChange) []argument { return textArg(&o.Level) },
			flags: func(o *eoc.LevelChange, f *pflag.FlagSet) {
				f.StringVar(&o.Reason, "reason", "", "what has changed, as `TEXT`")
			},
		}.command(),
		orderSpec[eoc.Relocation]{
			use: "move", short: "Move to the alternate EOC", path: "move",
			flags: func(o *eoc.Relocation, f *pflag.FlagSet) {
				f.StringVar(&o.Location, "to", "", "a `PLACE` other than the alternate")
				f.StringVar(&o.Reason, "reason", "", "why, as `TEXT`")
			},
		}.command(),
		orderSpec[eoc.Briefing]{
			use: "briefing SUMMARY", short: "Record that a briefing was held", path: "briefings",
			args: func(o *eoc.Briefing) []argument { return textArg(&o.Summary) },
		}.command(),
		orderSpec[eoc.LogEntry]{
			use: "log TEXT", short: "Add to the activity log", path: "log",
			args: func(o *eoc.LogEntry) []argument { return textArg(&o.Text) },
		}.command(),
	}
}

func directorCommands() []*cobra.Command {
	return []*cobra.Command{
		orderSpec[eoc.Transfer]{
			use: "transfer CONTACT --briefing TEXT", short: "Hand a post to somebody", path: "transfer", required: []string{"briefing"},
			args: func(o *eoc.Transfer) []argument { return textArg(&o.To) },
			flags: func(o *eoc.Transfer, f *pflag.FlagSet) {
				f.StringVar(&o.Position, "position", eoc.DirectorPost, "the position's `ID`")
				f.StringVar(&o.Briefing, "briefing", "", "the situation and objectives, as `TEXT`")
			},
		}.command(),
		orderSpec[eoc.Designation]{
			use: "designee CONTACT", short: `Share the Director's authority, or end that with ""`, path: "designee",
			args: func(o *eoc.Designation) []argument { return textArg(&o.Contact) },
		}.command(),
		orderSpec[eoc.NewPeriod]{
			use: "period", short: "Start an operational period now", path: "periods",
			flags: func(o *eoc.NewPeriod, f *pflag.FlagSet) {
				f.IntVar(&o.Hours, "hours", 0, "its length in `HOURS`: 4, 8, 12 or 24")
				f.StringVar(&o.Objectives, "objectives", "", "its objectives, as `TEXT`")
			},
		}.command(),
		orderSpec[eoc.Proclaim]{
			use: "proclaim TEXT", short: "Proclaim a campus state of emergency", path: "proclamation",
			args: func(o *eoc.Proclaim) []argument { return textArg(&o.Text) },
		}.command(),
		orderSpec[eoc.EndProclamation]{
			use: "end-proclamation", short: "End the state of emergency", path: "proclamation/end",
		}.command(),
		orderSpec[eoc.Closing]{
			use: "close --briefing TEXT", short: "Close the EOC and release everybody", path: "close", required: []string{"briefing"},
			flags: func(o *eoc.Closing, f *pflag.FlagSet) {
				f.StringVar(&o.Briefing, "briefing", "", "the final briefing, as `TEXT`")
			},
		}.command(),
	}
}

func aidCommand() *cobra.Command {
	progress := func(use, short string, arrived bool) *cobra.Command {
		return orderSpec[eoc.AidProgress]{
			use: use + " REQUEST AGENCY", short: short, path: "aid/progress",
			args: func(o *eoc.AidProgress) []argument {
				o.Arrived = arrived
				return []argument{{number: &o.Request}, {text: &o.Agency}}
			},
		}.command()
	}
	return group("aid", "Request mutual aid; record a commitment with `eoc accept`",
		orderSpec[eoc.AskForAid]{
			use: "request QUANTITY KIND", short: "Ask the coordinators in turn", path: "aid",
			required: []string{"mode", "staging", "contact"},
			args:     func(o *eoc.AskForAid) []argument { return []argument{{number: &o.Quantity}, {text: &o.Kind}} },
			flags: func(o *eoc.AskForAid, f *pflag.FlagSet) {
				f.StringVar(&o.Mode, "mode", "", "the `MODE`: scramble, standard or extended")
				f.StringVar(&o.Staging, "staging", "", "the `PLACE` where it should gather")
				f.StringVar(&o.Contact, "contact", "", "`WHOM` to ask for there")
				f.IntVar(&o.Level, "level", 2, "the `LEVEL`: 3 for the district, 2 for the region, 1 for the state")
				f.StringVar(&o.Mission, "mission", "", "the mission `NUMBER` (default: one is made)")
				f.StringVar(&o.CodeWord, "code-word", "", "the code `WORD` (default: one is made)")
			},
		}.command(),
		progress("en-route", "Record that a commitment has set out", false),
		progress("arrived", "Record that a commitment has arrived", true),
		orderSpec[eoc.CancelAid]{
			use: "cancel REQUEST", short: "End a request and release what was sent", path: "aid/cancel",
			args: func(o *eoc.CancelAid) []argument { return []argument{{number: &o.Request}} },
		}.command(),
		orderSpec[eoc.AidStandby]{
			use: "standby TEXT", short: "Warn the neighbors that they may be asked", path: "aid/standby",
			args: func(o *eoc.AidStandby) []argument { return textArg(&o.Detail) },
		}.command())
}
