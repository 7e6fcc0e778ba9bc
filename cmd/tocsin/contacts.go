package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

func contactsCommand() *cobra.Command {
	cmd := group("contacts", "Keep the roster, and see who cannot be reached",
		importCommand(),
		ldapCommand(),
		exportCommand(),
		local("watched", "Show how the watched roster file stands", cobra.NoArgs, showWatchedRoster))
	cmd.AddCommand(peopleCommands()...)
	return cmd
}

func importCommand() *cobra.Command {
	var job directory.Import
	cmd := local("import ROSTER...", "Add and update people from a file, or from the files or folder of one export",
		cobra.MinimumNArgs(1), func(c localCmd) error {
			return importContacts(c, job)
		})
	cmd.Flags().BoolVar(&job.Sync, "sync", false, "also remove whoever is not in the file")
	cmd.Flags().BoolVar(&job.DryRun, "dry-run", false, "show the change and apply none of it")
	cmd.Flags().BoolVar(&job.Force, "force", false, "apply it even if many people would be removed, moved, or lose a phone or email")
	return cmd
}

func importContacts(c localCmd, job directory.Import) error {
	job.DB, job.Clock, job.Protected = c.db, clock.System{}, c.config.EOC.SuccessionIDs()
	bar := newProgressBar(os.Stderr)
	problems := printer{c.ErrOrStderr()}
	job.OnProgress = bar.show
	job.OnProblem = func(p contacts.Problem) {
		bar.clear()
		problems.line("%s", p)
	}
	out, asked := printerFor(c.Command), false
	if interactive() {
		job.Confirm = func(report directory.Report) bool {
			bar.clear()
			asked = true
			printColumns(out, report.Columns)
			printReport(out, report, true)
			return c.confirmed(fmt.Sprintf("Careful: %s. Apply it?", report.GuardWarning))
		}
	}
	report, err := c.rosterImports().RunPaths(c.Context(), job, c.by, c.args...)
	bar.clear()
	if !asked {
		printColumns(out, report.Columns)
	}
	stopped := err != nil && report.GuardWarning != ""
	switch {
	case asked && err == nil:
		out.line("Applied.")
	case asked, err != nil && !stopped:
	case job.DryRun:
		printReport(out, report, true)
		if report.GuardWarning != "" {
			out.line("This needs --force: %s.", report.GuardWarning)
		}
		out.line("Nothing was applied.")
	case stopped:
		printReport(out, report, true)
	default:
		printReport(out, report, false)
	}
	return err
}

// confirmed asks a yes-or-no question at the terminal.
func (c localCmd) confirmed(question string) bool {
	return remoteCmd{Command: c.Command, printer: printerFor(c.Command)}.confirm(sanitize(question)) == nil
}

func printReport(out printer, report directory.Report, examples bool) {
	out.line("%s.", report)
	if report.Problems > 0 {
		out.line("%s, listed above; %s made no person.",
			plural(report.Problems, "problem", "problems"), plural(report.Skipped, "row", "rows"))
	}
	for _, warning := range report.Gaps.Warnings() {
		out.line("%s", warning)
	}
	if examples {
		printChange(out, "+", report.Added)
		printChange(out, "~", report.Changed)
		printChange(out, "-", report.Removed)
	}
}

func printChange(out printer, mark string, change directory.Change) {
	for _, example := range change.Examples {
		out.line("  %s %s", mark, example)
	}
	if more := change.Count - len(change.Examples); more > 0 {
		out.line("  %s and %d more", mark, more)
	}
}

func exportCommand() *cobra.Command {
	var links bool
	cmd := local("export", "Write the roster as CSV", cobra.NoArgs, func(c localCmd) error { return exportContacts(c, links) })
	cmd.Flags().BoolVar(&links, "links", false, "add a column for guardians and classes")
	return cmd
}

func exportContacts(c localCmd, links bool) error {
	if links {
		return directory.ExportWithLinks(c.db, c.OutOrStdout())
	}
	roster, err := directory.Current(c.db)
	if err != nil {
		return err
	}
	if hasGuardians, err := roster.HasGuardians(c.db); err != nil {
		return err
	} else if hasGuardians {
		printer{c.ErrOrStderr()}.line(
			"This file does not say who is whose guardian. To move the roster to a new database, add --links.")
	}
	return directory.Export(c.db, c.OutOrStdout())
}

func (c localCmd) rosterImports() *rosterimport.Service {
	return rosterimport.New(rosterimport.Config{DB: c.db, Clock: clock.System{}, Settings: c.config})
}

func showWatchedRoster(c localCmd) error {
	watched, err := c.rosterImports().WatchStatus(c.by)
	if err != nil {
		return err
	}
	out := printerFor(c.Command)
	out.line("%s is next checked at %s, if the daemon is running.", watched.File, dateTime(watched.NextAt))
	printColumns(out, watched.Columns)
	if watched.Failed {
		return fmt.Errorf("the check at %s failed: %s", dateTime(watched.CheckedAt), sanitize(watched.Outcome))
	}
	if watched.Outcome != "" {
		out.line("At %s: %s", dateTime(watched.CheckedAt), watched.Outcome)
	}
	return nil
}

// A progressBar draws on a terminal, and nowhere else.
type progressBar struct {
	terminal *os.File
	percent  int
}

func newProgressBar(file *os.File) *progressBar {
	if !isTerminal(file) {
		return &progressBar{}
	}
	return &progressBar{terminal: file}
}

func (b *progressBar) show(share float64) {
	const width = 40
	percent := int(share * 100)
	if b.terminal == nil || percent == b.percent {
		return
	}
	b.percent = percent
	fmt.Fprintf(b.terminal, "\r[%-*s] %3d%%", width, strings.Repeat("#", width*percent/100), percent)
}

func (b *progressBar) clear() {
	if b.percent > 0 {
		b.percent = 0
		fmt.Fprint(b.terminal, "\r\033[K")
	}
}
