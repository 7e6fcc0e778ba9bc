package alerts

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// Emergencies returns the live alerts that keep drills and reminders away: the actions in
// force, and the urgent advisories sent after since, which have no release to end them.
func Emergencies(r db.Reader, since time.Time) ([]Alert, error) {
	return loadAll(r, `WHERE state = 'active' AND drill = 0 AND (advisory = 0 OR urgent = 1 AND issued_at > ?) ORDER BY id`, since)
}
