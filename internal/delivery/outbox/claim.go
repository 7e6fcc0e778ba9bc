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
	// pageLifetime is how long a PA announcement stays worth making. A speaker
	// that comes back an hour late must not startle a building.
	pageLifetime = 10 * time.Minute
	// maxSetAside bounds the rows that one claim changes without sending, to keep it short.
	maxSetAside = 500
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

// A claim is one visit to the queue on behalf of a channel.
type claim struct {
	*Outbox
	tx      *db.Tx
	now     time.Time
	channel notify.Kind
	most    int

	open     []*openMessage // oldest first
	taken    []taken
	marked   int // how many of taken are marked as sending
	setAside int
	lookups  int
	versions map[MessageID][]Version // of the messages taken from
}

type taken struct {
	message  *openMessage
	delivery Delivery
}

// A turn is one wave of one message.
type turn struct {
	message *openMessage
	wave    Wave
}

// Claim implements notify.Queue. It is durable because a retraction must reach
// everybody who may have had the original, even after a power cut.
func (o *Outbox) Claim(ctx context.Context, channel notify.Kind, most int) (notify.Batch, error) {
	c := &claim{Outbox: o, channel: channel, most: most, versions: make(map[MessageID][]Version)}
	next, err := db.Result(ctx, o.DB, db.Durable, c.run)
	if errors.Is(err, db.ErrUnsynced) { // the rows are claimed, and an alert is better sent than not
		o.Log.Error("sending goes on, but a power cut would repeat some of it", "error", err)
	} else if err != nil {
		return notify.Batch{}, err
	}
	batch := notify.Batch{Next: next, Jobs: make([]notify.Job, len(c.taken))}
	for i, t := range c.taken {
		batch.Jobs[i] = o.job(t.message, c.versions[t.message.ID], t.delivery)
	}
	return batch, nil
}

func (c *claim) run(tx *db.Tx) (next time.Time, err error) {
	c.tx, c.now = tx, c.Clock.Now()
	if err := c.loadOpen(); err != nil {
		return next, err
	}
	for _, turn := range c.turns() {
		if err := c.takeFrom(turn); err != nil {
			return next, err
		}
		if c.full() {
			return c.now, nil
		}
	}
	return c.nextDue()
}

func (c *claim) full() bool {
	return len(c.taken) >= c.most || c.setAside >= maxSetAside || c.lookups >= maxLookups && len(c.taken) > 0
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

// turns returns the order of sending: by priority, then first waves before
// second. Among first waves the newest leads, so that the people in a building
// hear of it before the rest of the site has heard the previous alert.
func (c *claim) turns() []turn {
	var turns []turn
	for _, m := range slices.Backward(c.open) {
		turns = append(turns, turn{m, FirstWave})
	}
	for _, m := range c.open {
		turns = append(turns, turn{m, SecondWave})
	}
	slices.SortStableFunc(turns, func(a, b turn) int { return cmp.Compare(a.message.Priority, b.message.Priority) })
	return slices.DeleteFunc(turns, func(t turn) bool { return !t.message.sendable(c.now) })
}

func (c *claim) takeFrom(t turn) error {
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
		c.taken = slices.Grow(c.taken, len(due))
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
		if err := c.mark(); err != nil {
			return err
		}
	}
	return nil
}

// due reads only the columns that sending needs, since this runs for every delivery while other writes wait.
func (c *claim) due(t turn, skip int) ([]Delivery, error) {
	type row struct {
		ID                           int64
		Address, ContactID, Language string
		Attempts, Doubts             int64
	}
	due := make([]Delivery, 0, c.most-len(c.taken))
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
		t.message.ID, c.channel, t.wave, c.now, c.most-len(c.taken), skip)
	return due, err
}

// take chooses a delivery whose turn has come. Its row is unchanged until mark.
func (c *claim) take(m *openMessage, d Delivery) (err error) {
	c.taken = append(c.taken, taken{m, d})
	if _, known := c.versions[m.ID]; !known {
		c.versions[m.ID], err = VersionsOf(c.tx, m.ID)
	}
	return err
}

// mark claims, all together, what has been taken since it was last called and is not vetoed.
func (c *claim) mark() error {
	chosen := c.taken[c.marked:]
	recipients := make([]Recipient, len(chosen))
	for i, t := range chosen {
		recipients[i] = t.delivery.Recipient()
	}
	vetoes, err := c.Suppress(c.tx, c.channel, recipients)
	if err != nil {
		return err
	}
	c.taken = c.taken[:c.marked]
	ids := make([]DeliveryID, 0, len(chosen))
	for i, t := range chosen {
		if vetoes[i] == "" {
			c.taken, ids = append(c.taken, t), append(ids, t.delivery.ID)
		} else if err := c.drop(t.delivery, vetoes[i]); err != nil {
			return err
		}
	}
	c.marked = len(c.taken)
	return db.ExecIn(c.tx, `UPDATE deliveries SET state = 'sending', attempts = attempts + 1 WHERE id IN (?...)`, ids)
}

func (c *claim) drop(d Delivery, cause notify.Cause) error {
	c.setAside++
	return c.end(c.tx, d.ID, notify.Failure{Cause: cause})
}

func (c *claim) nextDue() (next time.Time, err error) {
	for _, t := range c.turns() {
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
		Content:  Choose(versions, d.Channel, d.Language),
	}
	if stale := m.CreatedAt.Add(pageLifetime); d.Channel == notify.PA && stale.Before(m.Expires) {
		message.Expires = stale
	}
	if strings.Contains(message.Text, templates.LinkMark) {
		message.Content = WithLink(message.Content, o.Link(d.ID))
	}
	return notify.Job{Message: message, Attempts: d.Attempts, Doubts: d.Doubts}
}
