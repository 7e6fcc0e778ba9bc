package checks

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A Heartbeat calls an external monitor (a dead man's switch) while the site is healthy. A missed call reveals what no
// alarm can: a machine that is off, or a site with no working way to send an alarm.
type Heartbeat struct {
	DB    *db.DB
	Clock clock.Clock
	Log   *slog.Logger
	Every time.Duration
	// UnhealthyReason returns why the site is not healthy, or "".
	UnhealthyReason func() string

	address *url.URL
}

// SetURL sets the address to call, which is a secret.
func (h *Heartbeat) SetURL(address string) (err error) {
	if h.address, err = url.Parse(address); err != nil || h.address.Hostname() == "" ||
		h.address.Scheme != "https" && h.address.Scheme != "http" {
		return errors.New(`heartbeat.url is not a web address: copy all of it from your monitoring service, "https://" included`)
	}
	return nil
}

// Run sends heartbeats until ctx ends. It logs only when they stop or resume.
func (h *Heartbeat) Run(ctx context.Context) {
	var lastProblem string
	for due := h.Clock.Now().Add(h.Every); clock.SleepUntil(ctx, h.Clock, due) == nil; {
		due = h.Clock.Now().Add(h.Every)
		problem := h.ping(ctx)
		switch {
		case problem == lastProblem || ctx.Err() != nil:
		case problem == "":
			h.Log.Info("the heartbeat is being sent again")
		default:
			h.Log.Warn("the heartbeat was not sent", "why", problem)
		}
		lastProblem = problem
	}
}

func (h *Heartbeat) ping(ctx context.Context) (problem string) {
	if reason := h.UnhealthyReason(); reason != "" {
		return reason
	}
	ctx, cancel := context.WithTimeout(ctx, ProbeTimeout)
	defer cancel()
	if _, err := writeMarker(ctx, h.DB); err != nil {
		return "the database cannot be written to: " + err.Error()
	}
	response, err := get(ctx, h.address.String())
	if err != nil {
		// With some services the secret is in the host's name.
		return "heartbeat.url cannot be reached: " + strings.ReplaceAll(err.Error(), h.address.Hostname(), "its host")
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Sprintf("heartbeat.url answered with HTTP %d: copy it again from your monitoring service", response.StatusCode)
	}
	return ""
}
