package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/web/api"
)

func pagingCommands() []*cobra.Command {
	return []*cobra.Command{group("pa", "Work with the PA speakers", speakerTestCommand())}
}

// speakerTestCommand is a local command if it is given --config, and otherwise a remote one.
func speakerTestCommand() *cobra.Command {
	const use, short = "test ZONE", "Play a test page on a zone's speakers"
	var override string
	cmd := local(use, short, cobra.ExactArgs(1), func(c localCmd) error {
		results, err := daemon.RunSpeakerTest(c.Context(), c.config, c.db, c.by,
			alerts.SpeakerTest{Zone: c.args[0], Override: override})
		if err != nil {
			return err
		}
		return printerFor(c.Command).printSpeakerResults(results)
	})
	runLocal := cmd.RunE
	runRemote := remote(use, short, cmd.Args, func(c remoteCmd) error {
		return c.testSpeakers(api.SpeakerTestRequest{Zone: c.args[0], Override: override})
	}).RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("config") {
			return runLocal(cmd, args)
		}
		return runRemote(cmd, args)
	}

	settings := cmd.Flags().Lookup("config")
	settings.Usage = "play it from here, with this settings `FILE`, instead of asking the daemon"
	delete(settings.Annotations, cobra.BashCompOneRequiredFlag)
	cmd.Flags().StringVar(&override, "override", "", "a `REASON` to play it in quiet hours")
	return cmd
}

func (c remoteCmd) testSpeakers(request api.SpeakerTestRequest) error {
	test, err := post[api.SpeakerTest](c, "/pa/tests", request)
	if err != nil {
		return err
	}
	c.line("Playing the test page on %s...", plural(len(test.Speakers), "speaker", "speakers"))
	for !test.Done {
		time.Sleep(refreshInterval)
		if test, err = get[api.SpeakerTest](c, "/pa/tests/"+test.ID); err != nil {
			return err
		}
	}
	results := make([]alerts.SpeakerResult, len(test.Speakers))
	for i, speaker := range test.Speakers {
		results[i] = alerts.SpeakerResult(speaker)
	}
	return c.printSpeakerResults(results)
}

// printSpeakerResults returns an error unless every speaker was sent the page.
func (p printer) printSpeakerResults(results []alerts.SpeakerResult) error {
	var rows [][]string
	failed := 0
	for _, result := range results {
		outcome := "sent"
		if result.State != outbox.Sent {
			outcome = "FAILED: " + result.Trouble
			failed++
		}
		rows = append(rows, []string{result.Speaker, outcome})
	}
	p.table([]string{"SPEAKER", "RESULT"}, rows)
	if failed > 0 {
		return fmt.Errorf("the test failed on %d of %s", failed, plural(len(results), "speaker", "speakers"))
	}
	p.line("Sent is not heard: ask somebody in each place.")
	return nil
}
