package outbox

import (
	"slices"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A seriesOrder enforces the ordering of a Series for one message's deliveries. When the
// message is alone in its series, as it nearly always is, that costs no queries per delivery.
type seriesOrder struct {
	*claim
	message *openMessage
	older   []*openMessage // unfinished, oldest first
	newer   []MessageID
}

func (c *claim) orderFor(m *openMessage) (seriesOrder, error) {
	o := seriesOrder{claim: c, message: m}
	if m.Series == "" {
		return o, nil
	}
	for _, other := range c.open {
		if other.Series == m.Series && other.ID < m.ID {
			o.older = append(o.older, other)
		}
	}
	var err error
	o.newer, err = db.All[MessageID](c.tx, `SELECT id FROM messages WHERE series = ? AND id > ?`, m.Series, m.ID)
	return o, err
}

// supersedes reports whether a recipient in this wave no longer needs the older message.
func (o seriesOrder) supersedes(older *openMessage, wave Wave) bool {
	return !older.sendable(o.now) || slices.ContainsFunc(o.message.Supersedes, func(superseded Superseded) bool {
		return superseded.Message == older.ID && (wave == FirstWave || !superseded.FirstWaveOnly)
	})
}

// mustWait holds a wave back until the older messages' recipients are all listed. That takes
// about a second, and never delays speakers, which are listed at once.
func (o seriesOrder) mustWait(wave Wave) bool {
	return o.channel != notify.PA && slices.ContainsFunc(o.older, func(older *openMessage) bool {
		return older.Listing && !o.supersedes(older, wave)
	})
}

// admit selects d if its address has no older delivery pending. It reports whether d is still due but must wait.
func (o seriesOrder) admit(d Delivery) (waits bool, err error) {
	overtaken, err := o.overtaken(d)
	if err != nil {
		return false, err
	}
	if overtaken {
		return false, o.drop(d, Overtaken)
	}
	for _, older := range o.older {
		earlier, found, err := o.deliveryToSameAddress(d, older.ID)
		if err != nil {
			return false, err
		}
		if !found || !earlier.Pending() {
			continue
		}
		superseded := o.supersedes(older, d.Wave)
		if !superseded || earlier.State == Sending {
			return o.waitForEarlier(d, claimedDelivery{older, earlier}, superseded)
		}
		if older.sendable(o.now) { // otherwise maintenance will end it with the true cause
			if err := o.drop(earlier, Overtaken); err != nil {
				return false, err
			}
		}
	}
	return false, o.selectDelivery(o.message, d)
}

// waitForEarlier lets an earlier delivery to the same address finish before d.
func (o seriesOrder) waitForEarlier(d Delivery, earlier claimedDelivery, superseded bool) (waits bool, err error) {
	switch {
	case superseded:
		return true, o.tx.Exec(`UPDATE deliveries SET withdrawn = ? WHERE id = ? AND withdrawn = ''`,
			Overtaken, int64(earlier.delivery.ID))
	case earlier.delivery.State == Sending:
		return true, nil
	case earlier.delivery.NotBefore.After(o.now):
		o.skipped++
		return false, o.tx.Exec(`UPDATE deliveries SET not_before = ? WHERE id = ?`, earlier.delivery.NotBefore, int64(d.ID))
	}
	// The earlier delivery is due, so send it now in d's place.
	earlierOrder, err := o.orderFor(earlier.message)
	if err != nil {
		return false, err
	}
	if _, err := earlierOrder.admit(earlier.delivery); err != nil {
		return false, err
	}
	if err := o.markSending(); err != nil {
		return false, err
	}
	now, _, err := Get(o.tx, earlier.delivery.ID)
	if err != nil || now.Pending() {
		return true, err
	}
	return o.admit(d)
}

// overtaken reports whether the address may already have received a newer message.
func (o seriesOrder) overtaken(d Delivery) (bool, error) {
	for _, newer := range o.newer {
		later, _, err := o.deliveryToSameAddress(d, newer)
		if err != nil || later.Attempts > 0 {
			return err == nil, err
		}
	}
	return false, nil
}

// deliveryToSameAddress returns another message's delivery to the same address as d.
func (o seriesOrder) deliveryToSameAddress(d Delivery, other MessageID) (Delivery, bool, error) {
	o.lookups++
	return DeliveryTo(o.tx, other, d.Channel, d.Address)
}
