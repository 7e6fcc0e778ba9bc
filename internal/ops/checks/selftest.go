package checks

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	// startupDelay lets a proxy notice that the daemon is back.
	startupDelay = 15 * time.Second
	// A fault is confirmed when two runs, confirmAfter apart, both find it. It is then rechecked often, so a fix shows quickly.
	confirmAfter, recheckEvery = time.Minute, 5 * time.Minute
	// remindAfter is how long after an acknowledgment the alarm is raised again.
	remindAfter = 24 * time.Hour
	// maxIdleWait limits how long the self-test waits for sending to finish, since probes use connections that an alert needs.
	maxIdleWait = 15 * time.Minute
	// maxAlarmLength keeps an alarm to a few segments.
	maxAlarmLength = 300

	topicPrefix = "self-test/"
)

// A SelfTest runs probes on the [self_test] schedule. Each that keeps failing has an alarm until it passes.
type SelfTest struct {
	DB     *db.DB
	Clock  clock.Clock
	Log    *slog.Logger
	Config *config.Config
	Alarms *alarms.Service
	Probes func() []Probe

	passing atomic.Bool
}

// Passing reports whether a self-test has run and no critical probe is failing.
func (s *SelfTest) Passing() bool { return s.passing.Load() }

// Run tests shortly after startup, since the settings may have changed, and then on schedule until ctx ends.
func (s *SelfTest) Run(ctx context.Context) {
	defer s.passing.Store(false)
	var failedLastRun []string
	for due := s.Clock.Now().Add(startupDelay); clock.SleepUntil(ctx, s.Clock, due) == nil; {
		outbox.WaitUntilIdle(ctx, s.DB, s.Clock, maxIdleWait)
		started := s.Clock.Now()
		results := Run(ctx, s.Probes(), ProbeTimeout)
		if ctx.Err() != nil {
			return
		}
		r := summarizeResults(results, failedLastRun)
		if r.criticalConfirmed || !r.criticalUnconfirmed {
			s.passing.Store(!r.criticalConfirmed)
		}
		s.Log.Info("self-test", "probes", len(results), "failing", strings.Join(r.failing, ", "))
		err := s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return s.updateAlarms(tx, r) })
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot record the self-test", "error", err)
		}
		failedLastRun, due = r.failing, s.nextRun(started, r)
	}
}

// A runSummary compares one run of the probes with the previous run.
type runSummary struct {
	failing []string
	// confirmed holds the results that also failed in the previous run.
	confirmed                              []Result
	criticalConfirmed, criticalUnconfirmed bool
}

func summarizeResults(results []Result, failedLastRun []string) (r runSummary) {
	for _, result := range results {
		if len(result.Faults()) == 0 {
			continue
		}
		r.failing = append(r.failing, result.Name)
		if slices.Contains(failedLastRun, result.Name) {
			r.confirmed, r.criticalConfirmed = append(r.confirmed, result), r.criticalConfirmed || result.Critical
		} else {
			r.criticalUnconfirmed = r.criticalUnconfirmed || result.Critical
		}
	}
	return r
}

func (s *SelfTest) nextRun(started time.Time, r runSummary) time.Time {
	scheduled := s.Config.SelfTest.Cron.Next(started.In(s.Config.Location))
	switch recheck := started.Add(recheckEvery); {
	case len(r.confirmed) < len(r.failing):
		return started.Add(confirmAfter)
	case len(r.failing) > 0 && recheck.Before(scheduled):
		return recheck
	default:
		return scheduled
	}
}

// updateAlarms raises and clears alarms. It also clears the alarm of a probe that the settings no longer include.
func (s *SelfTest) updateAlarms(tx *db.Tx, r runSummary) error {
	active, err := alarms.ActiveTopics(tx, topicPrefix)
	if err != nil {
		return err
	}
	for _, topic := range active {
		if !slices.Contains(r.failing, strings.TrimPrefix(string(topic), topicPrefix)) {
			err = errors.Join(err, s.Alarms.Clear(tx, topic))
		}
	}
	for _, result := range r.confirmed {
		err = errors.Join(err, s.raise(tx, result))
	}
	return err
}

func (s *SelfTest) raise(tx *db.Tx, result Result) error {
	topic := alarms.Topic(topicPrefix + result.Name)
	acknowledged, err := alarms.LastAcknowledged(tx, topic)
	if err != nil || s.Clock.Now().Sub(acknowledged) < remindAfter {
		return err
	}
	faults := []rune(strings.Join(result.Faults(), " "))
	if len(faults) > maxAlarmLength {
		faults = append(faults[:maxAlarmLength], []rune("...")...)
	}
	return s.Alarms.Raise(tx, topic, fmt.Sprintf("Tocsin's self-test failed. Tell IT. %s: %s", result.Name, string(faults)), false)
}
