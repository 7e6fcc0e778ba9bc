// Package backup copies a site's database while it runs, and brings a copy back so that nothing in it is sent again.
package backup

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Site is whose database is backed up or restored.
type Site struct {
	Config *config.Config
	Clock  clock.Clock
}

// A Summary is what was found on reading a backup.
type Summary struct {
	Path  string
	Bytes int64
	// MadeAt is the time of its last journal entry, if it is a database that was copied some other way.
	MadeAt time.Time
	People int
	Head   journal.Head
	// JournalFault is set if its journal has been tampered with. That can never be
	// mended, so it must not leave a site with no backups.
	JournalFault error
}

// Make writes a backup to dest or, if that is a folder, to a file in it that is named for the time.
// It writes over nothing but another backup, and that only if asked to.
func (s Site) Make(ctx context.Context, dest string, replace bool) (Summary, error) {
	now := s.Clock.Now()
	if info, err := os.Stat(dest); err == nil && info.IsDir() {
		dest = filepath.Join(dest, "tocsin-"+db.Stamp(now)+".db")
	}
	if err := s.mayWrite(dest, replace); err != nil {
		return Summary{}, err
	}
	if err := db.BackUp(ctx, s.Config.Database, dest, now); err != nil {
		return Summary{}, err
	}
	return summarise(dest)
}

func (s Site) mayWrite(dest string, replace bool) error {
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

func summarise(path string) (Summary, error) {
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
	_, s.JournalFault = journal.Verify(backup)
	s.People, err = db.One[int](backup, `
		SELECT COALESCE(SUM(people), 0) FROM cohorts WHERE generation = (SELECT MAX(generation) FROM rosters WHERE applied_at <> 0)`)
	return s, err
}

func madeAt(r db.Reader) (time.Time, error) {
	if at, err := db.BackedUpAt(r); err != nil || !at.IsZero() {
		return at, err
	}
	return db.One[time.Time](r, `SELECT MAX(at) FROM journal`)
}
