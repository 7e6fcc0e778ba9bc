package db

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/mattn/go-sqlite3"
)

// A Replacement stages a new database and then swaps it for an existing one.
type Replacement struct {
	// Staged is where to make the SQLite file that will take its place.
	Staged string
	// Kept is where the database is, or will be, kept as it was. It is "" if there was none.
	Kept string

	target, tempDir string
	before          *Backup
}

// LockForReplace locks daemons out of a database that may be damaged or of another version.
func LockForReplace(ctx context.Context, target string) (release func(), err error) {
	if IsPostgres(target) { // its tables are refilled and not replaced, so they must be this version's
		current, err := Open(ctx, target)
		if err != nil {
			return nil, fmt.Errorf("%w (or else restore into a new, empty database)", err)
		}
		current.Close()
	}
	return LockOutDaemons(ctx, target)
}

// Replace prepares to replace the database at target. The old SQLite file is kept next to it, and a
// copy of an old PostgreSQL database is kept in folder. The caller must lock daemons out before Commit.
func Replace(ctx context.Context, target, folder string, now time.Time) (*Replacement, error) {
	r := &Replacement{target: target}
	name := filepath.Join(folder, "tocsin.db")
	if !IsPostgres(target) {
		// Follow a symbolic link, such as one to another disk, so that its target is replaced.
		if linked, err := filepath.EvalSymlinks(target); err == nil {
			r.target = linked
		}
		name = r.target
	}
	var err error
	if r.tempDir, err = os.MkdirTemp(filepath.Dir(name), ".restore-*"+PartialSuffix); err != nil {
		return nil, notWritableError(filepath.Dir(name), err)
	}
	r.Staged, r.Kept = filepath.Join(r.tempDir, "staged.db"), unusedName(name+".replaced-"+Stamp(now))
	if err := r.readBefore(ctx, now); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Replacement) copyOfBefore() string { return filepath.Join(r.tempDir, "before.db") }

// readBefore reads from a copy, since copying all of it is the only way to know that it can be read.
func (r *Replacement) readBefore(ctx context.Context, now time.Time) (err error) {
	if _, err := os.Stat(r.target); !IsPostgres(r.target) && errors.Is(err, fs.ErrNotExist) {
		r.Kept = ""
		return r.refuseOrphanedWAL()
	}
	if err = BackUp(ctx, r.target, r.copyOfBefore(), now); err == nil {
		r.before, err = OpenBackup(r.copyOfBefore())
	}
	if err != nil && IsPostgres(r.target) { // that copy is all that would be left of it
		return fmt.Errorf("cannot keep what the database holds: %w (restore into a new, empty database instead)", err)
	}
	return ctx.Err()
}

// Before reads the database as it was. It is nil if there was none, or if it is too damaged.
func (r *Replacement) Before() Reader {
	if r.before == nil {
		return nil
	}
	return r.before
}

// refuseOrphanedWAL stops the write-ahead log of a moved database from being replayed into the new one.
func (r *Replacement) refuseOrphanedWAL() error {
	if info, err := os.Stat(r.target + "-wal"); err == nil && info.Size() > 0 {
		return fmt.Errorf("%s-wal is the log of a database that is no longer there: move it to wherever that went", r.target)
	}
	return nil
}

func unusedName(name string) string {
	free := name
	for n := 2; ; n++ {
		if _, err := os.Lstat(free); err != nil {
			return free
		}
		free = fmt.Sprintf("%s-%d", name, n)
	}
}

// Commit puts the staged file, which must be closed, in the database's place.
func (r *Replacement) Commit(ctx context.Context) error {
	if IsPostgres(r.target) {
		if err := moveDurably(r.copyOfBefore(), r.Kept); err != nil {
			return err
		}
		return refillPostgres(ctx, r.Staged, r.target)
	}
	if err := r.refuseIfOpen(ctx); err != nil {
		return err
	}
	if r.Kept != "" {
		// Use a hard link, so that the database never goes missing. A daemon would take that for a new site.
		if err := os.Link(r.target, r.Kept); err != nil {
			return fmt.Errorf("cannot keep the database that is there: %w (move it away, and restore again)", err)
		}
		for _, suffix := range sideFileSuffixes {
			if err := os.Rename(r.target+suffix, r.Kept+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return moveDurably(r.Staged, r.target)
}

// refuseIfOpen detects a running command, which takes none of our locks and would keep writing to
// the old file. Other errors are ignored, since they mean damage, which is what a restore is for.
func (r *Replacement) refuseIfOpen(ctx context.Context) error {
	pool, err := openSQLiteFile(r.target, "mode=rw&_locking_mode=EXCLUSIVE&_busy_timeout=100")
	if err != nil {
		return err
	}
	defer pool.Close()
	_, err = pool.ExecContext(ctx, `BEGIN EXCLUSIVE; COMMIT`)
	if cause, ok := errors.AsType[sqlite3.Error](err); ok && cause.Code == sqlite3.ErrBusy {
		return fmt.Errorf("another program has %s open: close it, and restore again", r.target)
	}
	return ctx.Err()
}

// Close deletes whatever was not committed.
func (r *Replacement) Close() {
	if r.before != nil {
		r.before.Close()
	}
	os.RemoveAll(r.tempDir)
}
