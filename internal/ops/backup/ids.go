package backup

import (
	"fmt"
	"maps"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// A leap is more numbers than a counter can have given out since a backup was made. It
// grows with time, so that restoring one backup twice does not give out the same ones twice.
type leap struct {
	least    int64
	oneEvery time.Duration
}

var (
	// A message's id is in every link, code and callback. It has 31 bits, which at this rate is 68 years.
	busy    = leap{100_000, time.Second}
	regular = leap{1000, time.Hour}
	// An incident's serial is read aloud and written on forms.
	rare = leap{100, 24 * time.Hour}
)

// leaps has every counter whose numbers are seen outside the database. The journal's is not among them: a gap is tampering.
var leaps = map[string]leap{
	"messages": busy, "replies": busy, "arrivals": busy, "consents": busy,

	"alerts": regular, "alarms": regular, "bulletins": regular, "callouts": regular, "drafts": regular,
	"offers": regular, "incidents": regular, "drills": regular, "recurring_drills": regular,
	"calendar_feeds": regular, "corrective_actions": regular,
}

// skipIDs keeps a link, a callback or a number on a form from after the backup from coming to mean something else.
func (a *adoption) skipIDs(tx *db.Tx, made time.Time) error {
	now := a.Clock.Now()
	all := maps.Clone(leaps)
	all[fmt.Sprint("incidents of ", now.In(a.Config.Location).Year())] = rare
	var gone time.Duration
	if !made.IsZero() && made.Before(now) {
		gone = now.Sub(made)
	}
	for counter, by := range all {
		last, err := db.LastID(tx, counter)
		if err != nil {
			return err
		}
		skip := by.least + int64(gone/by.oneEvery)
		if a.before != nil {
			theirs, _ := db.LastID(a.before, counter) // the leap stands in for one that cannot be read
			skip = max(skip, theirs-last)
		}
		if _, err := tx.NextIDs(counter, int(skip)); err != nil {
			return err
		}
	}
	return nil
}
