package backup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

const (
	// Only files with these names are ever pruned, so a backup made by hand is safe in the same folder.
	scheduledPrefix = "tocsin-scheduled-"
	scheduledLayout = scheduledPrefix + db.StampLayout + ".db"

	retryAfter = 15 * time.Minute
	// maxIdleWait limits how long a backup waits for an alert to finish sending before it uses the disk and CPU.
	maxIdleWait = time.Hour
	// partialFileMaxAge is the age after which a partial backup file cannot still be in progress.
	partialFileMaxAge = 24 * time.Hour

	alarmTopic alarms.Topic = "backup"
)

// A Schedule makes the backups that the [backup] section asks for. The folder is its only record.
type Schedule struct {
	Site
	DB     *db.DB
	Log    *slog.Logger
	Alarms *alarms.Service
}

// Run makes backups until ctx ends. It starts with one if there is none, or if one fell due while the daemon was stopped.
func (s Schedule) Run(ctx context.Context) {
	for due := s.Due(); clock.SleepUntil(ctx, s.Clock, due) == nil; {
		outbox.WaitUntilIdle(ctx, s.DB, s.Clock, maxIdleWait)
		started := s.Clock.Now()
		made, failure := s.backUpAndPrune(ctx, started)
		if ctx.Err() != nil {
			return
		}
		due = s.nextAfter(started)
		if retry := s.Clock.Now().Add(retryAfter); failure != nil && retry.Before(due) {
			due = retry
		}
		if err := s.report(ctx, made, failure); err != nil && ctx.Err() == nil {
			s.Log.Error("cannot record how the backup went", "error", errors.Join(failure, err))
		}
	}
}

// Due returns when the next backup is, or was, to be made.
func (s Schedule) Due() time.Time {
	latest := s.Latest()
	if latest.IsZero() {
		return s.Clock.Now()
	}
	return s.nextAfter(latest)
}

// Latest returns when the newest scheduled backup was made, or zero if none can be found.
func (s Schedule) Latest() time.Time {
	made, _ := s.backupTimes() // a folder that cannot be read has none
	if len(made) == 0 {
		return time.Time{}
	}
	return made[len(made)-1]
}

func (s Schedule) nextAfter(t time.Time) time.Time {
	return s.Config.Backup.Cron.Next(t.In(s.Config.Location))
}

// backupTimes returns the times of the scheduled backups, oldest first. It ignores one dated in the future by a wrong
// clock, which would otherwise delay new backups and never be pruned.
func (s Schedule) backupTimes() ([]time.Time, error) {
	entries, err := os.ReadDir(s.Config.Backup.Folder)
	var times []time.Time
	for _, entry := range entries {
		if at, err := time.Parse(scheduledLayout, entry.Name()); err == nil && !at.After(s.Clock.Now()) {
			times = append(times, at)
		}
	}
	return times, err
}

func (s Schedule) path(at time.Time) string {
	return filepath.Join(s.Config.Backup.Folder, at.UTC().Format(scheduledLayout))
}

func (s Schedule) backUpAndPrune(ctx context.Context, now time.Time) (Summary, error) {
	// Do not create parent folders, because a missing parent may be a disk that is not mounted.
	if err := os.Mkdir(s.Config.Backup.Folder, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return Summary{}, fmt.Errorf("%w (make the folder, or correct backup.folder)", err)
	}
	s.removeStalePartialFiles()
	made, err := s.Create(ctx, s.path(now), true)
	if err != nil {
		return Summary{}, err
	}
	s.Log.Info("backed up", "file", made.Path, "bytes", made.Bytes)
	if made.JournalErr != nil {
		s.Log.Error("the journal does not verify", "error", made.JournalErr)
	}
	return made, s.prune()
}

// prune runs only after a successful backup, so repeated failures never delete the last good one.
func (s Schedule) prune() error {
	made, err := s.backupTimes()
	for _, old := range made[:max(len(made)-s.Config.Backup.Keep, 0)] {
		err = errors.Join(err, os.Remove(s.path(old)))
	}
	if err != nil {
		return fmt.Errorf("it was made, but older ones could not be removed: %w", err)
	}
	return nil
}

func (s Schedule) removeStalePartialFiles() {
	entries, _ := os.ReadDir(s.Config.Backup.Folder) // the backup will report this
	for _, entry := range entries {
		partial := strings.HasPrefix(entry.Name(), "."+scheduledPrefix) && strings.Contains(entry.Name(), db.PartialSuffix)
		if info, err := entry.Info(); partial && err == nil && time.Since(info.ModTime()) > partialFileMaxAge {
			os.Remove(filepath.Join(s.Config.Backup.Folder, entry.Name()))
		}
	}
}

func (s Schedule) report(ctx context.Context, made Summary, failure error) error {
	type details struct {
		File string `json:"file"`
	}
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		if made.Path != "" {
			act := journal.Act{At: s.Clock.Now(), Actor: journal.Tocsin, Event: "database.backed_up", Subject: "backups"}
			if err := journal.Append(tx, act, details{filepath.Base(made.Path)}); err != nil {
				return err
			}
		}
		if failure == nil {
			return s.Alarms.Clear(tx, alarmTopic)
		}
		text := fmt.Sprintf("The scheduled backup failed: %v. Alerts are not affected. Tell IT.", failure)
		return s.Alarms.Raise(tx, alarmTopic, text, false)
	})
}
