package outbox

import (
	"slices"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// An order keeps the promise of a Series for one message's deliveries. When the
// message is alone in its series, as it nearly always is, that costs no queries.
type order struct {
	*claim
	message *openMessage
	older   []*openMessage // unfinished, oldest first
	newer   []MessageID
}

func (c *claim) orderFor(m *openMessage) (order, error) {
	o := order{claim: c, message: m}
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

// moots reports whether a recipient in this wave has no more use for the older message.
func (o order) moots(older *openMessage, wave Wave) bool {
	return !older.sendable(o.now) || slices.ContainsFunc(o.message.Supersedes, func(moot Superseded) bool {
		return moot.Message == older.ID && (wave == FirstWave || !moot.FirstWaveOnly)
	})
}

// mustWait holds a wave back until we know who is still owed an older message.
// That is a second or so, and never delays speakers, which are listed at once.
func (o order) mustWait(wave Wave) bool {
	return o.channel != notify.PA && slices.ContainsFunc(o.older, func(older *openMessage) bool {
		return older.Listing && !o.moots(older, wave)
	})
}

// admit takes d if its address is owed nothing older. It reports whether d is left waiting, still due.
func (o order) admit(d Delivery) (waits bool, err error) {
	overtaken, err := o.overtaken(d)
	if err != nil {
		return false, err
	}
	if overtaken {
		return false, o.drop(d, Overtaken)
	}
	for _, older := range o.older {
		earlier, found, err := o.counterpart(d, older.ID)
		if err != nil {
			return false, err
		}
		if !found || !earlier.Pending() {
			continue
		}
		moot := o.moots(older, d.Wave)
		if !moot || earlier.State == Sending {
			return o.yield(d, taken{older, earlier}, moot)
		}
		if older.sendable(o.now) { // otherwise the chores will mark it, with the true cause
			if err := o.drop(earlier, Overtaken); err != nil {
				return false, err
			}
		}
	}
	return false, o.take(o.message, d)
}

// yield lets an earlier delivery to the same address finish before d.
func (o order) yield(d Delivery, earlier taken, moot bool) (waits bool, err error) {
	switch {
	case moot:
		return true, o.tx.Exec(`UPDATE deliveries SET withdrawn = ? WHERE id = ? AND withdrawn = ''`,
			Overtaken, int64(earlier.delivery.ID))
	case earlier.delivery.State == Sending:
		return true, nil
	case earlier.delivery.NotBefore.After(o.now):
		o.setAside++
		return false, o.tx.Exec(`UPDATE deliveries SET not_before = ? WHERE id = ?`, earlier.delivery.NotBefore, int64(d.ID))
	}
	// The earlier one is due, so it borrows d's place in the queue.
	theirs, err := o.orderFor(earlier.message)
	if err != nil {
		return false, err
	}
	if _, err := theirs.admit(earlier.delivery); err != nil {
		return false, err
	}
	if err := o.mark(); err != nil {
		return false, err
	}
	now, _, err := Get(o.tx, earlier.delivery.ID)
	if err != nil || now.Pending() {
		return true, err
	}
	return o.admit(d)
}

// overtaken reports whether the address may already have had a newer message.
func (o order) overtaken(d Delivery) (bool, error) {
	for _, newer := range o.newer {
		later, _, err := o.counterpart(d, newer)
		if err != nil || later.Attempts > 0 {
			return err == nil, err
		}
	}
	return false, nil
}

// counterpart returns another message's delivery to the same address as d.
func (o order) counterpart(d Delivery, other MessageID) (Delivery, bool, error) {
	o.lookups++
	return To(o.tx, other, d.Channel, d.Address)
}
