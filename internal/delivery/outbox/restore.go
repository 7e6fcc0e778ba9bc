package outbox

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Restored is the cause given to deliveries that were still queued in a restored backup.
const Restored notify.Cause = "restored"

// StopAll stops every message in a restored backup, and returns how many deliveries that cancels. Any of them
// may have been sent after the backup was made, so each counts as attempted and will get any retraction.
func (o *Outbox) StopAll(tx *db.Tx) (canceled int, err error) {
	unlisted, err := db.All[maintenanceJob](tx, selectMaintenanceJobs+`WHERE listing = 1 AND lister <> ''`)
	for i := 0; i < len(unlisted) && err == nil; i++ {
		err = o.listRemaining(tx, unlisted[i])
	}
	if err != nil {
		return 0, err
	}
	now := o.Clock.Now()
	canceled, err = tx.ExecCount(`
		UPDATE deliveries SET state = ?, cause = ?, detail = '', attempts = attempts + 1, settled_at = ?
		WHERE state IN ('queued', 'sending') AND message_id IN (SELECT id FROM messages WHERE open = 1 AND stopped = '')`,
		Cancelled, Restored, now)
	if err != nil {
		return 0, err
	}
	// Stop finished messages too, or a late report of congestion would put one back in the queue.
	return canceled, tx.Exec(`
		UPDATE messages SET stopped = ?, listing = 0 WHERE stopped = '' AND (open = 1 OR expires_at > ?)`, Restored, now)
}

func (o *Outbox) listRemaining(tx *db.Tx, m maintenanceJob) error {
	pager, ok := o.Pagers[m.Pager]
	if !ok {
		return fmt.Errorf("message %d needs the recipient pager %q, which is not registered", m.ID, m.Pager)
	}
	// Skip ahead. Links may have been sent with the next row numbers, and this listing may give those to other people.
	const rowNumberGap = 1 << 26
	if err := tx.Exec(`UPDATE messages SET listed = listed + ? WHERE id = ?`, rowNumberGap, m.ID); err != nil {
		return err
	}
	for cursor := m.Cursor; ; {
		page, err := pager(tx, m.ID, cursor, listBatchSize)
		if err == nil {
			err = addPage(tx, m.ID, page)
		}
		if cursor = page.NextCursor; err != nil || cursor == "" {
			return err
		}
	}
}
