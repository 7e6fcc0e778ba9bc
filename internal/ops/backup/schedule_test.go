package backup_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func scheduled(t *testing.T, folder string) fixture {
	sections := fmt.Sprintf("[alarms]\nnotify = [\"dee\"]\n[backup]\nfolder = %q\nkeep = 2\n", folder)
	return newFixture(t, sitetest.Options{Sections: sections})
}

// waitForBackups waits for the schedule to have finished so many backups.
func (c fixture) waitForBackups(times int) {
	c.T.Helper()
	c.WaitUntil("the backup is made", func() bool {
		made, err := journal.All(c.DB, "backups")
		c.Must(err)
		return len(made) >= times
	})
}

func TestScheduledBackupsAreMadeAndPrunedAndOthersAreLeft(t *testing.T) {
	folder := t.TempDir()
	const byHand, killed = "tocsin-20200101T000000Z.db", ".tocsin-scheduled-20200101T000000Z.db.1.partial"
	for _, name := range []string{byHand, killed} {
		path := filepath.Join(folder, name)
		expect(t, "the error", errors.Join(os.WriteFile(path, nil, 0o600), os.Chtimes(path, time.Time{}, time.Unix(1, 0))), nil)
	}
	c := scheduled(t, folder)
	c.waitForBackups(1)
	c.Restart(time.Hour) // none is due, so it makes none
	c.Time.Advance(16*time.Hour + 15*time.Minute)
	c.waitForBackups(2)
	c.Restart(3 * day)
	c.waitForBackups(3)
	expect(t, "the folder", c.list(folder), byHand+" tocsin-scheduled-20270303T111500Z.db tocsin-scheduled-20270306T111500Z.db")
}

func TestAFailedBackupRaisesAnAlarmUntilOneSucceeds(t *testing.T) {
	disk := filepath.Join(t.TempDir(), "unmounted")
	c := scheduled(t, filepath.Join(disk, "backups"))
	c.ExpectText("dee", 1, "ALARM", "backup failed", "correct backup.folder")
	c.Must(os.Mkdir(disk, 0o700))
	c.Time.Advance(15 * time.Minute)
	c.WaitUntil("the alarm clears", func() bool {
		activeAlarms, err := c.Alarms.Active()
		c.Must(err)
		return len(activeAlarms) == 0
	})
}

func TestAScheduledBackupWaitsForAnAlertButNotForever(t *testing.T) {
	folder := t.TempDir()
	c := scheduled(t, folder)
	c.waitForBackups(1)
	c.Must(os.Remove(filepath.Join(folder, c.list(folder))))
	defer c.Relay.Outage()()
	c.client.Issue(lockdown)
	c.waitIdle()

	// On a clock of its own, which moves only while the schedule is asleep.
	own, schedule := clock.NewFake(sitetest.StartTime), *c.Backups
	schedule.Clock = own
	ctx, stop := context.WithCancel(c.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { schedule.Run(ctx) })
	for range 60 {
		c.Must(own.Step(ctx, time.Minute))
	}
	c.waitForBackups(2)
	expect(t, "the folder", c.list(folder), "tocsin-scheduled-20270302T190000Z.db")
}
