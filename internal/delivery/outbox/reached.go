package outbox

import (
	"time"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A Reach is one delivery that counts as having reached its recipient.
type Reach struct {
	ContactID string
	Channel   notify.Kind
	At        time.Time
}

// EachReach visits the deliveries of a message that have reached somebody. A push has only once its device has shown
// it, since a push service accepts one for a phone that is switched off. Anything else has once its provider has taken
// it, unless a failure has come back.
func EachReach(r db.Reader, id MessageID, visit func(Reach)) error {
	type row struct {
		ContactID         string
		Channel           notify.Kind
		State             State
		SentAt, SettledAt time.Time
	}
	count := func(d row) error {
		if !channels.ReachesDevices(d.Channel) {
			visit(Reach{d.ContactID, d.Channel, d.SentAt})
		} else if d.State == Delivered {
			visit(Reach{d.ContactID, d.Channel, d.SettledAt})
		}
		return nil
	}
	after, before := id.rows()
	return db.Each(r, count, `
		SELECT contact_id, channel, state, sent_at, settled_at FROM deliveries
		WHERE id > ? AND id < ? AND state IN ('sent', 'delivered') AND contact_id <> ''`, int64(after), int64(before))
}

// reachedOffset is added to the wave of a text whose recipient already has the message. That puts it
// behind every listed wave, and needs no further column in the index that every claim reads.
const reachedOffset Wave = 8

var (
	listedWaves = []Wave{FirstWave, SecondWave}
	textWaves   = []Wave{FirstWave, SecondWave, FirstWave + reachedOffset, SecondWave + reachedOffset}
)

// asListed returns the wave that a delivery was listed in, which says where its recipient is.
func (w Wave) asListed() Wave { return w % reachedOffset }

// waves returns the waves that the claim's channel can have, in order.
func (c *claim) waves() []Wave {
	if c.channel == notify.SMS {
		return textWaves
	}
	return listedWaves
}

// MoveToBack puts the queued texts of some people who already have a message behind the rest of that message's, so that the
// carrier's allowance goes first to those who do not. A shared number keeps its place, since another person may depend on it.
func MoveToBack(tx *db.Tx, id MessageID, contactIDs []string) error {
	if waiting, err := hasTextsToMove(tx, id); err != nil || !waiting {
		return err
	}
	numbers, err := directory.UnsharedMobiles(tx, contactIDs)
	if err != nil {
		return err
	}
	for _, number := range numbers {
		err := tx.Exec(`
			UPDATE deliveries SET wave = wave + ?
			WHERE id = (SELECT id FROM deliveries WHERE message_id = ? AND channel = ? AND address = ?)
			  AND contact_id = ? AND state = 'queued' AND wave < ?`,
			reachedOffset, id, notify.SMS, number.Number, number.ContactID, reachedOffset)
		if err != nil {
			return err
		}
	}
	return nil
}

func hasTextsToMove(r db.Reader, id MessageID) (bool, error) {
	_, found, err := db.Find[int](r, `
		SELECT 1 FROM deliveries WHERE message_id = ? AND channel = ? AND state = 'queued' AND wave < ? LIMIT 1`,
		id, notify.SMS, reachedOffset)
	return found, err
}

// moveShownToBack is MoveToBack for the recipients of some deliveries that their devices have just confirmed.
func moveShownToBack(tx *db.Tx, shown []DeliveryID) error {
	byMessage := make(map[MessageID][]DeliveryID)
	for _, id := range shown {
		byMessage[id.Message()] = append(byMessage[id.Message()], id)
	}
	for message, ids := range byMessage {
		contactIDs, err := confirmedBy(tx, message, ids)
		if err == nil {
			err = MoveToBack(tx, message, contactIDs)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// confirmedBy returns the recipients of those of a message's deliveries that are delivered, unless there is no text to move.
func confirmedBy(r db.Reader, message MessageID, ids []DeliveryID) (contactIDs []string, err error) {
	if waiting, err := hasTextsToMove(r, message); err != nil || !waiting {
		return nil, err
	}
	for _, id := range ids {
		contactID, found, err := db.Find[string](r, `SELECT contact_id FROM deliveries WHERE id = ? AND state = 'delivered'`, int64(id))
		if err != nil {
			return nil, err
		}
		if found {
			contactIDs = append(contactIDs, contactID)
		}
	}
	return contactIDs, nil
}
