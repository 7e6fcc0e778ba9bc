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

// overdue is longer than a backup waits for an alert.
const overdue = 2 * time.Hour

// Backups probes that a schedule, which may be nil, has somewhere to write and is being kept.
func Backups(schedule *backup.Schedule) Probe {
	return Probe{Name: "backups", Run: func(context.Context) []Finding {
		if schedule == nil {
			return Note.Say("None is scheduled. Add a [backup] section, or run `tocsin backup` from a timer of your own.")
		}
		folder := schedule.Config.Backup.Folder
		if err := writable(folder); err != nil {
			return Fault.Say("Nothing can be written in %s: %s Make it writable, or correct backup.folder.", folder, Sentence(err))
		}
		latest := schedule.Latest()
		made := latest.In(schedule.Config.Location).Format("01/02/2006 15:04")
		switch {
		case latest.IsZero():
			return Note.Say("There is none in %s yet. The daemon makes the first when it starts.", folder)
		case schedule.Clock.Now().Sub(schedule.Due()) > overdue:
			return Fault.Say("The latest is from %s, and the next is overdue. Start the daemon, or see `tocsin alarms`.", made)
		default:
			return OK.Say("The latest in %s is from %s.", folder, made)
		}
	}}
}

// writable does not make a missing folder, which would then belong to whoever ran the check.
func writable(folder string) error {
	if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) {
		folder = filepath.Dir(folder)
	}
	trial, err := os.CreateTemp(folder, ".tocsin-check-*")
	if err != nil {
		return errors.Unwrap(err)
	}
	return errors.Join(trial.Close(), os.Remove(trial.Name()))
}
