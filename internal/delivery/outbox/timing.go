package outbox

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Totals is all that a report needs of a message's deliveries. It is stored when they are pruned, so its JSON is a format.
type Totals struct {
	Progress Progress `json:"progress"`
	// Paces is for each channel, and Overall for all of them together.
	Paces   map[notify.Kind]LatencyPercentiles `json:"paces"`
	Overall LatencyPercentiles                 `json:"overall"`
	// Pruned is set once the rows are gone, or going.
	Pruned bool `json:"pruned"`
}

// A LatencyPercentiles is how long after a decision its first delivery left, then 1% of them,
// 2% and so on to all. It stops short if the rest are still queued or were cancelled.
type LatencyPercentiles []time.Duration

// PaceOf returns the pace of a whole, given how long each of those that are done took. It sorts took.
func PaceOf(took []time.Duration, whole int) LatencyPercentiles {
	slices.Sort(took)
	var pace LatencyPercentiles
	for percent := range 101 {
		needed := max((whole*percent+99)/100, 1)
		if needed > len(took) {
			break
		}
		pace = append(pace, took[needed-1])
	}
	return pace
}

// To returns the time to a percentage, or for 0 to the first, if it was reached.
func (p LatencyPercentiles) To(percent int) (took time.Duration, reached bool) {
	if percent >= len(p) {
		return 0, false
	}
	return p[percent], true
}

// TotalsOf reads every one of a message's deliveries, and shows those that went out to gone, unless that is nil.
// A pace leaves out the deliveries that failed before leaving, since no speed would have sent them.
func TotalsOf(r db.Reader, id MessageID, gone func(contactID string)) (totals Totals, err error) {
	decided, err := db.One[time.Time](r, `SELECT created_at FROM messages WHERE id = ?`, id)
	if err != nil {
		return totals, err
	}
	type row struct {
		Channel   notify.Kind
		ContactID string
		State     State
		SentAt    time.Time
	}
	took, owed := make(map[notify.Kind][]time.Duration), make(map[notify.Kind]int)
	count := func(d row) error {
		left := !d.SentAt.IsZero()
		if left {
			took[d.Channel] = append(took[d.Channel], max(d.SentAt.Sub(decided), 0))
		}
		if left || d.State != Failed {
			owed[d.Channel]++
		}
		if gone != nil && (d.State == Sent || d.State == Delivered) {
			gone(d.ContactID)
		}
		return nil
	}
	after, before := id.rows()
	err = db.Each(r, count, `SELECT channel, contact_id, state, sent_at FROM deliveries WHERE id > ? AND id < ?`,
		int64(after), int64(before))
	if err != nil {
		return totals, err
	}
	if totals.Progress, err = ProgressOf(r, id); err != nil {
		return totals, err
	}
	if kept, pruned, err := keptTotals(r, id); pruned || err != nil {
		return kept, err
	}
	totals.Paces, totals.Overall = paces(took, owed)
	return totals, nil
}

func paces(took map[notify.Kind][]time.Duration, owed map[notify.Kind]int) (each map[notify.Kind]LatencyPercentiles, overall LatencyPercentiles) {
	each = make(map[notify.Kind]LatencyPercentiles)
	var all []time.Duration
	var whole int
	for channel, count := range owed {
		each[channel] = PaceOf(took[channel], count)
		all, whole = append(all, took[channel]...), whole+count
	}
	return each, PaceOf(all, whole)
}
