package directory

import (
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// CopyConsents copies into a restored backup the consents recorded in another database since a time, and returns how many.
func CopyConsents(tx *db.Tx, from db.Reader, since time.Time) (carried int, err error) {
	later, err := db.All[Consent](from, selectConsents+`WHERE at >= ? ORDER BY id`, since)
	if err != nil {
		return 0, err
	}
	// Check them all before recording any, or a STOP, START and STOP with one timestamp would lose the final STOP.
	var missing []Consent
	for _, c := range later {
		known, err := db.One[bool](tx, `SELECT EXISTS (SELECT 1 FROM consents WHERE number = ? AND at = ? AND opted_out = ?)`,
			c.Number, c.At, c.OptedOut)
		if err != nil {
			return 0, err
		}
		if !known {
			missing = append(missing, c)
		}
	}
	for _, c := range missing {
		if err := RecordConsent(tx, c); err != nil {
			return 0, err
		}
	}
	return len(missing), nil
}

// CountPeople returns the size of the current roster.
func CountPeople(r db.Reader) (int, error) {
	roster, err := Current(r)
	if err != nil {
		return 0, err
	}
	return db.One[int](r, `SELECT COALESCE(SUM(people), 0) FROM cohorts WHERE generation = ?`, roster)
}

// CountAddresses returns how many deliveries one message to everybody on every channel would make.
func CountAddresses(r db.Reader) (int64, error) {
	roster, err := Current(r)
	if err != nil {
		return 0, err
	}
	return db.One[int64](r, `
		SELECT (SELECT COALESCE(SUM(texts + emails + calls), 0) FROM cohorts WHERE generation = ?)
		     + (SELECT COALESCE(SUM(devices), 0) FROM cohort_devices WHERE generation = ?)`, roster, roster)
}

// ErasedEvent is journaled when a person is erased.
const ErasedEvent journal.Event = "person.erased"

// ErasedAfter returns the contact IDs of the people who were erased after a journal entry.
func ErasedAfter(r db.Reader, seq int64) (ids []string, err error) {
	subjects, err := journal.SubjectsAfter(r, seq, ErasedEvent)
	for _, subject := range subjects {
		ids = append(ids, strings.TrimPrefix(string(subject), string(Subject(""))))
	}
	return ids, err
}
