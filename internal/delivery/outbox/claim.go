package outbox

import (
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
	// pageLifetime is how long a PA announcement may wait in the queue, unless it never expires.
	// A speaker that comes back an hour late must not startle a building with old news.
	pageLifetime = 10 * time.Minute
	// maxSkipped bounds the rows that one claim changes without sending, to keep it short.
	maxSkipped = 500
	// maxLookups does the same for a claim that must keep many messages in order.
	maxLookups = 500
)

// An openMessage has deliveries to list or to finish.
type openMessage struct {
	messageRow
	versions []Version // read when first needed
}

type messageRow struct {
	ID        MessageID
	Priority  notify.Priority
	Rank      Rank
	Series    Series
	Required  bool
	CreatedAt time.Time
	Expires   time.Time
	Listing   bool
	Paused    bool
	Stopped   notify.Cause
}

func (m *openMessage) sendable(now time.Time) bool {
	return m.Stopped == "" && !m.Paused && now.Before(m.Expires)
}

// A claim is the transaction that selects the next deliveries for one channel.
type claim struct {
	*Outbox
	tx      *db.Tx
	now     time.Time
	channel notify.Kind
	limit   int

	open     []*openMessage  // oldest first
	inFlight map[string]bool // by address; nil if there is only one message
	screener Screener
	// firstAttemptsWait is set if any message has first attempts waiting, and liveAttemptsWait if a live action does.
	firstAttemptsWait, liveAttemptsWait bool

	selected []claimedDelivery
	marked   int // how many of selected are marked as sending
	skipped  int
	lookups  int
}

type claimedDelivery struct {
	message   *openMessage
	delivery  Delivery
	screening Screening
}

// Claim implements notify.Queue. It is durable because a retraction must reach everybody who
// may have received the original, even after a power failure.
func (o *Outbox) Claim(ctx context.Context, channel notify.Kind, limit int) (notify.Batch, error) {
	c := &claim{Outbox: o, channel: channel, limit: limit}
	next, err := db.Result(ctx, o.DB, db.Durable, c.run)
	if errors.Is(err, db.ErrUnsynced) { // the rows are claimed, and an alert is better sent than not
		o.Log.Error("sending goes on, but a power failure would repeat some of it", "error", err)
	} else if err != nil {
		return notify.Batch{}, err
	}
	batch := notify.Batch{Next: next, Jobs: make([]notify.Job, len(c.selected))}
	for i, claimed := range c.selected {
		batch.Jobs[i] = o.job(claimed)
	}
	return batch, nil
}

