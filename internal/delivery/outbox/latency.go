package outbox

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Totals summarizes a message's deliveries for reports. It is stored when they are pruned, so its JSON must stay compatible.
type Totals struct {
	Progress Progress `json:"progress"`
	// Latencies holds the latencies for each channel, and Overall for all channels together.
	Latencies map[notify.Kind]LatencyPercentiles `json:"paces"`
	Overall   LatencyPercentiles                 `json:"overall"`
	// Pruned is set once the rows are gone, or going.
	Pruned bool `json:"pruned"`
}

// LatencyPercentiles holds the time from queuing a message until its first delivery was sent, then
// 1% of them, 2% and so on to 100%. It ends early if the rest are still queued or were canceled.
type LatencyPercentiles []time.Duration

// PercentilesOf returns the percentiles of total items, given how long each finished one took. It sorts took.
func PercentilesOf(took []time.Duration, total int) LatencyPercentiles {
	slices.Sort(took)
	var percentiles LatencyPercentiles
	for percent := range 101 {
		needed := max((total*percent+99)/100, 1)
		if needed > len(took) {
			break
		}
		percentiles = append(percentiles, took[needed-1])
	}
	return percentiles
}

// To returns the time to a percentage, or for 0 to the first, if it was reached.
func (p LatencyPercentiles) To(percent int) (took time.Duration, reached bool) {
	if percent >= len(p) {
		return 0, false
	}
	return p[percent], true
}

// TotalsOf reads all of a message's deliveries.
// The latencies omit deliveries that failed before sending, since those say nothing about speed.
func TotalsOf(r db.Reader, id MessageID) (totals Totals, err error) {
	createdAt, err := db.One[time.Time](r, `SELECT created_at FROM messages WHERE id = ?`, id)
	if err != nil {
		return totals, err
	}
	type row struct {
		Channel notify.Kind
		State   State
		SentAt  time.Time
	}
	took, expected := make(map[notify.Kind][]time.Duration), make(map[notify.Kind]int)
	count := func(d row) error {
		wasSent := !d.SentAt.IsZero()
		if wasSent {
			took[d.Channel] = append(took[d.Channel], max(d.SentAt.Sub(createdAt), 0))
		}
		if wasSent || d.State != Failed {
			expected[d.Channel]++
		}
		return nil
	}
	after, before := id.rows()
	err = db.Each(r, count, `SELECT channel, state, sent_at FROM deliveries WHERE id > ? AND id < ?`,
		int64(after), int64(before))
	if err != nil {
		return totals, err
	}
	if totals.Progress, err = ProgressOf(r, id); err != nil {
		return totals, err
	}
	if stored, pruned, err := storedTotals(r, id); pruned || err != nil {
		return stored, err
	}
	totals.Latencies, totals.Overall = latencies(took, expected)
	return totals, nil
}

func latencies(
	took map[notify.Kind][]time.Duration, expected map[notify.Kind]int,
) (each map[notify.Kind]LatencyPercentiles, overall LatencyPercentiles) {
	each = make(map[notify.Kind]LatencyPercentiles)
	var all []time.Duration
	var total int
	for channel, count := range expected {
		each[channel] = PercentilesOf(took[channel], count)
		all, total = append(all, took[channel]...), total+count
	}
	return each, PercentilesOf(all, total)
}
