package outbox

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const (
	// pageLifetime is how long a PA announcement may wait in the queue. A speaker that comes
	// back an hour late must not startle a building.
	pageLifetime = 10 * time.Minute
	// maxSkipped bounds the rows that one claim changes without sending, to keep it short.
	maxSkipped = 500
	// maxLookups does the same for a claim that must keep many messages in order.
	maxLookups = 500
)

// An openMessage has deliveries to list or to finish.
type openMessage struct {
	ID         MessageID
	Priority   notify.Priority
	Series     Series
	Supersedes []Superseded
	CreatedAt  time.Time
	Expires    time.Time
	Listing    bool
	Stopped    notify.Cause
}

func (m *openMessage) sendable(now time.Time) bool {
	return m.Stopped == "" && now.Before(m.Expires)
}

// A claim is the transaction that selects the next deliveries for one channel.
type claim struct {
	*Outbox
	tx      *db.Tx
	now     time.Time
	channel notify.Kind
	limit   int

	open     []*openMessage // oldest first
	selected []claimedDelivery
	marked   int // how many of selected are marked as sending
	skipped  int
	lookups  int
	versions map[MessageID][]Version // for the messages in selected
}

type claimedDelivery struct {
	message  *openMessage
	delivery Delivery
}

// A messageWave is one wave of one message.
type messageWave struct {
	message *openMessage
	wave    Wave
}

// Claim implements notify.Queue. It is durable because a retraction must reach everybody who
// may have received the original, even after a power failure.
func (o *Outbox) Claim(ctx context.Context, channel notify.Kind, limit int) (notify.Batch, error) {
	c := &claim{Outbox: o, channel: channel, limit: limit, versions: make(map[MessageID][]Version)}
	next, err := db.Result(ctx, o.DB, db.Durable, c.run)
	if errors.Is(err, db.ErrUnsynced) { // the rows are claimed, and an alert is better sent than not
		o.Log.Error("sending goes on, but a power cut would repeat some of it", "error", err)
	} else if err != nil {
		return notify.Batch{}, err
	}
	batch := notify.Batch{Next: next, Jobs: make([]notify.Job, len(c.selected))}
	for i, t := range c.selected {
		batch.Jobs[i] = o.job(t.message, c.versions[t.message.ID], t.delivery)
	}
	return batch, nil
}

func (c *claim) run(tx *db.Tx) (next time.Time, err error) {
	c.tx, c.now = tx, c.Clock.Now()
	if err := c.loadOpen(); err != nil {
		return next, err
	}
	for _, wave := range c.sendOrder() {
		if err := c.selectFrom(wave); err != nil {
			return next, err
		}
		if c.full() {
			return c.now, nil
		}
	}
	return c.nextDue()
}

func (c *claim) full() bool {
	return len(c.selected) >= c.limit || c.skipped >= maxSkipped || c.lookups >= maxLookups && len(c.selected) > 0
}

func (c *claim) loadOpen() error {
	if err := closeFinished(c.tx); err != nil {
		return err
	}
	keep := func(m openMessage) error {
		c.open = append(c.open, &m)
		return nil
	}
	return db.Each(c.tx, keep, `
		SELECT id, priority, series, moots, created_at, expires_at, listing, stopped
		FROM messages WHERE open = 1 ORDER BY id`)
}

func closeFinished(tx *db.Tx) error {
	return tx.Exec(`
		UPDATE messages SET open = 0
		WHERE open = 1 AND listing = 0
		  AND NOT EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND state = 'queued')
		  AND NOT EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND state = 'sending')`)
}

// sendOrder returns the waves in order of sending: by priority, then first waves before second. The newest first
// wave leads, so that the people in a building get a new alert before the rest of the site gets the previous one.
func (c *claim) sendOrder() []messageWave {
	var waves []messageWave
	for _, m := range slices.Backward(c.open) {
		waves = append(waves, messageWave{m, FirstWave})
	}
	for _, m := range c.open {
		waves = append(waves, messageWave{m, SecondWave})
	}
	slices.SortStableFunc(waves, func(a, b messageWave) int { return cmp.Compare(a.message.Priority, b.message.Priority) })
	return slices.DeleteFunc(waves, func(t messageWave) bool { return !t.message.sendable(c.now) })
}

