package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/ops/backup"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

func backupCommand() *cobra.Command {
	var replace bool
	const summary = "Copy the database to a file or folder, while the daemon runs"
	cmd := local("backup DEST", summary, cobra.ExactArgs(1), func(c localCmd) error {
		made, err := backup.Site{Config: c.config, Clock: clock.System{}}.Create(c.Context(), c.args[0], replace)
		if err == nil {
			out := printerFor(c.Command)
			out.line("Backed up to %s (%.1f MiB), and read it back.", made.Path, float64(made.Bytes)/(1<<20))
			out.printBackup(made)
		}
		return err
	})
	cmd.Flags().BoolVar(&replace, "replace", false, "write over DEST if it is an earlier backup")
	return cmd
}

func (p printer) printBackup(b backup.Summary) {
	p.line("It has %s and %s.", plural(b.People, "person", "people"), plural(int(b.Head.Seq), "journal entry", "journal entries"))
	if b.JournalErr != nil {
		p.line("WARNING: %v.", b.JournalErr)
	}
}

// restoreCommand does not open the database as other commands do, since it may be damaged or too new.
func restoreCommand() *cobra.Command {
	var dryRun bool
	const short = "Put a backup in the database's place, sending nothing again"
	cmd := withConfig("restore BACKUP", short, cobra.ExactArgs(1), func(cmd *cobra.Command, args []string, c *config.Config) error {
		done, err := backup.Site{Config: c, Clock: clock.System{}}.Restore(cmd.Context(), operator(), args[0], dryRun)
		if err != nil {
			return err
		}
		out := printerFor(cmd)
		if dryRun {
			out.line("This is a dry run, and nothing was changed. A restore would say:\n")
		}
		out.line("Restored the backup made %s.", dateTime(done.Backup.MadeAt))
		out.printBackup(done.Backup)
		if done.ReplacedPath != "" {
			out.line("The database that it replaced is kept as %s.", done.ReplacedPath)
		}
		out.section("Stopped, since it may have been done already:", stoppedLines(done.Stopped))
		out.printSinceBackup(done.Since)
		out.line("")
		out.line("Everybody is signed out of the console. Run `tocsin check`, and start the daemon.")
		return nil
	})
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "try the backup and say what would be stopped and lost, changing nothing")
	return cmd
}

func (p printer) section(title string, lines []string) {
	if len(lines) == 0 {
		return
	}
	p.line("")
	p.line("%s", title)
	for _, line := range lines {
		p.line("  - %s", line)
	}
}

// A lineList collects lines of output, skipping those whose count is zero.
type lineList []string

func (l *lineList) add(count int, format string, args ...any) {
	if count > 0 {
		*l = append(*l, fmt.Sprintf(format, args...))
	}
}

func joinIDs[ID ~int64](ids []ID) string {
	return strings.Join(strings.Fields(strings.Trim(fmt.Sprint(ids), "[]")), ", ")
}

func stoppedLines(s backup.StoppedWork) (lines lineList) {
	one, several := channels.Nouns()
	lines.add(s.Deliveries, "%s waiting to go.", plural(s.Deliveries, one, several))
	for _, alert := range s.InForce {
		lines.add(1, "Alert %d is STILL IN FORCE, but is not sent or paged again. Release it if it is over: %s", alert.ID, alert.Text)
	}
	for _, alert := range s.Ended {
		lines.add(1, "Alert %d is ended, with no message. Issue it again if it still applies: %s", alert.ID, alert.Text)
	}
	lines.add(int(s.Callout), "Callout %d is closed, with no message. Call out the EOC again if it is open.", s.Callout)
	lines.add(len(s.DraftsEnded), "Drafts that are ended unsent: %s. Submit again any that never went.", joinIDs(s.DraftsEnded))
	lines.add(len(s.DraftsHeld), "Scheduled drafts that wait for a director to approve them again: %s.", joinIDs(s.DraftsHeld))
	lines.add(len(s.Offers), "Offers that have lapsed: %s.", joinIDs(s.Offers))
	lines.add(len(s.Drills), "Drills whose reminder or start has fallen due since: %s.", joinIDs(s.Drills))
	return lines
}

func (p printer) printSinceBackup(s *backup.LaterChanges) {
	if s == nil || !s.Complete {
		p.section("Everything since the backup is lost, and there is no later database to say what that was. Think of:", lineList{
			"Opt-outs. " + config.PhoneVendor + " still refuses texts to a number that sent STOP, but Tocsin no longer has it on record.",
			"Tokens revoked, accounts disabled and passwords changed. The old ones work again.",
			"People erased, who are back, and roster imports.",
			"Drills canceled or moved, which are on the calendar as they were.",
		})
	}
	if s == nil {
		return
	}
	var carried, lost lineList
	carried.add(s.Consents, "%s.", plural(s.Consents, "opt-out or opt-in", "opt-outs and opt-ins"))
	carried.add(s.Tokens, "%s.", plural(s.Tokens, "revoked token", "revoked tokens"))
	carried.add(s.Devices, "%s.", plural(s.Devices, "revoked device", "revoked devices"))
	carried.add(s.Accounts, "%s.", plural(s.Accounts, "disabled account", "disabled accounts"))
	p.section("Carried over from the replaced database:", carried)
	for _, alert := range s.InForce {
		lost.add(1, "Alert %d, which was IN FORCE. Issue it again if it still applies: %s", alert.ID, alert.Text)
	}
	lost.add(len(s.Erased), "Erasures. Erase these people again: %s.", strings.Join(s.Erased, ", "))
	for _, tally := range s.Lost {
		lost.add(tally.Count, "%s: %s", tally.Event, plural(tally.Count, "journal entry", "journal entries"))
	}
	p.section("Lost, and now only in the replaced database:", lost)
}
