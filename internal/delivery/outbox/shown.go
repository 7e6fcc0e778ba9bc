package outbox

import (
	"github.com/tocsin/tocsin/internal/platform/db"
)

// MarkShown records that devices have shown some deliveries. It is Report for many at once, on a channel whose reports
// say nothing about its provider.
func (o *Outbox) MarkShown(tx *db.Tx, ids []DeliveryID) error {
	now := o.Clock.Now().UnixMilli()
	add := func(values []any, id DeliveryID) []any { return append(values, int64(id), now) }
	tx.Signal(moreToSend) // a newer message may have been waiting for one of these
	err := db.ExecRows(tx, `
		UPDATE deliveries
		SET state = 'delivered', cause = '', detail = '', settled_at = shown.column2,
		    sent_at = CASE sent_at WHEN 0 THEN shown.column2 ELSE sent_at END
		FROM (VALUES ?...) AS shown WHERE id = shown.column1 AND attempts > 0 AND state <> 'delivered'`,
		"(CAST(? AS INTEGER), CAST(? AS INTEGER))", ids, add)
	if err != nil {
		return err
	}
	return moveShownToBack(tx, ids)
}
