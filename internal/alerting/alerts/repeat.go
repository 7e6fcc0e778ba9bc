package alerts

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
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

// Watch is a Watcher. It cancels any queued repeat that could play after a new action on the same equipment.
func (r *Repeater) Watch(tx *db.Tx, alert Alert, record MessageRecord) error {
	tx.Signal(messageQueued)
	if record.Kind != Original || alert.Advisory() {
		return nil
	}
	s := r.service
	unfinished, err := outbox.UnfinishedIn(tx, instructionSeries)
	if err != nil {
		return err
	}
	for _, message := range unfinished {
		id, repeat, err := db.Find[ID](tx, `SELECT alert_id FROM alert_messages WHERE message_id = ? AND kind = ?`, message.ID, Repeat)
		if err != nil {
			return err
		}
		if !repeat {
			continue
		}
		older, err := Load(tx, id)
		if err == nil && overlap(s.devicesIn(alert.ActiveZones), s.devicesIn(slices.Concat(older.ActiveZones, older.ReplacedZones))) {
			err = s.Outbox.Stop(tx, message.ID, outbox.Replaced)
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
		d := r.service.begin(tx, auth.Actor{Name: journal.Tocsin})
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
	speakers, err := d.idleSpeakers(alert)
	if err != nil || len(speakers) == 0 || d.quietHoursObjections(alert.Drill) != nil {
		return next, err
	}
	page, err := d.pageToRepeat(alert)
	if err != nil || len(page.Phrases) == 0 {
		return next, err
	}

	// Use a copy of the service with only these speakers, and with no watchers, since a repeat says nothing new.
	narrowed := Service{DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, Site: d.Site}
	narrowed.Site.Speakers = speakers
	_, err = narrowed.begin(d.tx, d.by).enqueue(outgoingMessage{
		alert:    alert,
		kind:     Repeat,
		message:  templates.Message{Text: alert.Text},
		versions: []outbox.Version{paVersion(page)},
	})
	return next, err
}

// pageToRepeat returns the original page. After an update it omits the detail, which may be out of date.
func (d *decision) pageToRepeat(alert Alert) (page notify.Content, err error) {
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
func (d *decision) idleSpeakers(alert Alert) ([]Speaker, error) {
	newer, err := loadAll(d.tx, `WHERE id > ? AND state = 'active' AND advisory = 0`, alert.ID)
	if err != nil {
		return nil, err
	}
	elsewhere := alert.ReplacedZones
	for _, other := range newer {
		elsewhere = slices.Concat(elsewhere, other.ActiveZones)
	}
	taken := d.devicesIn(elsewhere)
	unfinished, err := outbox.UnfinishedIn(d.tx, instructionSeries)
	if err != nil {
		return nil, err
	}
	var free []Speaker
	for _, speaker := range d.Site.Speakers {
		if !slices.Contains(alert.ActiveZones, speaker.Zone) || slices.Contains(taken, speaker.device()) {
			continue
		}
		if busy, err := hasPendingDelivery(d.tx, speaker, unfinished); err != nil {
			return nil, err
		} else if !busy {
			free = append(free, speaker)
		}
	}
	return free, nil
}

func hasPendingDelivery(r db.Reader, speaker Speaker, messages []outbox.Unfinished) (bool, error) {
	for _, message := range messages {
		if delivery, _, err := outbox.DeliveryTo(r, message.ID, notify.PA, speaker.Name); err != nil || delivery.Pending() {
			return true, err
		}
	}
	return false, nil
}
