package db

import (
	"context"
	"database/sql"
)

// snapshotPostgres fills the empty SQLite file at dest with a server's tables, at whatever version they are.
func snapshotPostgres(ctx context.Context, address, dest string) error {
	return withServerAndFile(ctx, address, dest, func(server, file *sql.DB) error {
		theirs, err := planMigration(ctx, server)
		if err != nil {
			return err
		}
		ours, err := planMigration(ctx, file)
		if err != nil {
			return err
		}
		if theirs.found == 0 { // the server has no tables yet, so back it up as an empty site
			_, err = ours.Up(ctx)
			return err
		}
		if _, err = ours.UpTo(ctx, theirs.found); err == nil {
			_, err = copyTables(ctx, server, file)
		}
		return err
	})
}

// refillPostgres replaces all that a server holds with a file of the same version, in one transaction.
func refillPostgres(ctx context.Context, path, address string) error {
	return withServerAndFile(ctx, address, path, func(server, file *sql.DB) error {
		_, err := copyTables(ctx, file, server)
		return err
	})
}

func withServerAndFile(ctx context.Context, address, path string, work func(server, file *sql.DB) error) error {
	found, err := checkServer(ctx, address)
	if err != nil {
		return err
	}
	server := sql.OpenDB(found)
	defer server.Close()
	// No syncs are needed yet: the file is not the only copy, and it is synced once it is complete.
	file, err := openSQLiteFile(path, "mode=rw&_synchronous=OFF")
	if err != nil {
		return err
	}
	defer file.Close()
	return work(server, file)
}
