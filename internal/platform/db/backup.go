package db

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// backupMarker names a counter that only a backup has: when it was made. Every schema version has the counters table.
const backupMarker = "backup made at"

// PartialSuffix ends the name of a backup that is still being written, or was interrupted.
const PartialSuffix = ".partial"

// BackUp writes the database at source, as it stands at one moment, to a SQLite file that only its owner can read.
// It takes no lock that a write would wait for. The file appears at dest whole, checked and synced, or not at all.
func BackUp(ctx context.Context, source, dest string, now time.Time) error {
	if err := CheckAddress(source); err != nil {
		return err
	}
	partial, err := os.CreateTemp(filepath.Dir(dest), "."+filepath.Base(dest)+".*"+PartialSuffix)
	if err != nil {
		return notWritableError(filepath.Dir(dest), err)
	}
	defer removeWithSideFiles(partial.Name())
	defer partial.Close()

	if err := snapshot(ctx, source, partial.Name()); err != nil {
		return fmt.Errorf("cannot copy the database: %w", err)
	}
	if err := finishBackup(ctx, partial.Name(), now); err != nil {
		return err
	}
	if err := partial.Sync(); err != nil {
		return err
	}
	return moveDurably(partial.Name(), dest)
}

// notWritableError omits the temporary file's name, which would only confuse the reader.
func notWritableError(folder string, err error) error {
	cause := cmp.Or(errors.Unwrap(err), err)
	return fmt.Errorf("cannot write in %s: %w (check that the folder exists and is writable)", folder, cause)
}

// snapshot fills the empty file at dest.
func snapshot(ctx context.Context, source, dest string) error {
	if IsPostgres(source) {
		return snapshotPostgres(ctx, source, dest)
	}
	pool, err := openSQLiteFile(source, "mode=ro")
	if err != nil {
		return err
	}
	defer pool.Close()
	// A full path cannot be taken for a URI.
	if dest, err = filepath.Abs(dest); err == nil {
		_, err = pool.ExecContext(ctx, `VACUUM INTO ?`, dest)
	}
	return err
}

// finishBackup marks a copy as a backup, leaves it in one file, and reads it back.
func finishBackup(ctx context.Context, path string, now time.Time) error {
	pool, err := openSQLiteFile(path, "mode=rw&_journal_mode=DELETE")
	if err != nil {
		return err
	}
	defer pool.Close()
	// A copy of a backup is no newer than the backup.
	_, err = pool.ExecContext(ctx, `INSERT INTO counters (name, value) VALUES (?, ?) ON CONFLICT DO NOTHING`,
		backupMarker, now.UnixMilli())
	if err != nil {
		return err
	}
	if err := checkIntegrity(ctx, pool); err != nil {
		return fmt.Errorf("the copy does not read back whole, so suspect the database or the disk: %w", err)
	}
	return nil
}

// CheckIntegrity reads a whole SQLite file, and returns the first corruption that it finds. On PostgreSQL it does nothing.
func (d *DB) CheckIntegrity(ctx context.Context) error {
	if d.Shared() {
		return nil
	}
	return checkIntegrity(ctx, d.pool)
}

func checkIntegrity(ctx context.Context, pool *sql.DB) error {
	var result string
	if err := pool.QueryRowContext(ctx, `PRAGMA integrity_check(1)`).Scan(&result); err != nil || result == "ok" {
		return err
	}
	return errors.New(result)
}

// backUpBeforeMigrating saves a database as the previous version of Tocsin left it. A SQLite backup goes
// next to the file. A PostgreSQL backup goes in the daemon's state directory, or else the working directory.
func backUpBeforeMigrating(ctx context.Context, address string, m migration) error {
	if !m.upgrades() {
		return nil
	}
	name := address
	if IsPostgres(address) {
		name, _ = filepath.Abs(filepath.Join(os.Getenv("STATE_DIRECTORY"), "tocsin.db")) // an error will recur below
	}
	// The name has no timestamp, so that an upgrade that fails at every restart cannot fill the disk.
	dest := fmt.Sprintf("%s.format-%d", name, m.found)
	if err := BackUp(ctx, address, dest, time.Now()); err != nil {
		return fmt.Errorf("it was not upgraded, since it could not be backed up first: %w", err)
	}
	slog.Warn("upgrading the database, which has been backed up", "backup", dest)
	return nil
}

// StampLayout is how a time is written in the name of a backup. It is in UTC, so that names sort by age.
const StampLayout = "20060102T150405Z"

// Stamp writes a time for the name of a backup.
func Stamp(t time.Time) string { return t.UTC().Format(StampLayout) }

// BackedUpAt returns when a database was made as a backup, or zero if it is not one.
func BackedUpAt(r Reader) (time.Time, error) {
	at, _, err := Find[time.Time](r, `SELECT value FROM counters WHERE name = ?`, backupMarker)
	return at, err
}

// ClearBackupMarker makes a backup an ordinary database. It reports false if it already was.
func (tx *Tx) ClearBackupMarker() (bool, error) {
	deleted, err := tx.ExecCount(`DELETE FROM counters WHERE name = ?`, backupMarker)
	return deleted > 0, err
}

// A Backup is a SQLite file that is open for reading as it is, whichever version wrote it.
type Backup struct {
	Reader
	pool *sql.DB
}

// OpenBackup opens a backup, or any other of Tocsin's SQLite files, and changes nothing in it.
func OpenBackup(path string) (*Backup, error) {
	if RedactAddress(path) != path || IsPostgres(path) {
		return nil, errors.New("a backup is a file, and not a server: name one that `tocsin backup` made")
	}
	if info, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%w (check the path and who may read it)", err)
	} else if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file: name one backup", path)
	}
	pool, err := openSQLiteFile(path, "mode=ro")
	if err != nil {
		return nil, err
	}
	backup := &Backup{Reader: &DB{pool: pool}, pool: pool}
	var entries int
	err = pool.QueryRow(`SELECT COUNT(*) FROM goose_db_version, counters WHERE name = 'journal'`).Scan(&entries)
	if err != nil {
		pool.Close()
		return nil, fmt.Errorf("%s cannot be read as a Tocsin database (%w): name a file that `tocsin backup` made", path, err)
	}
	return backup, nil
}

// Close closes the file.
func (b *Backup) Close() error { return b.pool.Close() }

func openSQLiteFile(path, options string) (*sql.DB, error) {
	file := url.URL{Path: path}
	return sql.Open("sqlite3", "file:"+file.EscapedPath()+"?"+options)
}

// sideFileSuffixes name the files stored next to a database: SQLite's own, and the outbox's sent log.
var sideFileSuffixes = []string{"-wal", "-shm", "-journal", "-sent-0", "-sent-1"}

func removeWithSideFiles(path string) {
	os.Remove(path)
	for _, suffix := range sideFileSuffixes {
		os.Remove(path + suffix)
	}
}

// IsPartOf reports whether path names the database, or a file that it keeps or may keep beside itself.
func IsPartOf(path, database string) bool {
	if IsPostgres(database) {
		return false
	}
	if sameFile(path, database) {
		return true
	}
	for _, suffix := range append([]string{"", ".lock", reserveSuffix}, sideFileSuffixes...) {
		if filepath.Base(path) == filepath.Base(database)+suffix {
			return sameFile(filepath.Dir(path), filepath.Dir(database))
		}
	}
	return false
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

func moveDurably(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	defer folder.Close()
	// Some network file systems cannot sync a folder, and say so.
	if err := folder.Sync(); !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil
}
