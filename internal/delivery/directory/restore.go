package directory

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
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
