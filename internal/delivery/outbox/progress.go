package outbox

import (
	"slices"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Progress is a message's delivery counts. It is stored as JSON in Totals, so its field
// names, and those of the types in it, must not change.
type Progress struct {
	// Listing is set while recipients are still being added to the tallies.
	Listing bool
	Tallies map[notify.Kind]Tally
	// Troubles groups the failures and the pending retries by cause, most common first.
	Troubles []FailureGroup
}

// A Tally counts one channel's deliveries. Each is in exactly one count.
type Tally struct {
	Queued, Sent, Delivered, Failed, Cancelled int
}

// A FailureGroup counts the failed or retrying deliveries that share a channel and a cause.
type FailureGroup struct {
	Channel notify.Kind
	Cause   notify.Cause
	// Retrying is set for deliveries that have not been given up.
	Retrying bool
	Count    int
	// Example is the provider's error text for one of them.
	Example string
}

// countDeliveriesQuery counts a message's deliveries from indexes alone, with no sort, and
// in one statement so that the counts agree. Each channel has a row of totals, with no
// state, and a row for each state and cause of failure, retry or cancellation.
const countDeliveriesQuery = `
	WITH RECURSIVE message (id) AS (SELECT CAST(? AS INTEGER)),
	used (channel) AS (
	    SELECT MIN(channel) FROM deliveries WHERE message_id = (SELECT id FROM message)
	    UNION ALL
	    SELECT (SELECT MIN(channel) FROM deliveries WHERE message_id = message.id AND channel > used.channel)
	    FROM used, message WHERE used.channel IS NOT NULL
	)
	SELECT channel, '', '', '',
	       (SELECT COUNT(*) FROM deliveries WHERE message_id = message.id AND channel = used.channel),
	       (SELECT COUNT(*) FROM deliveries WHERE message_id = message.id AND channel = used.channel AND state = 'queued'),
	       (SELECT COUNT(*) FROM deliveries WHERE message_id = message.id AND channel = used.channel AND state = 'sending'),
	       (SELECT COUNT(*) FROM deliveries WHERE message_id = message.id AND channel = used.channel AND state = 'delivered')
	FROM used, message WHERE channel IS NOT NULL
	UNION ALL
	SELECT channel, state, cause, MAX(detail), COUNT(*), 0, 0, 0 FROM deliveries
	WHERE message_id = (SELECT id FROM message) AND (cause <> '' OR state IN ('failed', 'cancelled'))
	GROUP BY channel, state, cause`

type countRow struct {
	Channel                           notify.Kind
	State                             State
	Cause                             notify.Cause
	Example                           string
	Count, Queued, Sending, Delivered int
}

// ProgressOf counts a message's deliveries.
func ProgressOf(r db.Reader, id MessageID) (Progress, error) {
	type head struct {
		Listing bool
		Stopped notify.Cause
	}
	message, err := db.One[head](r, `SELECT listing, stopped FROM messages WHERE id = ?`, id)
	if err != nil {
		return Progress{}, err
	}
	rows, err := db.All[countRow](r, countDeliveriesQuery, id)
	if err != nil {
		return Progress{}, err
	}
	// Check this last, in case pruning began during the count.
	if stored, pruned, err := storedTotals(r, id); pruned || err != nil {
		return stored.Progress, err
	}
	progress := Progress{Listing: message.Listing, Tallies: make(map[notify.Kind]Tally)}
	for _, row := range rows {
		progress.add(row, message.Stopped)
	}
	slices.SortStableFunc(progress.Troubles, func(a, b FailureGroup) int { return b.Count - a.Count })
	return progress, nil
}

// add counts every delivery as sent, and then moves those that are known to be something else.
func (p *Progress) add(row countRow, stopped notify.Cause) {
	move := func(to State, count int) {
		p.Tallies[row.Channel] = p.Tallies[row.Channel].plus(Sent, -count).plus(to, count)
	}
	switch row.State {
	case "":
		p.Tallies[row.Channel] = p.Tallies[row.Channel].plus(Sent, row.Count)
		move(Delivered, row.Delivered)
		move(Sending, row.Sending)
		if stopped == "" {
			move(Queued, row.Queued)
			return
		}
		// Maintenance has not updated these rows yet.
		row.State, row.Cause, row.Count = finalStateFor(stopped), stopped, row.Queued
		move(row.State, row.Count)
	case Queued:
		if stopped != "" {
			return
		}
	case Failed, Cancelled:
		move(row.State, row.Count)
	default:
	}
	if row.Cause != "" && row.State != Cancelled && row.Count > 0 {
		p.addTrouble(FailureGroup{row.Channel, row.Cause, row.State.pending(), row.Count, row.Example})
	}
}

func (p *Progress) addTrouble(trouble FailureGroup) {
	for i, known := range p.Troubles {
		if known.Channel == trouble.Channel && known.Cause == trouble.Cause && known.Retrying == trouble.Retrying {
			p.Troubles[i].Count += trouble.Count
			p.Troubles[i].Example = max(known.Example, trouble.Example)
			return
		}
	}
	p.Troubles = append(p.Troubles, trouble)
}

func (t Tally) plus(state State, count int) Tally {
	switch state {
	case Queued, Sending:
		t.Queued += count
	case Sent:
		t.Sent += count
	case Delivered:
		t.Delivered += count
	case Failed:
		t.Failed += count
	case Cancelled:
		t.Cancelled += count
	}
	return t
}
