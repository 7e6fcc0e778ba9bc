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

// RestoreResult describes the result of a restore, for the operator.
type RestoreResult struct {
	Backup Summary
	// ReplacedPath is the new location of the replaced database, or "" if there was none.
	ReplacedPath string
	Stopped      StoppedWork
	// Since is nil if the replaced database was missing or could not be read.
	Since *LaterChanges
}

// Restore replaces the site's database with a backup, and keeps the old database. It prepares a copy of the backup
// first, so a restore that fails or is killed changes nothing. A dry run stops after that, and can run while the daemon
// is up.
func (s Site) Restore(ctx context.Context, by auth.Actor, source string, dryRun bool) (done RestoreResult, err error) {
	if db.IsPartOf(source, s.Config.Database) {
		return done, usererr.Invalid.Errorf("%s is the database's own file: name a backup", source)
	}
	if done.Backup, err = summarize(source); err != nil {
		return done, err
	}
	if !dryRun {
		release, err := db.LockForReplace(ctx, s.Config.Database)
		if err != nil {
			return done, fmt.Errorf("nothing was restored: %w", err)
		}
		defer release()
	}
	replacement, err := db.Replace(ctx, s.Config.Database, filepath.Dir(source), s.Clock.Now())
	if err != nil {
		return done, err
	}
	defer replacement.Close()
	if err := db.BackUp(ctx, source, replacement.Staged, done.Backup.MadeAt); err != nil {
		return done, fmt.Errorf("%s cannot be used: %w (try an earlier backup)", source, err)
	}
	staged, err := db.Open(ctx, replacement.Staged)
	if err != nil {
		return done, fmt.Errorf("%s cannot be used: %w", source, err)
	}
	fixup := restoreFixup{Site: s, db: staged, by: by, replaced: replacement.Before()}
	if err := errors.Join(fixup.run(ctx), staged.Close()); err != nil {
		return done, err
	}
	done.Stopped, done.Since = fixup.stopped, fixup.since
	if dryRun {
		return done, nil
	}
	done.ReplacedPath = replacement.Kept
	return done, replacement.Commit(ctx)
}

// FixUpIfBackup makes a database safe to run if it is a backup that was copied into place by hand, and reports whether it was.
func (s Site) FixUpIfBackup(ctx context.Context, database *db.DB) (bool, error) {
	if made, err := db.BackedUpAt(database); err != nil || made.IsZero() {
		return false, err
	}
	fixup := restoreFixup{Site: s, db: database, by: auth.Actor{Name: "tocsin (at start-up)", Role: auth.Admin}}
	return true, fixup.run(ctx)
}
