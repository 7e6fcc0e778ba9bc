package outbox

import "github.com/tocsin/tocsin/internal/platform/db"

// Append adds one recipient to a message that has no pager. It reports false if the message is
// stopped or expired, or already has that address. Unlike Add, it interrupts no channel. It also
// keeps a trickle of recipients from creating many open messages, each of which slows every claim.
func (o *Outbox) Append(tx *db.Tx, id MessageID, to Recipient) (bool, error) {
	if _, repeat, err := DeliveryTo(tx, id, to.Channel, to.Address); err != nil || repeat {
		return false, err
	}
	reopened, err := tx.ExecCount(`
		UPDATE messages SET open = 1, listing = 1 WHERE id = ? AND lister = '' AND stopped = '' AND expires_at > ?`,
		id, o.Clock.Now())
	if err != nil || reopened == 0 {
		return false, err
	}
	tx.Signal(moreToSend)
	tx.Signal(maintenanceDue)
	return true, addPage(tx, id, Page{Recipients: []Recipient{to}})
}
