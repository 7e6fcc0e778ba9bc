package outbox

import (
	"context"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

const pruneBatchSize = 250

func storedTotals(r db.Reader, id MessageID) (Totals, bool, error) {
	return db.Find[Totals](r, `SELECT totals FROM message_totals WHERE message_id = ?`, id)
}

// Pruned reports whether a message's rows are gone, or going.
func Pruned(r db.Reader, id MessageID) (bool, error) {
	_, pruned, err := storedTotals(r, id)
	return pruned, err
}

// Prunable returns the messages from before a time that still have rows, and none left to send.
func Prunable(r db.Reader, before time.Time) ([]MessageID, error) {
	return db.All[MessageID](r, `
		SELECT id FROM messages
		WHERE created_at < ? AND listing = 0 AND EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id)
		  AND NOT EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND state = 'queued')
		  AND NOT EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND state = 'sending')
		ORDER BY id`, before)
}

// Prune stores a Prunable message's totals and then deletes its rows in batches. It returns
// how many it deleted. If it is interrupted, call it again.
func Prune(ctx context.Context, database *db.DB, id MessageID) (deleted int, err error) {
	totals, err := TotalsOf(database, id)
	if err != nil {
		return 0, err
	}
	for channel, tally := range totals.Progress.Tallies {
		if tally.Queued > 0 {
			return 0, fmt.Errorf("message %d cannot be pruned: it still has %s to send", id, channel)
		}
	}
	totals.Pruned = true
	err = database.Write(ctx, db.Bulk, func(tx *db.Tx) error {
		return tx.Exec(`INSERT INTO message_totals (message_id, totals) VALUES (?, ?) ON CONFLICT DO NOTHING`, id, totals)
	})
	after, before := id.rows()
	for batch := pruneBatchSize; err == nil && batch == pruneBatchSize; deleted += batch {
		batch, err = db.Result(ctx, database, db.Bulk, func(tx *db.Tx) (int, error) {
			return tx.ExecCount(`DELETE FROM deliveries WHERE id IN (SELECT id FROM deliveries WHERE id > ? AND id < ? LIMIT ?)`,
				int64(after), int64(before), pruneBatchSize)
		})
	}
	return deleted, err
}

// An ArchivedDelivery is a delivery as an archive records it.
type ArchivedDelivery struct {
	Delivery
	SettledAt time.Time
}

// ArchivedDeliveries is Deliveries, with the time at which each reached its final state.
func ArchivedDeliveries(r db.Reader, id MessageID, after DeliveryID, limit int) ([]ArchivedDelivery, error) {
	deliveries, err := Deliveries(r, id, after, limit)
	if err != nil || len(deliveries) == 0 {
		return nil, err
	}
	type settledRow struct {
		ID DeliveryID
		At time.Time
	}
	settled := make(map[DeliveryID]time.Time, len(deliveries))
	note := func(s settledRow) error {
		settled[s.ID] = s.At
		return nil
	}
	err = db.Each(r, note, `SELECT id, settled_at FROM deliveries WHERE id BETWEEN ? AND ?`,
		int64(deliveries[0].ID), int64(deliveries[len(deliveries)-1].ID))
	archived := make([]ArchivedDelivery, len(deliveries))
	for i, delivery := range deliveries {
		archived[i] = ArchivedDelivery{delivery, settled[delivery.ID]}
	}
	return archived, err
}
