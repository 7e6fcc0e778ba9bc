package rosterimport

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	watchRetry = time.Minute

	watchTopic alarms.Topic = "roster.watch"
)

// WatchedRoster is the status of the watched file.
type WatchedRoster struct {
	File      string    `json:"file"`
	Schedule  string    `json:"schedule"`
	CheckedAt time.Time `json:"checked_at,omitzero"`
	Outcome   string    `json:"outcome" doc:"What the last check did, or why it did nothing"`
	Failed    bool      `json:"failed"`
	NextAt    time.Time `json:"next_at"`

	Columns contacts.ColumnReport `json:"columns" doc:"Which column was read as what, the last time that the file was read"`
}

// A checkResult is the stored result of the last check of the file. Before the first check, only its time is set.
type checkResult struct {
	At      time.Time
	Applied string
	Outcome string
	Failed  bool
	Columns contacts.ColumnReport
}

func lastCheck(r db.Reader) (checkResult, bool, error) {
	return db.Find[checkResult](r, `SELECT checked_at, applied, outcome, failed, column_report FROM roster_watch`)
}

func (c checkResult) save(tx *db.Tx) error {
	return tx.Exec(`
		INSERT INTO roster_watch (id, checked_at, applied, outcome, failed, column_report) VALUES (1, ?, ?, ?, ?, ?)
		ON CONFLICT (id) DO UPDATE
		SET checked_at = excluded.checked_at, applied = excluded.applied, outcome = excluded.outcome, failed = excluded.failed,
		    column_report = excluded.column_report`,
		c.At, c.Applied, c.Outcome, c.Failed, c.Columns)
}

// WatchStatus returns the status of the watched file.
func (s *Service) WatchStatus(by auth.Actor) (WatchedRoster, error) {
	if err := by.May(auth.LookUpPeople); err != nil {
		return WatchedRoster{}, err
	}
	settings := s.Settings.Roster.Watch
	if settings == nil {
		return WatchedRoster{}, usererr.NotFound.Errorf("no file is watched: add a [roster.watch] section to the settings")
	}
	last, started, err := lastCheck(s.DB)
	if !started {
		last.At = s.Clock.Now()
	}
	watched := WatchedRoster{File: settings.File, Schedule: settings.Schedule, NextAt: s.nextCheckAfter(last.At)}
	if last.Outcome != "" {
		watched.CheckedAt, watched.Outcome, watched.Failed, watched.Columns = last.At, last.Outcome, last.Failed, last.Columns
	}
	return watched, err
}

func (s *Service) nextCheckAfter(t time.Time) time.Time {
	return s.Settings.Roster.Watch.Cron.Next(t.In(s.Settings.Location))
}

// Watch applies the watched file, if there is one, on its schedule until ctx ends.
func (s *Service) Watch(ctx context.Context) {
	for s.Settings.Roster.Watch != nil && ctx.Err() == nil {
		if err := s.checkWhenDue(ctx); err != nil && ctx.Err() == nil {
			s.Log.Error("cannot keep track of the watched roster", "error", err)
			_ = clock.SleepUntil(ctx, s.Clock, s.Clock.Now().Add(watchRetry)) // the loop checks ctx
		}
	}
}

// checkWhenDue schedules from the last check, so a check that was missed while the daemon was down runs immediately.
func (s *Service) checkWhenDue(ctx context.Context) error {
	last, started, err := lastCheck(s.DB)
	if err != nil {
		return err
	}
	if !started {
		return s.DB.Write(ctx, db.Durable, checkResult{At: s.Clock.Now()}.save)
	}
	if err := clock.SleepUntil(ctx, s.Clock, s.nextCheckAfter(last.At)); err != nil {
		return err
	}
	attempt := attempt{Service: s, result: last}
	failure := attempt.run(ctx)
	next := attempt.result
	if ctx.Err() != nil {
		return ctx.Err()
	}
	next.At, next.Failed = s.Clock.Now(), failure != nil
	if failure != nil {
		next.Outcome = s.failureMessage(ctx, failure)
	}
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		if err := next.save(tx); err != nil {
			return err
		}
		if failure != nil {
			return s.Alarms.Raise(tx, watchTopic, alarmFor(attempt.report), false)
		}
		return s.Alarms.Clear(tx, watchTopic)
	})
}

// alarmFor omits the error's text, because it may quote the file and alarms are journaled.
func alarmFor(report directory.Report) string {
	if report.GuardWarning != "" {
		return "The roster was not updated: " + report.GuardWarning +
			". An admin should check the file and, if it is right, run: tocsin contacts import --force (and --sync, to remove people)."
	}
	return "The roster was not updated from its file. An admin can see why with: tocsin contacts watched."
}
