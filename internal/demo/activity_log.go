package demo

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

const (
	totalsInterval = 2 * time.Second
	// repeatInterval is how long a repeat of the same text is not printed.
	repeatInterval = time.Minute
)

// An activityLog prints what the simulators receive, omitting repeats so that it stays readable.
type activityLog struct {
	mu    sync.Mutex
	out   io.Writer
	shown map[activityKey]time.Time
}

type activityKey struct{ channel, text string }

func newActivityLog(out io.Writer) *activityLog {
	return &activityLog{out: out, shown: make(map[activityKey]time.Time)}
}

// Write lets the daemon's log share the same output.
func (f *activityLog) Write(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.out.Write(p)
}

func (f *activityLog) print(channel, who, text string) {
	fmt.Fprintf(f, "%s  %-5s  %s: %s\n", time.Now().Format(time.TimeOnly), channel, who, strings.Join(strings.Fields(text), " "))
}

// printOnce prints text unless it was already printed within repeatInterval.
func (f *activityLog) printOnce(channel, who, text string) {
	f.mu.Lock()
	isNew := time.Since(f.shown[activityKey{channel, text}]) > repeatInterval
	if isNew {
		f.shown[activityKey{channel, text}] = time.Now()
	}
	f.mu.Unlock()
	if isNew {
		f.print(channel, who, text)
	}
}

// printTotals prints the totals of the latest alert whenever they change, until ctx ends.
func (f *activityLog) printTotals(ctx context.Context, running *daemon.Daemon) {
	ticker := time.NewTicker(totalsInterval)
	defer ticker.Stop()
	_, last, _ := latestTotals(running) // do not print the totals of a seeded alert
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		alert, totals, err := latestTotals(running)
		if err != nil {
			totals = err.Error()
		}
		if totals != last {
			f.print("total", alert, totals)
			last = totals
		}
	}
}

func latestTotals(running *daemon.Daemon) (alert, totals string, err error) {
	recent, err := running.Alerts.List(1)
	if err != nil || len(recent) == 0 {
		return "", "", err
	}
	status, err := running.Alerts.Status(recent[0].ID)
	if err != nil {
		return "", "", err
	}
	latest := status.Messages[len(status.Messages)-1]
	texts, emails := latest.Tallies[notify.SMS], latest.Tallies[notify.Email]
	return fmt.Sprintf("alert %d (%s)", status.ID, latest.Kind), fmt.Sprintf(
		"%d texts delivered, %d queued, %d failed; %d emails sent; %d pushes shown; %d of %d acknowledged; %d asking for help",
		texts.Delivered, texts.Queued, texts.Failed, emails.Sent, latest.Tallies[push.Kind].Delivered,
		status.Acknowledged, status.Recipients, status.NeedsHelp), nil
}
