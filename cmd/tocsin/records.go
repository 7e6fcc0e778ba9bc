package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/ops/retention"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/reports"
)

func recordsCommand() *cobra.Command {
	return group("records", "Keep incidents, print forms and reports, and check the journal",
		incidentsCommand(), formCommand(),
		reportCommand("after-action incident/ID|drill/ID", "Print an after-action report", 1,
			func(c recordsCmd, signer reports.Signer) (reports.File, error) {
				return c.records.AfterAction(c.Context(), c.by, journal.Subject(c.args[0]), signer)
			}),
		reportCommand("clery YEAR", "Print a calendar year's Clery test log", 1,
			func(c recordsCmd, signer reports.Signer) (reports.File, error) {
				year, err := strconv.Atoi(c.args[0])
				if err != nil {
					return reports.File{}, usageError{fmt.Errorf("%q is not a year", c.args[0])}
				}
				return c.records.CleryLog(c.Context(), c.by, year, signer)
			}),
		reportCommand("archive incident/ID|drill/ID|YEAR", "Write a zip of every record", 1,
			func(c recordsCmd, signer reports.Signer) (reports.File, error) {
				if year, err := strconv.Atoi(c.args[0]); err == nil {
					return c.records.YearArchive(c.Context(), c.by, year, signer)
				}
				return c.records.Archive(c.Context(), c.by, journal.Subject(c.args[0]), signer)
			}),
		verifyCommand(),
		withRecords("prune", "Prune old deliveries now, as the daemon does daily", cobra.NoArgs, pruneDeliveries))
}

// A recordsCmd is a localCmd with the reports service.
type recordsCmd struct {
	localCmd
	printer
	records *reports.Service
}

func withRecords(use, short string, args cobra.PositionalArgs, do func(recordsCmd) error) *cobra.Command {
	return local(use, short, args, func(c localCmd) error {
		c.by.Role = auth.Director // whoever can open the database can read and write all of this anyway
		now := clock.System{}
		return do(recordsCmd{localCmd: c, printer: printerFor(c.Command), records: &reports.Service{
			DB: c.db, Clock: now, Config: c.config,
			Incidents: &incidents.Service{DB: c.db, Clock: now, Config: c.config},
			Drills:    &drills.Service{DB: c.db, Clock: now, Config: c.config, Log: commandLogger(c.Command)},
		}})
	})
}

// reportCommand returns a command that writes a report to a file.
func reportCommand(use, short string, args int, produce func(recordsCmd, reports.Signer) (reports.File, error)) *cobra.Command {
	var signer reports.Signer
	var path string
	cmd := withRecords(use, short, cobra.ExactArgs(args), func(c recordsCmd) error {
		file, err := produce(c, signer)
		if err != nil {
			return err
		}
		if path == "-" {
			return file.Write(c.OutOrStdout())
		}
		path = cmp.Or(path, file.Name)
		if err := saveRecord(path, file); err != nil {
			return err
		}
		c.line("Wrote %s", path)
		return nil
	})
	cmd.Flags().StringVarP(&path, "output", "o", "", "the `FILE` to create, or - for standard output (default: one here)")
	cmd.Flags().StringVar(&signer.PreparedBy, "prepared-by", "", "the `NAME` of whoever will sign it")
	cmd.Flags().StringVar(&signer.Position, "position", "", "their `TITLE`")
	return cmd
}

// saveRecord never overwrites a file, which may be a filed record, and never leaves a partial one.
func saveRecord(path string, file reports.File) error {
	out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists: move it, or choose another name with --output", path)
	}
	if err != nil {
		return err
	}
	if err := cmp.Or(file.Write(out), out.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

func formCommand() *cobra.Command {
	var request reports.FormRequest
	cmd := reportCommand("form NUMBER incident/ID|drill/ID", "Print ICS 201, 203, 205A, 207, 211, 213, 214 or 230", 2,
		func(c recordsCmd, signer reports.Signer) (reports.File, error) {
			request.Form, request.Of, request.Signer = c.args[0], journal.Subject(c.args[1]), signer
			return c.records.Form(c.Context(), c.by, request)
		})
	cmd.Flags().IntVar(&request.Period, "period", 0, "the `NUMBER` of one operational period (default all)")
	cmd.Flags().IntVar(&request.Message, "message", 0, "for 213, the `NUMBER` of one general message (default all)")
	return cmd
}

func verifyCommand() *cobra.Command {
	var heads []string
	cmd := local("verify", "Check that no journal entry was altered or removed", cobra.NoArgs, func(c localCmd) error {
		return verifyRecords(c, heads)
	})
	cmd.Flags().StringArrayVar(&heads, "head", nil, "a `HEAD` from the foot of an earlier report, which the chain must still hold")
	return cmd
}

func verifyRecords(c localCmd, heads []string) error {
	var earlier []journal.Head
	for _, text := range heads {
		head, err := journal.ParseHead(text)
		if err != nil {
			return usageError{err}
		}
		earlier = append(earlier, head)
	}
	last, err := journal.Verify(c.db)
	for i := 0; i < len(earlier) && err == nil; i++ {
		err = journal.VerifyHead(c.db, earlier[i])
	}
	if err != nil {
		return err
	}
	out := printerFor(c.Command)
	out.line("The journal is whole: %s.", plural(int(last.Seq), "entry", "entries"))
	for _, head := range earlier {
		out.line("It still holds the earlier head: nothing up to entry %d has changed.", head.Seq)
	}
	if last.Seq > 0 {
		out.line("Head: %s", journal.Head{Seq: last.Seq, Hash: last.Hash})
	}
	return nil
}

func pruneDeliveries(c recordsCmd) error {
	pruner := retention.Pruner{
		DB: c.db, Clock: clock.System{}, Incidents: c.records.Incidents, Days: c.config.Records.KeepDeliveriesDays,
	}
	done, err := pruner.Prune(c.Context(), c.by.Name)
	if err != nil {
		return err
	}
	c.line("Pruned %s of %s from before %s.",
		plural(done.Deliveries, "delivery", "deliveries"), plural(done.Messages, "message", "messages"), c.formatTime(done.Before))
	if done.Spared > 0 {
		c.line("Kept %s, for an alert in force, an open EOC or an open incident.", plural(done.Spared, "old message", "old messages"))
	}
	return nil
}
