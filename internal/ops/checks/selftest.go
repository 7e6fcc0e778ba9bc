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
	// warmUp lets a proxy notice that the daemon is back.
	warmUp = 15 * time.Second
	// A fault counts once it has been seen twice, confirmAfter apart. It is then looked at often, so that mending it shows.
	confirmAfter, recheckEvery = time.Minute, 5 * time.Minute
	// remindAfter is when an alarm that somebody has acknowledged sounds again.
	remindAfter = 24 * time.Hour
	// A probe takes a connection that an alert could use.
	yieldAtMost = 15 * time.Minute
	// maxAlarm keeps an alarm to a few segments.
	maxAlarm = 300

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

// Passing reports whether a self-test has been run, and nothing vital is failing.
func (s *SelfTest) Passing() bool { return s.passing.Load() }

// Run tests soon after it starts, since that is when settings have changed, and then until ctx ends.
func (s *SelfTest) Run(ctx context.Context) {
	defer s.passing.Store(false)
	var suspects []string
	for due := s.Clock.Now().Add(warmUp); clock.SleepUntil(ctx, s.Clock, due) == nil; {
		outbox.WaitUntilIdle(ctx, s.DB, s.Clock, yieldAtMost)
		started := s.Clock.Now()
		results := Run(ctx, s.Probes(), Patience)
		if ctx.Err() != nil {
			return
		}
		r := sortResults(results, suspects)
		if r.brokenVitals || !r.doubtfulVitals {
			s.passing.Store(!r.brokenVitals)
		}
		s.Log.Info("self-test", "probes", len(results), "failing", strings.Join(r.failing, ", "))
		err := s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return s.report(tx, r) })
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot record the self-test", "error", err)
		}
		suspects, due = r.failing, s.next(started, r)
	}
}

// A round is one run of the probes, seen in the light of the one before.
type round struct {
	failing []string
	// confirmed failed last time too.
	confirmed                    []Result
	brokenVitals, doubtfulVitals bool
}

func sortResults(results []Result, suspects []string) (r round) {
	for _, result := range results {
		if len(result.Faults()) == 0 {
			continue
		}
		r.failing = append(r.failing, result.Name)
		if slices.Contains(suspects, result.Name) {
			r.confirmed, r.brokenVitals = append(r.confirmed, result), r.brokenVitals || result.Vital
		} else {
			r.doubtfulVitals = r.doubtfulVitals || result.Vital
		}
	}
	return r
}

func (s *SelfTest) next(started time.Time, r round) time.Time {
	scheduled := s.Config.SelfTest.Times.Next(started.In(s.Config.Location))
	switch recheck := started.Add(recheckEvery); {
	case len(r.confirmed) < len(r.failing):
		return started.Add(confirmAfter)
	case len(r.failing) > 0 && recheck.Before(scheduled):
		return recheck
	default:
		return scheduled
	}
}

// report also clears the alarm of a probe that has left the settings.
func (s *SelfTest) report(tx *db.Tx, r round) error {
	sounding, err := alarms.SoundingUnder(tx, topicPrefix)
	if err != nil {
		return err
	}
	for _, topic := range sounding {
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
	if len(faults) > maxAlarm {
		faults = append(faults[:maxAlarm], []rune("...")...)
	}
	return s.Alarms.Raise(tx, topic, fmt.Sprintf("Tocsin's self-test failed. Tell IT. %s: %s", result.Name, string(faults)), false)
}
