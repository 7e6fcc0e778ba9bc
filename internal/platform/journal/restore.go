package journal

import (
	"errors"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// Restores is the subject of each entry that says that the database was brought back from a backup.
const Restores Subject = "restores"

// RestoredAt returns when the database was last restored, or zero. Whatever was
// decided or sent between the backup and then is unknown to it.
func RestoredAt(r db.Reader) (time.Time, error) {
	at, _, err := db.Find[time.Time](r, `SELECT at FROM journal WHERE subject = ? ORDER BY seq DESC LIMIT 1`, Restores)
	return at, err
}

// SharedUpTo returns the last entry that two journals have in common, or 0.
func SharedUpTo(a, b db.Reader) (int64, error) {
	head, err := CurrentHead(a)
	// Each hash covers all before it, so the matching entries are a prefix, and a binary search finds its end.
	agreed, differs := int64(0), head.Seq+1
	for err == nil && differs-agreed > 1 {
		const hashOf = `SELECT hash FROM journal WHERE seq = ?`
		middle := (agreed + differs) / 2
		ours, _, ourErr := db.Find[string](a, hashOf, middle)
		theirs, _, theirErr := db.Find[string](b, hashOf, middle)
		if err = errors.Join(ourErr, theirErr); ours == theirs {
			agreed = middle
		} else {
			differs = middle
		}
	}
	return agreed, err
}

// LastEntryAt returns the time of the newest entry.
func LastEntryAt(r db.Reader) (time.Time, error) {
	return db.One[time.Time](r, `SELECT MAX(at) FROM journal`)
}

// An EventCount is the number of entries for one event.
type EventCount struct {
	Event Event `json:"event"`
	Count int   `json:"count"`
}

// CountEventsAfter counts the entries that follow a sequence number, by event.
func CountEventsAfter(r db.Reader, seq int64) ([]EventCount, error) {
	return db.All[EventCount](r, `SELECT event, COUNT(*) FROM journal WHERE seq > ? GROUP BY event ORDER BY event`, seq)
}

// SubjectsAfter returns the subject of each entry for an event that follows a sequence number.
func SubjectsAfter(r db.Reader, seq int64, event Event) ([]Subject, error) {
	return db.All[Subject](r, `SELECT subject FROM journal WHERE seq > ? AND event = ? ORDER BY seq`, seq, event)
}
