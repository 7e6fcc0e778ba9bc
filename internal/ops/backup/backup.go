// Package backup copies a site's database while it is in use, and restores a copy without sending any message again.
package backup

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Site identifies the database to back up or restore.
type Site struct {
	Config *config.Config
	Clock  clock.Clock
}

// A Summary describes a backup file.
type Summary struct {
	Path  string
	Bytes int64
	// MadeAt is when the backup was made. For a database copied some other way, it is the time of the last journal entry.
	MadeAt time.Time
	People int
	Head   journal.Head
	// JournalErr is set if the journal has been tampered with. That cannot be repaired, so it must not prevent backups.
	JournalErr error
}

// Create writes a backup to dest or, if dest is a folder, to a timestamped file in it. It overwrites only another backup,
// and only if replace is set.
func (s Site) Create(ctx context.Context, dest string, replace bool) (Summary, error) {
	now := s.Clock.Now()
	if info, err := os.Stat(dest); err == nil && info.IsDir() {
		dest = filepath.Join(dest, "tocsin-"+db.Stamp(now)+".db")
	}
	if err := s.checkDestination(dest, replace); err != nil {
		return Summary{}, err
	}
	if err := db.BackUp(ctx, s.Config.Database, dest, now); err != nil {
		return Summary{}, err
	}
	return summarize(dest)
}

func (s Site) checkDestination(dest string, replace bool) error {
	if db.IsPartOf(dest, s.Config.Database) {
		return usererr.Invalid.Errorf("%s is the database's own file: name another", dest)
	}
	if _, err := os.Lstat(dest); err != nil {
		return nil //nolint:nilerr // nothing is there, or else writing will say what is wrong
	}
	if !isBackup(dest) {
		return usererr.Conflict.Errorf("%s is there already, and is not a backup: name another file", dest)
	}
	if !replace {
		return usererr.Conflict.Errorf("%s is there already: name another file or a folder, or add --replace", dest)
	}
	return nil
}

func isBackup(path string) bool {
	backup, err := db.OpenBackup(path)
	if err != nil {
		return false
	}
	defer backup.Close()
	made, _ := db.BackedUpAt(backup) // an error leaves it zero
	return !made.IsZero()
}

func summarize(path string) (Summary, error) {
	s := Summary{Path: path}
	backup, err := db.OpenBackup(path)
	if err != nil {
		return s, err
	}
	defer backup.Close()
	info, err := os.Stat(path)
	if err != nil {
		return s, err
	}
	s.Bytes = info.Size()
	if s.Head, err = journal.CurrentHead(backup); err != nil {
		return s, err
	}
	if s.MadeAt, err = madeAt(backup); err != nil {
		return s, err
	}
	_, s.JournalErr = journal.Verify(backup)
	s.People, err = directory.CountPeople(backup)
	return s, err
}

func madeAt(r db.Reader) (time.Time, error) {
	if at, err := db.BackedUpAt(r); err != nil || !at.IsZero() {
		return at, err
	}
	return journal.LastEntryAt(r)
}
