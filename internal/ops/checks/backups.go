package checks

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/tocsin/tocsin/internal/ops/backup"
)

// backupOverdueAfter is longer than a backup can wait for an alert to finish sending.
const backupOverdueAfter = 2 * time.Hour

// Backups checks that the backup folder is writable and that no backup is overdue. schedule may be nil.
func Backups(schedule *backup.Schedule) Probe {
	return Probe{Name: "backups", Run: func(context.Context) []Finding {
		if schedule == nil {
			return Note.Findingf("None is scheduled. Add a [backup] section, or run `tocsin backup` from a timer of your own.")
		}
		folder := schedule.Config.Backup.Folder
		if err := checkWritable(folder); err != nil {
			return Fault.Findingf("Nothing can be written in %s: %s Make it writable, or correct backup.folder.",
				folder, ErrorSentence(err))
		}
		latest := schedule.Latest()
		made := latest.In(schedule.Config.Location).Format("01/02/2006 15:04")
		switch {
		case latest.IsZero():
			return Note.Findingf("There is none in %s yet. The daemon makes the first when it starts.", folder)
		case schedule.Clock.Now().Sub(schedule.Due()) > backupOverdueAfter:
			return Fault.Findingf("The latest is from %s, and the next is overdue. Start the daemon, or see `tocsin alarms`.", made)
		default:
			return OK.Findingf("The latest in %s is from %s.", folder, made)
		}
	}}
}

// checkWritable does not create a missing folder, because it would then belong to the user who ran the check.
func checkWritable(folder string) error {
	if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) {
		folder = filepath.Dir(folder)
	}
	tempFile, err := os.CreateTemp(folder, ".tocsin-check-*")
	if err != nil {
		return errors.Unwrap(err)
	}
	return errors.Join(tempFile.Close(), os.Remove(tempFile.Name()))
}
