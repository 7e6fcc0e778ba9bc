package outbox

import "github.com/tocsin/tocsin/internal/platform/db"

// Append gives a message that has no Lister one more recipient. It reports false if the message
// is stopped or expired, or has that address already. Unlike Add it interrupts no channel, and a
// trickle of recipients makes few open messages, each of which costs every claim a little.
func (o *Outbox) Append(tx *db.Tx, id MessageID, to Recipient) (bool, error) {
	if _, repeat, err := To(tx, id, to.Channel, to.Address); err != nil || repeat {
		return false, err
	}
	reopened, err := tx.Change(`
		UPDATE messages SET open = 1, listing = 1 WHERE id = ? AND lister = '' AND stopped = '' AND expires_at > ?`,
		id, o.Clock.Now())
	if err != nil || reopened == 0 {
		return false, err
	}
	tx.Signal(moreToSend)
	tx.Signal(choresDue)
	return true, addPage(tx, id, Page{Recipients: []Recipient{to}})
}
