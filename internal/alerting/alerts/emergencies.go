package alerts

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// Emergencies returns the live alerts that block drills and reminders: the actions in force, and
// the urgent advisories sent after since. Those need a cutoff because they are never released.
func Emergencies(r db.Reader, since time.Time) ([]Alert, error) {
	return loadAll(r, `WHERE state = 'active' AND drill = 0 AND (advisory = 0 OR urgent = 1 AND issued_at > ?) ORDER BY id`, since)
}
