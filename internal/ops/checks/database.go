package checks

import (
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

const (
	// marks counts up at random with each check. Moving it proves that the database takes a
	// write, and its value tells this database from any other, even a copy.
	marks = "checks"

	mebibyte = 1 << 20
	// leastRoom holds the rows and the log of a few alerts to 100,000 people.
	leastRoom = 200 * mebibyte
)

func mark(ctx context.Context, database *db.DB) (int64, error) {
	return db.Result(ctx, database, db.Durable, func(tx *db.Tx) (int64, error) {
		if _, err := tx.NextIDs(marks, 1+rand.IntN(1<<30)); err != nil {
			return 0, err
		}
		return db.LastID(tx, marks)
	})
}

// Database probes that the database at an address takes a write, and has room for more.
func Database(database *db.DB, address string) Probe {
	return Probe{Name: "database", Vital: true, Run: func(ctx context.Context) []Finding {
		if _, err := mark(ctx, database); err != nil {
			return Fault.Say("It cannot be written to, so no alert can be issued: %s Check its disk, and who may write there.",
				Sentence(err))
		}
		if database.Shared() {
			return OK.Say("%s takes writes.", db.Describe(address))
		}
		free, err := room(filepath.Dir(address))
		switch {
		case err != nil:
			return Note.Say("It takes writes, but its disk's free space is unknown: %s", Sentence(err))
		case free < leastRoom:
			return Fault.Say("Its disk has only %s MiB free, and a full disk stops all sending. Make room, or move it.",
				grouped(int(free/mebibyte)))
		default:
			return OK.Say("%s takes writes, and its disk has %s MiB free.", address, grouped(int(free/mebibyte)))
		}
	}}
}

// room returns how many bytes can be added to a folder.
func room(folder string) (int64, error) {
	var disk syscall.Statfs_t
	if err := syscall.Statfs(folder, &disk); err != nil {
		return 0, &os.PathError{Op: "look at", Path: folder, Err: err}
	}
	return int64(disk.Bavail) * int64(disk.Bsize), nil //nolint:unconvert // the types differ between systems
}

// Records probes the whole of the database's file and journal, which is too much reading to do every hour.
func Records(database *db.DB) Probe {
	return Probe{Name: "records", Run: func(ctx context.Context) []Finding {
		head, err := journal.Verify(database)
		if err != nil {
			return Fault.Say("%s", Sentence(err))
		}
		switch err := database.CheckIntegrity(ctx); {
		case ctx.Err() != nil:
			return Note.Say("The journal is whole, but the file is too large to read through here. `tocsin backup` reads all of it.")
		case err != nil:
			return Fault.Say("The file is damaged: %s Stop the daemon, and use `tocsin restore`.", Sentence(err))
		default:
			return OK.Say("The journal is whole, up to entry %s.", grouped(int(head.Seq)))
		}
	}}
}
