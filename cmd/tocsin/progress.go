package main

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
)

const (
	refreshInterval = 500 * time.Millisecond
	// helpShown keeps the board on one screen. `tocsin alert replies` has them all.
	helpShown = 8
)

func statusCommand() *cobra.Command {
	var watch bool
	cmd := onAlert("status", "Show how an alert is going", func(c remoteCmd, path string) error {
		return c.watch(path, func(api.AlertStatus) bool { return watch })
	})
	cmd.Flags().BoolVar(&watch, "watch", false, "keep showing it until interrupted")
	return cmd
}

// reportSent prints what was sent, and then shows its progress at a terminal or with --watch.
func (c remoteCmd) reportSent(sent api.Sent, watch bool) error {
	c.line("Alert %s sent: %s", sent.ID, sent.Text)
	for _, warning := range sent.Warnings {
		c.line("Note: %s", warning)
	}
	if !watch && !interactive() {
		return nil
	}
	c.line("Ctrl-C stops watching, not sending. If it was false: tocsin alert retract %s", sent.ID)
	c.line("")
	// The alert was sent. Failing here might make the user send it again.
	if err := c.watch("/alerts/"+sent.ID, stillSending); err != nil {
		c.PrintErrln("It is sent, but its progress cannot be shown:", err)
	}
	return nil
}

// latestProgress returns the progress of the newest message about an alert.
func latestProgress(status api.AlertStatus) api.Progress {
	if n := len(status.FollowUps); n > 0 {
		return status.FollowUps[n-1].Progress
	}
	return status.Progress
}

func stillSending(status api.AlertStatus) bool {
	p := latestProgress(status)
	queued := func(kind notify.Kind) bool { return p.Deliveries.On(kind).Queued > 0 }
	return p.Listing || slices.ContainsFunc(channels.Kinds(), queued)
}

// watch shows an alert's status, and refreshes it for as long as keepWatching returns true.
func (c remoteCmd) watch(path string, keepWatching func(api.AlertStatus) bool) error {
	ticker := time.NewTicker(refreshInterval)
	defer ticker.Stop()
	for shown := ""; ; {
		status, board, err := c.renderStatus(path)
		if c.Context().Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		if board != shown {
			fmt.Fprint(c.printer, eraseSequence(shown), board)
			shown = board
		}
		if !keepWatching(status) {
			return nil
		}
		select {
		case <-ticker.C:
		case <-c.Context().Done():
		}
	}
}

// eraseSequence returns the escape codes that erase text just printed to a terminal, or a blank line for other output.
func eraseSequence(text string) string {
	if text == "" {
		return ""
	}
	width, _, err := term.GetSize(int(os.Stdout.Fd()))
	if err != nil || width == 0 {
		return "\n"
	}
	rows := 0
	for line := range strings.Lines(text) {
		rows += 1 + max(len([]rune(line))-2, 0)/width
	}
	return fmt.Sprintf("\033[%dA\033[J", rows)
}

func (c remoteCmd) renderStatus(path string) (api.AlertStatus, string, error) {
	status, err := get[api.AlertStatus](c, path)
	if err != nil {
		return status, "", err
	}
	var text bytes.Buffer
	out := printer{&text}
	out.line("Alert %s, %s: %s", status.ID, status.State, status.Text)
	out.line("%d of %d acknowledged. %s help.", status.Acknowledged, status.Recipients, plural(status.NeedsHelp, "needs", "need"))
	if status.NeedsHelp > 0 {
		list, err := get[api.ReplyList](c, path+"/replies?limit=1")
		if err != nil {
			return status, "", err
		}
		waiting := slices.DeleteFunc(list.Replies, func(r api.Reply) bool { return !r.NeedsHelp })
		out.printReplyTable(waiting[:min(len(waiting), helpShown)])
		if more := len(waiting) - helpShown; more > 0 {
			out.line("and %d MORE: tocsin alert replies %s", more, status.ID)
		}
	}
	out.printProgress(status.Progress)
	for _, followUp := range status.FollowUps {
		out.line("")
		out.line("%s %s: %s", timeOfDay(followUp.SentAt), followUp.Kind, followUp.Text)
	}
	if len(status.FollowUps) > 0 {
		out.printProgress(latestProgress(status))
	}
	if due := status.FollowUpDue; !due.IsZero() && time.Now().After(due) {
		out.line("A follow-up has been due since %s: tocsin alert update %s --detail ...", timeOfDay(due), status.ID)
	}
	return status, text.String(), nil
}

func (p printer) printProgress(progress api.Progress) {
	var rows [][]string
	for _, channel := range channels.Kinds() {
		t := progress.Deliveries.On(channel)
		if t == (api.Tally{}) {
			continue
		}
		row := []string{string(channel)}
		for _, n := range []int{t.Queued, t.Sent, t.Delivered, t.Failed, t.Cancelled} {
			row = append(row, strconv.Itoa(n))
		}
		rows = append(rows, row)
	}
	p.line("")
	p.table([]string{"CHANNEL", "QUEUED", "SENT", "DELIVERED", "FAILED", "CANCELLED"}, rows)
	for _, trouble := range progress.Troubles {
		outcome := "failed"
		if trouble.Retrying {
			outcome = "being retried"
		}
		p.line("%d %s %s: %s", trouble.Count, trouble.Channel, outcome, trouble.Explanation)
	}
}
