package outbox

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A Gate has the last word on every delivery. It is asked just before each attempt,
// because the emergency may have changed, or somebody opted out, while a message was queued.
type Gate interface {
	// Open returns a Screener for one transaction on one channel.
	Open(tx *db.Tx, channel notify.Kind) (Screener, error)
}

// A Screener returns a Screening for each of some deliveries of one message.
type Screener func(Outgoing, []Delivery) ([]Screening, error)

// Outgoing is a message as a Gate sees it.
type Outgoing struct {
	ID       MessageID
	Priority notify.Priority
	Versions []Version
}

// A Screening is a Gate's answer about one delivery. The zero value sends it as it is.
type Screening struct {
	// Cause, if set, ends the delivery unsent.
	Cause notify.Cause
	// NotBefore, if set, leaves it in the queue until then.
	NotBefore time.Time
	// Content, if set, is sent in place of the stored version.
	Content *notify.Content
	// NoExpiry keeps a page from expiring before its message does.
	NoExpiry bool
	// Device goes with the message, on a channel that reaches devices.
	Device notify.Device
}

// screen asks the gate about some deliveries of one message.
func (c *claim) screen(m *openMessage, selected []claimedDelivery) (_ []Screening, err error) {
	if m.versions == nil {
		if m.versions, err = VersionsOf(c.tx, m.ID); err != nil {
			return nil, err
		}
	}
	if c.Gate == nil {
		return make([]Screening, len(selected)), nil
	}
	if c.screener == nil {
		if c.screener, err = c.Gate.Open(c.tx, c.channel); err != nil {
			return nil, err
		}
	}
	deliveries := make([]Delivery, len(selected))
	for i, d := range selected {
		deliveries[i] = d.delivery
		deliveries[i].Wave = d.delivery.Wave.asListed()
	}
	return c.screener(Outgoing{ID: m.ID, Priority: m.Priority, Versions: m.versions}, deliveries)
}

// WithdrawOutdated cuts short the pages that are being spoken, or waiting at a speaker, and that the gate would now refuse.
// Other channels need no such thing: what they have not started goes back to the queue whenever a message is added.
func (o *Outbox) WithdrawOutdated(tx *db.Tx) error {
	speaking, err := db.All[Delivery](tx, selectDeliveries+`WHERE state = 'sending' AND channel = ? AND withdrawn = ''`, notify.PA)
	if err != nil || len(speaking) == 0 {
		return err
	}
	c := &claim{Outbox: o, tx: tx, channel: notify.PA}
	if err := c.loadOpen(); err != nil {
		return err
	}
	for _, d := range speaking {
		i := slices.IndexFunc(c.open, func(m *openMessage) bool { return m.ID == d.ID.Message() })
		if i < 0 {
			continue
		}
		screenings, err := c.screen(c.open[i], []claimedDelivery{{delivery: d}})
		if err != nil {
			return err
		}
		cause := screenings[0].Cause
		if !screenings[0].NotBefore.IsZero() {
			cause = UnderLockdown
		}
		if cause == "" {
			continue
		}
		if err := tx.Exec(`UPDATE deliveries SET withdrawn = ? WHERE id = ?`, cause, int64(d.ID)); err != nil {
			return err
		}
	}
	o.signalOrderChanged(tx)
	return nil
}

// RequeueOvertaken puts back the deliveries of a message that have been canceled since some time in favor
// of a newer message, for when that one turns out to be false. The gate is asked about each again.
func (o *Outbox) RequeueOvertaken(tx *db.Tx, id MessageID, since time.Time) error {
	live, err := db.One[bool](tx, `SELECT stopped = '' AND expires_at > ? FROM messages WHERE id = ?`, o.Clock.Now(), id)
	if err != nil || !live {
		return err
	}
	requeued, err := tx.ExecCount(`
		UPDATE deliveries SET state = 'queued', cause = '', withdrawn = '', settled_at = 0
		WHERE message_id = ? AND (cause <> '' OR state IN ('failed', 'cancelled')) -- the condition of deliveries_troubled
		  AND state = 'cancelled' AND cause = ? AND settled_at >= ?`, id, Overtaken, since)
	if err != nil {
		return err
	}
	// A page that is still being cut short is made again.
	err = tx.Exec(`UPDATE deliveries SET withdrawn = '' WHERE message_id = ? AND state = 'sending' AND withdrawn = ?`, id, Overtaken)
	if err != nil || requeued == 0 {
		return err
	}
	o.signalOrderChanged(tx)
	return tx.Exec(`UPDATE messages SET open = 1, running_at = ? WHERE id = ?`, o.Clock.Now(), id)
}
