package outbox

import (
	"maps"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// untriedSpacing spreads out the deliveries that a channel has returned untried. Otherwise, with one push service down,
// claiming its deliveries again and again would keep the database busy.
const untriedSpacing = 500 * time.Microsecond

// postponeUntried requeues deliveries that the channel did not try, without counting an attempt.
func (o *Outbox) postponeUntried(tx *db.Tx, untried []failedOutcome) error {
	if len(untried) == 0 {
		return nil
	}
	now := o.Clock.Now()
	maps.DeleteFunc(o.lastTurns, func(_ turnKey, turn time.Time) bool { return turn.Before(now) })
	ids := make([]DeliveryID, len(untried))
	for i, u := range untried {
		key := turnKey{u.id.Message(), u.Failure.Detail}
		if turn := o.lastTurns[key].Add(untriedSpacing); turn.After(u.RetryAt) {
			untried[i].RetryAt = turn
		}
		o.lastTurns[key], ids[i] = untried[i].RetryAt, u.id
	}
	add := func(values []any, u failedOutcome) []any {
		return append(values, int64(u.id), u.RetryAt.UnixMilli(), string(u.Failure.Cause), u.Failure.Detail)
	}
	err := db.ExecRows(tx, `
		UPDATE deliveries SET not_before = untried.column2, cause = untried.column3, detail = untried.column4
		FROM (VALUES ?...) AS untried WHERE id = untried.column1 AND state = 'sending'`,
		"(CAST(? AS INTEGER), CAST(? AS INTEGER), ?, ?)", untried, add)
	if err != nil {
		return err
	}
	return o.releaseUnattempted(tx, ids)
}

// A turnKey names the deliveries of one message that wait for one reason. A new alert does not wait behind an older one's.
type turnKey struct {
	message MessageID
	reason  string
}
