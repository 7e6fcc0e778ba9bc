package backup

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Restored is what a restore did, for the operator.
type Restored struct {
	Backup Summary
	// Kept is where the database that was replaced now is, or "" if there was none.
	Kept    string
	Stopped Stopped
	// Since is nil if the replaced database was missing or could not be read.
	Since *Since
}

// Restore puts a backup in the place of the site's database, which it keeps. The backup is made safe
// in a copy first, so a restore that fails or is killed changes nothing. A rehearsal stops there, and may run beside a daemon.
func (s Site) Restore(ctx context.Context, by auth.Actor, source string, rehearse bool) (done Restored, err error) {
	if db.IsPartOf(source, s.Config.Database) {
		return done, usererr.Invalid.Errorf("%s is the database's own file: name a backup", source)
	}
	if done.Backup, err = summarise(source); err != nil {
		return done, err
	}
	if !rehearse {
		release, err := db.HoldForReplacing(ctx, s.Config.Database)
		if err != nil {
			return done, fmt.Errorf("nothing was restored: %w", err)
		}
		defer release()
	}
	place, err := db.Replace(ctx, s.Config.Database, filepath.Dir(source), s.Clock.Now())
	if err != nil {
		return done, err
	}
	defer place.Close()
	if err := db.BackUp(ctx, source, place.Staged, done.Backup.MadeAt); err != nil {
		return done, fmt.Errorf("%s cannot be used: %w (try an earlier backup)", source, err)
	}
	staged, err := db.Open(ctx, place.Staged)
	if err != nil {
		return done, fmt.Errorf("%s cannot be used: %w", source, err)
	}
	safe := adoption{Site: s, db: staged, by: by, before: place.Before()}
	if err := errors.Join(safe.run(ctx), staged.Close()); err != nil {
		return done, err
	}
	done.Stopped, done.Since = safe.stopped, safe.since
	if rehearse {
		return done, nil
	}
	done.Kept = place.Kept
	return done, place.Commit(ctx)
}

// Adopt makes a database safe to run on if it is a backup that was put in place by hand, and reports whether it was.
func (s Site) Adopt(ctx context.Context, database *db.DB) (bool, error) {
	if made, err := db.BackedUpAt(database); err != nil || made.IsZero() {
		return false, err
	}
	safe := adoption{Site: s, db: database, by: auth.Actor{Name: "tocsin (at start-up)", Role: auth.Admin}}
	return true, safe.run(ctx)
}
