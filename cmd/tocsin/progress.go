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

	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	refreshEvery = 500 * time.Millisecond
	// helpShown keeps the board on one screen. `tocsin alert replies` has them all.
	helpShown = 8
)

func statusCommand() *cobra.Command {
	var watch bool
	cmd := onAlert("status", "Show how an alert is going", func(d desk, path string) error {
		return d.watch(path, func(api.AlertStatus) bool { return watch })
	})
	cmd.Flags().BoolVar(&watch, "watch", false, "keep showing it until interrupted")
	return cmd
}

// report says what was sent, and follows it if anybody is watching.
func (d desk) report(sent api.Sent, watch bool) error {
	d.line("Alert %s sent: %s", sent.ID, sent.Text)
	for _, warning := range sent.Warnings {
		d.line("Note: %s", warning)
	}
	if !watch && !attended() {
		return nil
	}
	d.line("Ctrl-C stops watching, not sending. If it was false: tocsin alert retract %s", sent.ID)
	d.line("")
	// It has been sent, so losing sight of it is no failure: that might tempt a second send.
	if err := d.watch("/alerts/"+sent.ID, sending); err != nil {
		d.PrintErrln("It is sent, but its progress cannot be shown:", err)
	}
	return nil
}

// latest returns the progress of the newest message about an alert.
func latest(status api.AlertStatus) api.Progress {
	if n := len(status.FollowUps); n > 0 {
		return status.FollowUps[n-1].Progress
	}
	return status.Progress
}

func sending(status api.AlertStatus) bool {
	p := latest(status)
	return p.Listing || p.Deliveries.SMS.Queued+p.Deliveries.Email.Queued+p.Deliveries.PA.Queued+p.Deliveries.Voice.Queued > 0
}

// watch draws an alert's board, and redraws it for as long as more says to.
func (d desk) watch(path string, more func(api.AlertStatus) bool) error {
	ticker := time.NewTicker(refreshEvery)
	defer ticker.Stop()
	for shown := ""; ; {
		status, board, err := d.board(path)
		if d.Context().Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		if board != shown {
			fmt.Fprint(d.printer, erase(shown), board)
			shown = board
		}
		if !more(status) {
			return nil
		}
		select {
		case <-ticker.C:
		case <-d.Context().Done():
		}
	}
}

// erase returns what rubs out text just printed to a terminal, or parts it from what follows elsewhere.
func erase(text string) string {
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

func (d desk) board(path string) (api.AlertStatus, string, error) {
	status, err := get[api.AlertStatus](d, path)
	if err != nil {
		return status, "", err
	}
	var text bytes.Buffer
	out := printer{&text}
	out.line("Alert %s, %s: %s", status.ID, status.State, status.Text)
	out.line("%d of %d acknowledged. %s help.", status.Acknowledged, status.Recipients, count(status.NeedsHelp, "needs", "need"))
	if status.NeedsHelp > 0 {
		list, err := get[api.ReplyList](d, path+"/replies?limit=1")
		if err != nil {
			return status, "", err
		}
		waiting := slices.DeleteFunc(list.Replies, func(r api.Reply) bool { return !r.NeedsHelp })
		out.replyTable(waiting[:min(len(waiting), helpShown)])
		if more := len(waiting) - helpShown; more > 0 {
			out.line("and %d MORE: tocsin alert replies %s", more, status.ID)
		}
	}
	out.progress(status.Progress)
	for _, followUp := range status.FollowUps {
		out.line("")
		out.line("%s %s: %s", hour(followUp.SentAt), followUp.Kind, followUp.Text)
	}
	if len(status.FollowUps) > 0 {
		out.progress(latest(status))
	}
	if due := status.FollowUpDue; !due.IsZero() && time.Now().After(due) {
		out.line("A follow-up has been due since %s: tocsin alert update %s --detail ...", hour(due), status.ID)
	}
	return status, text.String(), nil
}

func (p printer) progress(progress api.Progress) {
	var rows [][]string
	add := func(channel string, t api.Tally) {
		if t == (api.Tally{}) {
			return
		}
		row := []string{channel}
		for _, n := range []int{t.Queued, t.Sent, t.Delivered, t.Failed, t.Cancelled} {
			row = append(row, strconv.Itoa(n))
		}
		rows = append(rows, row)
	}
	add("sms", progress.Deliveries.SMS)
	add("email", progress.Deliveries.Email)
	add("pa", progress.Deliveries.PA)
	add("voice", progress.Deliveries.Voice)
	p.line("")
	p.table([]string{"CHANNEL", "QUEUED", "SENT", "DELIVERED", "FAILED", "CANCELLED"}, rows)
	for _, trouble := range progress.Troubles {
		fate := "failed"
		if trouble.Retrying {
			fate = "being retried"
		}
		p.line("%d %s %s: %s", trouble.Count, trouble.Channel, fate, trouble.Explanation)
	}
}
