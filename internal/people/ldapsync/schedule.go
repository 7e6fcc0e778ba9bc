package ldapsync

import (
	"context"
	"errors"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	retryAfter = time.Minute
	// maxBusyRetries is how many times a scheduled sync waits for another import, such as a file's at the same hour.
	maxBusyRetries = 10
)

var scheduleActor = auth.Actor{Name: "directory sync", Role: auth.Admin}

func isBusy(err error) bool { return errors.Is(err, directory.ErrBusy) || errors.Is(err, errRunning) }

// nextAt counts from the last scheduled sync, so one that was missed while the daemon was down runs immediately.
func (s *Service) nextAt(h history) time.Time {
	from := s.Clock.Now()
	if !h.ScheduledAt.IsZero() {
		from = h.ScheduledAt
	}
	return s.Settings.Roster.LDAP.Cron.Next(from.In(s.Settings.Location))
}

// RunSchedule syncs on the schedule until ctx ends. Only the leader runs it.
func (s *Service) RunSchedule(ctx context.Context) {
	for s.server != nil && ctx.Err() == nil {
		if err := s.syncWhenDue(ctx); err != nil && ctx.Err() == nil {
			s.Log.Error("cannot keep track of the directory sync", "error", err)
			_ = clock.SleepUntil(ctx, s.Clock, s.Clock.Now().Add(retryAfter)) // the loop checks ctx
		}
	}
}

func (s *Service) syncWhenDue(ctx context.Context) error {
	h, err := loadHistory(s.DB)
	if err != nil {
		return err
	}
	if !h.ScheduledAt.IsZero() {
		if err := clock.SleepUntil(ctx, s.Clock, s.nextAt(h)); err != nil {
			return err
		}
		if err := s.syncWhenFree(ctx); err != nil {
			return err
		}
	}
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return updateHistory(tx, `scheduled_at = ?`, s.Clock.Now()) })
}

// syncWhenFree returns nil for a sync that failed, since that has been recorded. It does not try such a sync again before
// the next scheduled time: repeating a wrong password would lock the account.
func (s *Service) syncWhenFree(ctx context.Context) error {
	for retries := 0; ; retries++ {
		_, err := s.Sync(ctx, scheduleActor, Approval{})
		if !isBusy(err) {
			return ctx.Err()
		}
		if retries == maxBusyRetries {
			return s.record(ctx, scheduleActor, LDAPResult{}, err)
		}
		if err := clock.SleepUntil(ctx, s.Clock, s.Clock.Now().Add(retryAfter)); err != nil {
			return err
		}
	}
}
