package backup

import (
	"fmt"
	"maps"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// An idGap is how many IDs a counter skips on restore, which is more than it can have issued since the backup. It grows
// with time, so that restoring the same backup twice does not issue the same IDs twice.
type idGap struct {
	minimum  int64
	interval time.Duration
}

var (
	// A message ID appears in every link, code and callback. It has 31 bits, which last 68 years at this rate.
	highRateGap = idGap{100_000, time.Second}
	normalGap   = idGap{1000, time.Hour}
	// Incident numbers are read aloud and written on forms, so they must stay short.
	lowRateGap = idGap{100, 24 * time.Hour}
)

// idGaps lists every counter whose IDs are visible outside the database. It omits the journal, where a gap means tampering.
var idGaps = map[string]idGap{
	"messages": highRateGap, "replies": highRateGap, "arrivals": highRateGap, "consents": highRateGap,

	"alerts": normalGap, "alarms": normalGap, "bulletins": normalGap, "callouts": normalGap, "drafts": normalGap,
	"offers": normalGap, "incidents": normalGap, "drills": normalGap, "recurring_drills": normalGap,
	"calendar_feeds": normalGap, "corrective_actions": normalGap,
}

// skipIDs ensures that IDs issued after the backup, in links, callbacks and forms, are never reused for something else.
func (a *restoreFixup) skipIDs(tx *db.Tx, made time.Time) error {
	now := a.Clock.Now()
	all := maps.Clone(idGaps)
	all[fmt.Sprint("incidents of ", now.In(a.Config.Location).Year())] = lowRateGap
	var elapsed time.Duration
	if !made.IsZero() && made.Before(now) {
		elapsed = now.Sub(made)
	}
	for counter, gap := range all {
		last, err := db.LastID(tx, counter)
		if err != nil {
			return err
		}
		skip := gap.minimum + int64(elapsed/gap.interval)
		if a.replaced != nil {
			replacedLast, _ := db.LastID(a.replaced, counter) // if it cannot be read, the estimated gap applies
			skip = max(skip, replacedLast-last)
		}
		if _, err := tx.NextIDs(counter, int(skip)); err != nil {
			return err
		}
	}
	return nil
}
