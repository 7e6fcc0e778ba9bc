package outbox

import (
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// On PostgreSQL a report may reach a standby node, but only the leader judges providers. A standby forwards each
// failure, with the successes on either side of it. While nothing fails, it writes nothing.

type forwardingState struct {
	// withheld stands for all the successes that have not been forwarded.
	withheld   *notify.Result
	lastFailed bool
}

func (o *Outbox) forwardReport(tx *db.Tx, d Delivery, provider string, result notify.Result) error {
	result.To = d.ID.String() // it need only differ between addresses, and this is not personal data
	states := o.stateOf(d.Channel).forwarding
	state := states[provider]
	if result.Failure == nil && !state.lastFailed && len(result.History) == 0 {
		if earlier := state.withheld; earlier != nil {
			result.Unobserved = earlier.Unobserved + 1
			if earlier.StartedAt.After(result.StartedAt) {
				result.StartedAt = earlier.StartedAt
			}
		}
		states[provider] = forwardingState{withheld: &result}
		return nil
	}
	states[provider] = forwardingState{lastFailed: result.Failure != nil}
	tx.Signal(reportForwarded)
	for _, one := range []*notify.Result{state.withheld, &result} {
		if one == nil {
			continue
		}
		id, err := tx.NextID("forwarded_reports")
		if err != nil {
			return err
		}
		err = tx.Exec(`INSERT INTO forwarded_reports (id, channel, provider, result) VALUES (?, ?, ?, ?)`,
			id, d.Channel, provider, *one)
		if err != nil {
			return err
		}
	}
	return nil
}

// observeForwarded takes in what the standby nodes have forwarded. Only the leader calls it.
func (o *Outbox) observeForwarded(tx *db.Tx) error {
	if !o.reportsWaiting.Swap(false) {
		return nil
	}
	type row struct {
		Channel  notify.Kind
		Provider string
		Result   notify.Result
	}
	now := o.Clock.Now()
	observe := func(r row) error {
		if provider := o.providers[r.Channel].Named(r.Provider); provider != nil {
			provider.Observe(now, r.Result)
		}
		return nil
	}
	if err := db.Each(tx, observe, `SELECT channel, provider, result FROM forwarded_reports ORDER BY id`); err != nil {
		return err
	}
	return tx.Exec(`DELETE FROM forwarded_reports`)
}
