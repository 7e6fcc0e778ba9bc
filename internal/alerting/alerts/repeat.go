package alerts

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const (
	repeatRetry = time.Second

	messageQueued db.Signal = "repeats"
)

// A Repeater periodically repeats each action in force on the PA, for people who have just
// arrived or missed it. It has no state beyond the stored messages.
type Repeater struct {
	service *Service
}

// NewRepeater returns a repeater for a site whose Paging has a RepeatEvery.
func NewRepeater(s *Service) *Repeater {
	return &Repeater{service: s}
}

// Run repeats until ctx ends.
func (r *Repeater) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next, err := r.Tick(ctx)
		if err != nil && ctx.Err() == nil {
			r.service.Log.Error("cannot repeat the announcements", "error", err)
			next = r.service.Clock.Now().Add(repeatRetry)
		}
		r.service.DB.Wakeup(messageQueued).Wait(ctx, r.service.Clock, next)
	}
}

// RepeatsPages reports whether the site needs a Repeater.
func (s Site) RepeatsPages() bool {
	return len(s.Speakers) > 0 && s.Paging.RepeatEvery > 0
}

// CancelRepeats returns a Watcher that cancels any queued repeat that could play after a new action on the same
// equipment. It also wakes the Repeater.
func CancelRepeats(queue *outbox.Outbox, site Site) Watcher {
	return func(tx *db.Tx, alert Alert, record MessageRecord) error {
		if !site.RepeatsPages() {
			return nil
		}
		tx.Signal(messageQueued)
		if record.Kind != Original || alert.Advisory() {
			return nil
		}
		return cancelRepeatsNear(tx, queue, site, alert)
	}
}

func cancelRepeatsNear(tx *db.Tx, queue *outbox.Outbox, site Site, alert Alert) error {
	active, err := InForce(tx)
	if err != nil {
		return err
	}
	for _, older := range active {
		if !overlap(site.devicesIn(alert.ActiveZones), site.devicesIn(older.ActiveZones)) {
			continue
		}
		last, err := db.One[outbox.MessageID](tx, `
			SELECT COALESCE(MAX(message_id), 0) FROM alert_messages WHERE alert_id = ? AND kind = ?`, older.ID, Repeat)
		if err == nil && last != 0 {
			err = queue.Stop(tx, last, outbox.Replaced)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Tick queues the repeats that are due, and returns when to check again.
func (r *Repeater) Tick(ctx context.Context) (time.Time, error) {
	return db.Result(ctx, r.service.DB, db.Progress, func(tx *db.Tx) (next time.Time, err error) {
		active, err := InForce(tx)
		if err != nil {
			return next, err
		}
		restored, err := journal.RestoredAt(tx)
		if err != nil {
			return next, err
		}
		d := r.service.beginAsTocsin(tx)
		for _, alert := range active {
			if alert.IssuedAt.Before(restored) { // it may have been released since the backup
				continue
			}
			due, err := d.repeatIfDue(alert)
			if err != nil {
				return next, err
			}
			if next.IsZero() || !due.IsZero() && due.Before(next) {
				next = due
			}
		}
		return next, nil
	})
}

// repeatIfDue queues a repeat if one is due, and returns when the next is due. A missed repeat is skipped.
func (d *decision) repeatIfDue(alert Alert) (time.Time, error) {
	if !slices.Contains(alert.Channels, notify.PA) {
		return time.Time{}, nil
	}
	// A retraction counts as an announcement of each action that it put back in force.
	last, err := db.One[time.Time](d.tx, `
		SELECT MAX(sent_at) FROM alert_messages
		WHERE alert_id = ? AND kind IN (?, ?)
		   OR kind = ? AND alert_id > ? AND alert_id IN (
		          SELECT theirs.alert_id FROM alert_zones theirs JOIN alert_zones ours ON ours.zone_id = theirs.zone_id
		          WHERE ours.alert_id = ?)`,
		alert.ID, Original, Repeat, Retraction, alert.ID, alert.ID)
	every := d.Site.Paging.RepeatEvery
	if due := last.Add(every); err != nil || d.now.Before(due) {
		return due, err
	}
	next := d.now.Add(every)
	if paused, err := outbox.Paused(d.tx); err != nil || len(paused) > 0 { // dispatch has yet to say that it is still true
		return next, err
	}
	speakers, err := d.idleSpeakers(alert)
	if err != nil || len(speakers) == 0 || d.quietHoursObjections(alert.Drill) != nil {
		return next, err
	}
	page, err := d.pageToRepeat(alert)
	if err != nil || len(page.Phrases) == 0 {
		return next, err
	}

	_, err = d.enqueue(outgoingMessage{
		alert:      alert,
		kind:       Repeat,
		message:    templates.Message{Text: alert.Text},
		versions:   []outbox.Version{paVersion(page)},
		recipients: recipientPlan{Zones: alert.ActiveZones},
		speakers:   speakers,
	})
	return next, err
}

// pageToRepeat returns the original page. After an update it omits the detail and the destination, which may be out of date.
func (d *decision) pageToRepeat(alert Alert) (page notify.Content, err error) {
	if alert.hasStaleDestination() {
		_, versions, err := d.withoutDestination(alert)
		return outbox.ChooseVersion(d.Site.mergePAVersions(versions), notify.PA, "en"), err
	}
	record, err := db.All[MessageRecord](d.tx, selectMessages+`WHERE alert_id = ? AND kind IN (?, ?) ORDER BY message_id`,
		alert.ID, Original, Update)
	if err != nil {
		return page, err
	}
	versions, err := outbox.VersionsOf(d.tx, record[0].ID)
	page = outbox.ChooseVersion(versions, notify.PA, "en")
	if len(record) > 1 {
		page.Phrases = slices.DeleteFunc(page.Phrases, func(p notify.Phrase) bool { return p.Optional })
	}
	return page, err
}

// idleSpeakers returns the speakers in the action's zones that have nothing queued, so that
// repeats never pile up. It omits any that can be heard where a newer instruction has been given.
func (d *decision) idleSpeakers(alert Alert) ([]outbox.Recipient, error) {
	newer, err := loadAll(d.tx, `WHERE id > ? AND state = 'active' AND advisory = 0`, alert.ID)
	if err != nil {
		return nil, err
	}
	elsewhere := alert.ReplacedZones
	for _, other := range newer {
		elsewhere = slices.Concat(elsewhere, other.ActiveZones)
	}
	taken := d.Site.devicesIn(elsewhere)
	var free []outbox.Recipient
	for _, speaker := range d.Site.Speakers {
		if !slices.Contains(alert.ActiveZones, speaker.Zone) || slices.Contains(taken, speaker.device()) {
			continue
		}
		if busy, err := outbox.HasPending(d.tx, notify.PA, speaker.Name); err != nil {
			return nil, err
		} else if !busy {
			free = append(free, speaker.recipient())
		}
	}
	return free, nil
}