func (c *claim) selectFrom(t messageWave) error {
	order, err := c.orderFor(t.message)
	if err != nil || order.mustWait(t.wave) {
		return err
	}
	// Rows that wait for an older one stay at the head of the queue, so step over them.
	for waiting := 0; !c.full(); {
		due, err := c.due(t, waiting)
		if err != nil || len(due) == 0 {
			return err
		}
		c.selected = slices.Grow(c.selected, len(due))
		for _, delivery := range due {
			waits, err := order.admit(delivery)
			if err != nil {
				return err
			}
			if waits {
				waiting++
			}
			if c.full() {
				break
			}
		}
		if err := c.markSending(); err != nil {
			return err
		}
	}
	return nil
}

// due reads only the columns that sending needs, since this runs for every delivery while other writes wait.
func (c *claim) due(t messageWave, skip int) ([]Delivery, error) {
	type row struct {
		ID                           int64
		Address, ContactID, Language string
		Attempts, Doubts             int64
	}
	due := make([]Delivery, 0, c.limit-len(c.selected))
	keep := func(r row) error {
		due = append(due, Delivery{
			ID: DeliveryID(r.ID), Channel: c.channel, Address: r.Address, ContactID: r.ContactID, Language: r.Language,
			Wave: t.wave, State: Queued, Attempts: int(r.Attempts), Doubts: int(r.Doubts),
		})
		return nil
	}
	err := db.Each(c.tx, keep, `
		SELECT id, address, contact_id, language, attempts, doubts FROM deliveries
		WHERE message_id = ? AND channel = ? AND wave = ? AND state = 'queued' AND not_before <= ?
		ORDER BY not_before, id LIMIT ? OFFSET ?`,
		t.message.ID, c.channel, t.wave, c.now, c.limit-len(c.selected), skip)
	return due, err
}

// selectDelivery adds a delivery to the claim. Its row is unchanged until markSending.
func (c *claim) selectDelivery(m *openMessage, d Delivery) (err error) {
	c.selected = append(c.selected, claimedDelivery{m, d})
	if _, known := c.versions[m.ID]; !known {
		c.versions[m.ID], err = VersionsOf(c.tx, m.ID)
	}
	return err
}

// markSending claims, in one statement, the deliveries selected since the last call. It drops those that are suppressed.
func (c *claim) markSending() error {
	chosen := c.selected[c.marked:]
	recipients := make([]Recipient, len(chosen))
	for i, t := range chosen {
		recipients[i] = t.delivery.Recipient()
	}
	suppressed, err := c.Suppress(c.tx, c.channel, recipients)
	if err != nil {
		return err
	}
	c.selected = c.selected[:c.marked]
	ids := make([]DeliveryID, 0, len(chosen))
	for i, t := range chosen {
		if suppressed[i] == "" {
			c.selected, ids = append(c.selected, t), append(ids, t.delivery.ID)
		} else if err := c.drop(t.delivery, suppressed[i]); err != nil {
			return err
		}
	}
	c.marked = len(c.selected)
	return db.ExecIn(c.tx, `UPDATE deliveries SET state = 'sending', attempts = attempts + 1 WHERE id IN (?...)`, ids)
}

func (c *claim) drop(d Delivery, cause notify.Cause) error {
	c.skipped++
	return c.end(c.tx, d.ID, notify.Failure{Cause: cause})
}

func (c *claim) nextDue() (next time.Time, err error) {
	for _, t := range c.sendOrder() {
		due, found, err := db.Find[time.Time](c.tx, `
			SELECT not_before FROM deliveries
			WHERE message_id = ? AND channel = ? AND wave = ? AND state = 'queued' AND not_before > ?
			ORDER BY not_before LIMIT 1`, t.message.ID, c.channel, t.wave, c.now)
		if err != nil {
			return next, err
		}
		if found && (next.IsZero() || due.Before(next)) {
			next = due
		}
	}
	return next, nil
}

func (o *Outbox) job(m *openMessage, versions []Version, d Delivery) notify.Job {
	message := notify.Message{
		ID:       d.ID.String(),
		To:       d.Address,
		Priority: m.Priority,
		Expires:  m.Expires,
		Content:  ChooseVersion(versions, d.Channel, d.Language),
	}
	if stale := m.CreatedAt.Add(pageLifetime); d.Channel == notify.PA && stale.Before(m.Expires) {
		message.Expires = stale
	}
	if strings.Contains(message.Text, templates.LinkMark) {
		message.Content = WithLink(message.Content, o.Link(d.ID))
	}
	return notify.Job{Message: message, Attempts: d.Attempts, Doubts: d.Doubts}
}
