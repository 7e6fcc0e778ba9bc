package db

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/pressly/goose/v3"
)

// A released migration is never edited: add the next one. What has no portable
// form is a pair of files with one number, NNNN_sqlite_* and NNNN_postgres_*.
//
//go:embed migrations/*.sql
var migrations embed.FS

func migrateSQLite(ctx context.Context, pool *sql.DB, path string) error {
	// The daemon and a command may both find the file new.
	unlock, err := lockFolder(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer unlock()

	plan, err := planMigration(ctx, pool)
	if err != nil {
		return err
	}
	if err := backUpBeforeMigrating(ctx, path, plan); err != nil {
		return err
	}
	if _, err := pool.ExecContext(ctx, "PRAGMA journal_mode = WAL"); err != nil {
		return err
	}
	_, err = plan.Up(ctx)
	return err
}

func migratePostgres(ctx context.Context, pool *sql.DB, s *postgresServer, address string) error {
	unlock, err := s.holdLock(ctx, migrationLock, nil)
	if err != nil {
		return err
	}
	defer unlock()

	plan, err := planMigration(ctx, pool)
	if err != nil {
		return err
	}
	if plan.upgrades() { // an older daemon cannot use the new tables
		unlockDaemons, err := s.holdLock(ctx, daemonsLock, errDaemonsRunning)
		if err != nil {
			return fmt.Errorf("it must be upgraded, but %w", err)
		}
		defer unlockDaemons()
	}
	if err := backUpBeforeMigrating(ctx, address, plan); err != nil {
		return err
	}
	_, err = plan.Up(ctx)
	return err
}

// A migration leads from the version that was found to the latest known.
type migration struct {
	*goose.Provider
	found, known int64
}

func (m migration) upgrades() bool {
	return 0 < m.found && m.found < m.known
}

// planMigration refuses a database that is newer than this program.
func planMigration(ctx context.Context, pool *sql.DB) (m migration, err error) {
	dialect, otherDialect := goose.DialectSQLite3, "postgres"
	advice := "check that this is Tocsin's file, or restore it from a backup"
	if isPostgresPool(pool) {
		dialect, otherDialect, advice = goose.DialectPostgres, "sqlite", "check that this user owns the database"
	}
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return m, err
	}
	skipped, err := fs.Glob(files, "*_"+otherDialect+"_*")
	if err != nil {
		return m, err
	}
	if m.Provider, err = goose.NewProvider(dialect, pool, files, goose.WithExcludeNames(skipped)); err != nil {
		return m, err
	}
	if m.found, m.known, err = m.GetVersions(ctx); err != nil {
		return m, fmt.Errorf("%w (%s)", err, advice)
	}
	if m.found > m.known {
		return m, fmt.Errorf("its format is version %d and this program knows only %d: upgrade Tocsin", m.found, m.known)
	}
	return m, nil
}
