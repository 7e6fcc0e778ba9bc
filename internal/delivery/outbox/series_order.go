package outbox

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// maxSeriesWait is how often a delivery looks again at the earlier one that it waits for, whose retry may be brought forward.
const maxSeriesWait = 30 * time.Second

// A seriesOrder enforces the ordering of a Series for one message's deliveries. When the
// message is alone in its series, as it nearly always is, that costs no queries per delivery.
type seriesOrder struct {
	*claim
	message *openMessage
	older   []*openMessage // still being sent, oldest first
	newer   []MessageID
}

func (c *claim) orderFor(m *openMessage) (o seriesOrder, err error) {
	o = seriesOrder{claim: c, message: m}
	if m.Series == "" {
		return o, nil
	}
	for _, other := range c.open {
		if other.Series == m.Series && other.ID < m.ID {
			o.older = append(o.older, other)
		}
	}
	if !m.Required {
		o.newer, err = db.All[MessageID](c.tx, `SELECT id FROM messages WHERE series = ? AND id > ?`, m.Series, m.ID)
	}
	return o, err
}

// mustWait holds a message back until the older messages' recipients are all listed. That takes
// about a second, and never delays speakers, which are listed at once.
func (o seriesOrder) mustWait() bool {
	return o.channel != notify.PA && slices.ContainsFunc(o.older, func(older *openMessage) bool {
		return older.Listing && older.sendable(o.now)
	})
}

// admit selects d if its address has no older delivery pending. It reports whether d is still due but must wait.
func (o seriesOrder) admit(d Delivery) (waits bool, err error) {
	if o.mustFollow(o.message, d) {
		return true, nil
	}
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
		// One that the gate has postponed must not hold back a newer one that the gate allows.
		postponed := earlier.Attempts == 0 && earlier.NotBefore.After(o.now)
		if earlier.State == Sending || found && earlier.State == Queued && older.sendable(o.now) && !postponed {
			return o.waitForEarlier(d, claimedDelivery{message: older, delivery: earlier})
		}
	}
	o.selectDelivery(o.message, d)
	return false, nil
}

// waitForEarlier lets an earlier delivery to the same address finish before d.
func (o seriesOrder) waitForEarlier(d Delivery, earlier claimedDelivery) (waits bool, err error) {
	switch {
	case earlier.delivery.State == Sending:
		return true, nil
	case earlier.delivery.NotBefore.After(o.now):
		return false, o.postpone(d, o.now.Add(min(earlier.delivery.NotBefore.Sub(o.now), maxSeriesWait)))
	}
	// The earlier delivery is due, so send it now in d's place.
	earlierOrder, err := o.orderFor(earlier.message)
	if err != nil {
		return false, err
	}
	if waits, err := earlierOrder.admit(earlier.delivery); err != nil || waits {
		return true, err
	}
	if err := o.markSending(); err != nil {
		return false, err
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

// loadInFlight notes which addresses have a request under way, if more than one message could want the same address.
func (c *claim) loadInFlight() error {
	if len(c.open) < 2 {
		return nil
	}
	c.inFlight = make(map[string]bool)
	note := func(address string) error {
		c.inFlight[address] = true
		return nil
	}
	return db.Each(c.tx, note, `SELECT address FROM deliveries WHERE state = 'sending' AND channel = ?`, c.channel)
}

// mustFollow keeps two requests for one person from being under way together. The provider could
// deliver them in either order, and the one that was worded first may be out of date.
func (c *claim) mustFollow(m *openMessage, d Delivery) bool {
	return c.inFlight[d.Address] && d.ContactID != "" && m.Rank >= RankLockdown
}