func (c *claim) run(tx *db.Tx) (next time.Time, err error) {
	c.tx, c.now = tx, c.Clock.Now()
	steps := []func() error{c.reviewProviders, c.loadOpen, c.loadInFlight, c.limitRetries, c.selectProbes, c.selectThrottled}
	for _, prepare := range steps {
		if err := prepare(); err != nil {
			return next, err
		}
	}
	for _, tier := range c.sendOrder() {
		if err := c.selectFromTier(tier); err != nil {
			return next, err
		}
		if c.full() {
			return c.now, nil
		}
	}
	if c.firstAttemptsWait && c.skipped > 0 { // the first attempts that held retries back may all be gone
		return c.now, nil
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
	keep := func(m messageRow) error {
		c.open = append(c.open, &openMessage{messageRow: m})
		return nil
	}
	return db.Each(c.tx, keep, `
		SELECT id, priority, send_rank, series, required, created_at, expires_at, listing, paused, stopped
		FROM messages WHERE open = 1 ORDER BY id`)
}

func closeFinished(tx *db.Tx) error {
	return tx.Exec(`
		UPDATE messages SET open = 0
		WHERE open = 1 AND listing = 0
		  AND NOT EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND state = 'queued')
		  AND NOT EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND state = 'sending')`)
}

// selectFrom selects from one wave of one message until upTo deliveries are selected in all.
func (c *claim) selectFrom(m *openMessage, wave Wave, upTo int) error {
	hasRoom := func() bool { return len(c.selected) < upTo && !c.full() }
	order, err := c.orderFor(m)
	if err != nil || order.mustWait() {
		return err
	}
	// Rows that wait for another stay at the head of the queue, so step over them.
	for waiting := 0; hasRoom(); {
		query := dueQuery{limit: upTo - len(c.selected) + min(waiting, maxSkipped), skip: waiting, retries: c.mayRetry()}
		due, err := c.due(m, wave, query)
		if err != nil || len(due) == 0 {
			return err
		}
		c.selected = slices.Grow(c.selected, len(due))
		for _, delivery := range due {
			if !hasRoom() || delivery.isRetry() && !c.mayRetry() {
				break
			}
			waits, err := order.admit(delivery)
			if err != nil {
				return err
			}
			if waits {
				waiting++
			}
		}
		if err := c.markSending(); err != nil {
			return err
		}
	}
	return nil
}

type dueQuery struct {
	limit, skip int
	// retries includes the deliveries that have had to wait, which come after the rest.
	retries bool
}

// due reads only the columns that sending needs, since this runs for every delivery while other writes wait.
func (c *claim) due(m *openMessage, wave Wave, q dueQuery) ([]Delivery, error) {
	type row struct {
		ID                           int64
		Address, ContactID, Language string
		Attempts, Doubts, NotBefore  int64
		Uncounted                    int64
		Failures                     string
	}
	due := make([]Delivery, 0, q.limit)
	keep := func(r row) error {
		d := Delivery{
			ID: DeliveryID(r.ID), Channel: c.channel, Address: r.Address, ContactID: r.ContactID, Language: r.Language,
			Wave: wave, State: Queued, Attempts: int(r.Attempts), Doubts: int(r.Doubts),
			Uncounted: int(r.Uncounted), Failures: FailureLog(r.Failures),
		}
		if r.NotBefore != 0 {
			d.NotBefore = time.UnixMilli(r.NotBefore)
		}
		due = append(due, d)
		return nil
	}
	var until time.Time
	if q.retries {
		until = c.now
	}
	err := db.Each(c.tx, keep, `
		SELECT id, address, contact_id, language, attempts, doubts, not_before, uncounted, failures FROM deliveries
		WHERE message_id = ? AND channel = ? AND wave = ? AND state = 'queued' AND not_before <= ?
		ORDER BY not_before, id LIMIT ? OFFSET ?`,
		m.ID, c.channel, wave, until, q.limit, q.skip)
	return due, err
}

// selectDelivery adds a delivery to the claim. Its row is unchanged until markSending.
func (c *claim) selectDelivery(m *openMessage, d Delivery) {
	c.selected = append(c.selected, claimedDelivery{message: m, delivery: d})
	c.countAttempt(d)
}

// markSending passes the deliveries selected since the last call through
// the gate, and claims in one statement those that it allows.
func (c *claim) markSending() error {
	unscreened := c.selected[c.marked:]
	c.selected = c.selected[:c.marked]
	ids := make([]DeliveryID, 0, len(unscreened))
	for len(unscreened) > 0 {
		m := unscreened[0].message
		count := slices.IndexFunc(unscreened, func(d claimedDelivery) bool { return d.message != m })
		if count < 0 {
			count = len(unscreened)
		}
		screenings, err := c.screen(m, unscreened[:count])
		if err != nil {
			return err
		}
		for i, screening := range screenings {
			switch d := unscreened[i].delivery; {
			case screening.Cause != "":
				err = c.drop(d, screening.Cause)
			case !screening.NotBefore.IsZero():
				err = c.postpone(d, screening.NotBefore)
			default:
				c.selected, ids = append(c.selected, claimedDelivery{m, d, screening}), append(ids, d.ID)
				if c.inFlight != nil {
					c.inFlight[d.Address] = true
				}
			}
			if err != nil {
				return err
			}
		}
		unscreened = unscreened[count:]
	}
	c.marked = len(c.selected)
	return db.ExecIn(c.tx, `UPDATE deliveries SET state = 'sending', attempts = attempts + 1 WHERE id IN (?...)`, ids)
}

func (c *claim) drop(d Delivery, cause notify.Cause) error {
	c.skipped++
	return c.end(c.tx, d.ID, notify.Failure{Cause: cause})
}

func (c *claim) postpone(d Delivery, until time.Time) error {
	c.skipped++
	return c.tx.Exec(`UPDATE deliveries SET not_before = ? WHERE id = ?`, until, int64(d.ID))
}

func (c *claim) nextDue() (next time.Time, err error) {
	for _, m := range c.open {
		if !m.sendable(c.now) {
			continue
		}
		for _, wave := range c.waves() {
			due, found, err := db.Find[time.Time](c.tx, `
				SELECT not_before FROM deliveries
				WHERE message_id = ? AND channel = ? AND wave = ? AND state = 'queued' AND not_before > ?
				ORDER BY not_before LIMIT 1`, m.ID, c.channel, wave, c.now)
			if err != nil {
				return next, err
			}
			if found && (next.IsZero() || due.Before(next)) {
				next = due
			}
		}
	}
	return next, nil
}

func (o *Outbox) job(claimed claimedDelivery) notify.Job {
	m, d := claimed.message, claimed.delivery
	message := notify.Message{ID: d.ID.String(), To: d.Address, Priority: m.Priority, Expires: m.Expires}
	message.History, message.Device = d.Failures.history(), claimed.screening.Device
	if reworded := claimed.screening.Content; reworded != nil {
		message.Content = *reworded
	} else {
		message.Content = ChooseVersion(m.versions, d.Channel, d.Language)
	}
	lasting := claimed.screening.NoExpiry || !m.Expires.Before(Never)
	if stale := m.CreatedAt.Add(pageLifetime); d.Channel == notify.PA && stale.Before(m.Expires) && !lasting {
		message.Expires = stale
	}
	if strings.Contains(message.Text, templates.LinkMark) {
		message.Content = WithLink(message.Content, o.Link(d.ID))
	}
	return notify.Job{Message: message, Attempts: d.countedAttempts(), Doubts: d.Doubts}
}
