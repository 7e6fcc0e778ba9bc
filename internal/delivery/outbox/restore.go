package outbox

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Restored is why nothing that a backup had queued is sent.
const Restored notify.Cause = "restored"

// StopAll stops every message of a restored backup, and returns how many deliveries that cancels.
// Any of them may have gone out after the backup was made, so each counts as tried and is owed a retraction.
func (o *Outbox) StopAll(tx *db.Tx) (cancelled int, err error) {
	unlisted, err := db.All[chore](tx, `
		SELECT id, expires_at, listing, lister, bookmark, stopped FROM messages WHERE listing = 1 AND lister <> ''`)
	for i := 0; i < len(unlisted) && err == nil; i++ {
		err = o.listRest(tx, unlisted[i])
	}
	if err != nil {
		return 0, err
	}
	now := o.Clock.Now()
	cancelled, err = tx.Change(`
		UPDATE deliveries SET state = ?, cause = ?, detail = '', attempts = attempts + 1, settled_at = ?
		WHERE state IN ('queued', 'sending') AND message_id IN (SELECT id FROM messages WHERE open = 1 AND stopped = '')`,
		Cancelled, Restored, now)
	if err != nil {
		return 0, err
	}
	// Those that have finished too, or a late report of congestion would put one back in the queue.
	return cancelled, tx.Exec(`
		UPDATE messages SET stopped = ?, listing = 0 WHERE stopped = '' AND (open = 1 OR expires_at > ?)`, Restored, now)
}

func (o *Outbox) listRest(tx *db.Tx, m chore) error {
	lister, ok := o.listers[m.Lister]
	if !ok {
		return fmt.Errorf("message %d needs the lister %q, which is not registered", m.ID, m.Lister)
	}
	// Links went out under the numbers that would come next, and this listing may not match that one.
	const pastAnyAudience = 1 << 26
	if err := tx.Exec(`UPDATE messages SET listed = listed + ? WHERE id = ?`, pastAnyAudience, m.ID); err != nil {
		return err
	}
	for bookmark := m.Bookmark; ; {
		page, err := lister(tx, m.ID, bookmark, listSlice)
		if err == nil {
			err = addPage(tx, m.ID, page)
		}
		if bookmark = page.Bookmark; err != nil || bookmark == "" {
			return err
		}
	}
}
