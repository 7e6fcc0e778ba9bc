package checks

import (
	"context"
	"math/rand/v2"
	"path/filepath"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

const (
	// markerCounter increases by a random amount with each check. Updating it proves that the database is writable, and its
	// value distinguishes this database from any other, even a copy.
	markerCounter = "checks"

	mebibyte = 1 << 20
	// minFreeBytes is enough for the rows and log of a few alerts to 100,000 people.
	minFreeBytes = 200 * mebibyte
)

func writeMarker(ctx context.Context, database *db.DB) (int64, error) {
	return db.Result(ctx, database, db.Durable, func(tx *db.Tx) (int64, error) {
		if _, err := tx.NextIDs(markerCounter, 1+rand.IntN(1<<30)); err != nil {
			return 0, err
		}
		return db.LastID(tx, markerCounter)
	})
}

// Database checks that the database is writable and that its disk has free space.
func Database(database *db.DB, address string) Probe {
	return Probe{Name: "database", Critical: true, Run: func(ctx context.Context) []Finding {
		if _, err := writeMarker(ctx, database); err != nil {
			return Fault.Findingf("It cannot be written to, so no alert can be issued: %s Check its disk, and who may write there.",
				ErrorSentence(err))
		}
		if database.Shared() {
			return OK.Findingf("%s takes writes.", db.RedactAddress(address))
		}
		free, err := db.FreeSpace(filepath.Dir(address))
		switch {
		case err != nil:
			return Note.Findingf("It takes writes, but its disk's free space is unknown: %s", ErrorSentence(err))
		case free < minFreeBytes:
			return Fault.Findingf("Its disk has only %s MiB free, besides a reserve of %s MiB for live actions. Make room, or move it.",
				formatInt(int(free/mebibyte)), formatInt(int(database.Reserve().Bytes/mebibyte)))
		default:
			return OK.Findingf("%s takes writes, and its disk has %s MiB free.", address, formatInt(int(free/mebibyte)))
		}
	}}
}

// Records verifies the whole database file and journal. It reads too much to run every hour.
func Records(database *db.DB) Probe {
	return Probe{Name: "records", Run: func(ctx context.Context) []Finding {
		head, err := journal.Verify(database)
		if err != nil {
			return Fault.Findingf("%s", ErrorSentence(err))
		}
		switch err := database.CheckIntegrity(ctx); {
		case ctx.Err() != nil:
			return Note.Findingf("The journal is whole, but the file is too large to read through here. `tocsin backup` reads all of it.")
		case err != nil:
			return Fault.Findingf("The file is damaged: %s Stop the daemon, and use `tocsin restore`.", ErrorSentence(err))
		default:
			return OK.Findingf("The journal is whole, up to entry %s.", formatInt(int(head.Seq)))
		}
	}}
}
