package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/ops/checks"
)

func maintenanceCommands() []*cobra.Command {
	return []*cobra.Command{checkCommand(), testSendCommand(), backupCommand(), restoreCommand()}
}

var levelLabels = map[checks.Level]string{checks.OK: "ok", checks.Note: "note", checks.Fault: "FAULT"}

func checkCommand() *cobra.Command {
	var asJSON bool
	const short = "Try everything that an alert depends on, alerting nobody"
	cmd := withConfig("check", short, cobra.NoArgs, func(cmd *cobra.Command, _ []string, settings *config.Config) error {
		results := daemon.RunProbes(cmd.Context(), daemon.Options{Config: settings, Log: commandLogger(cmd)})
		var rows [][]string
		faults := 0
		for _, result := range results {
			faults += len(result.Faults())
			for _, finding := range result.Findings {
				rows = append(rows, []string{levelLabels[finding.Level], result.Name, finding.Text})
			}
		}
		if out := printerFor(cmd); !asJSON {
			out.table([]string{"RESULT", "PART", "FINDING"}, rows)
			if faults == 0 {
				out.line("No faults found, and nobody was alerted.")
			}
		} else if err := json.NewEncoder(out).Encode(results); err != nil {
			return err
		}
		if faults > 0 {
			return fmt.Errorf("found %s", plural(faults, "fault", "faults"))
		}
		return nil
	})
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the findings as JSON")
	return cmd
}

func testSendCommand() *cobra.Command {
	const maxWait = 5 * time.Minute
	var test checks.TestRequest
	const short = "Send one person a test text, call, email and push, and say how each went"
	cmd := withConfig("test-send ID", short, cobra.ExactArgs(1), func(cmd *cobra.Command, args []string, c *config.Config) error {
		if test.PersonID = args[0]; test.Wait < 0 || test.Wait > maxWait {
			return usageError{fmt.Errorf("--wait must be from 0s to %s", maxWait)}
		}
		attempts, err := daemon.SendTest(cmd.Context(), daemon.Options{Config: c, Log: commandLogger(cmd)}, operator(), test)
		if err != nil {
			return err
		}
		out := printerFor(cmd)
		err = out.printAttempts(attempts)
		if len(c.PA) > 0 {
			out.line("Speakers are heard by more than one person, so test those with `tocsin pa test ZONE`.")
		}
		return err
	})
	cmd.Flags().StringVar(&test.Override, "override", "", "a `REASON` to send it in quiet hours")
	cmd.Flags().DurationVar(&test.Wait, "wait", 20*time.Second, "how long to wait for word that a text has arrived")
	return cmd
}

// printAttempts returns an error if nothing was sent or any attempt failed.
func (p printer) printAttempts(attempts []checks.Attempt) error {
	var rows [][]string
	tried, failed := 0, 0
	for _, a := range attempts {
		rows = append(rows, []string{levelLabels[a.Level], string(a.Kind), a.Name, a.To, a.Text})
		if a.To != "" {
			tried++
		}
		if a.Level == checks.Fault {
			failed++
		}
	}
	p.table([]string{"RESULT", "CHANNEL", "BY", "TO", "OUTCOME"}, rows)
	switch {
	case tried == 0:
		return errors.New("nothing was sent: choose somebody with a phone or an email address")
	case failed > 0:
		return fmt.Errorf("%d of %s failed: `tocsin check` may say why", failed, plural(tried, "message", "messages"))
	default:
		return nil
	}
}
