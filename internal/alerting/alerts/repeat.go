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

	somethingSaid db.Signal = "repeats"
)

// A Repeater announces each action in force again and again, for those who have
// just come in or did not catch it. It keeps nothing that the stored messages do not say.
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
		r.service.DB.Wakeup(somethingSaid).Wait(ctx, r.service.Clock, next)
	}
}

// Watch is a Watcher. It stops any repeat that a new action's speakers might play after it.
func (r *Repeater) Watch(tx *db.Tx, alert Alert, said MessageRecord) error {
	tx.Signal(somethingSaid)
	if said.Kind != Original || alert.Advisory() {
		return nil
	}
	s := r.service
	unfinished, err := outbox.UnfinishedIn(tx, instructions)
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
		if err == nil && overlap(s.devicesIn(alert.Held), s.devicesIn(slices.Concat(older.Held, older.Lost))) {
			err = s.Outbox.Stop(tx, message.ID, outbox.Replaced)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Tick posts the repeats that are due, and returns when to look again.
func (r *Repeater) Tick(ctx context.Context) (time.Time, error) {
	return db.Result(ctx, r.service.DB, db.Progress, func(tx *db.Tx) (next time.Time, err error) {
		standing, err := InForce(tx)
		if err != nil {
			return next, err
		}
		restored, err := journal.RestoredAt(tx)
		if err != nil {
			return next, err
		}
		d := r.service.begin(tx, auth.Actor{Name: journal.Tocsin})
		for _, alert := range standing {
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

// repeatIfDue returns when the action's next turn comes. A turn that cannot be taken is not made up.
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
	speakers, err := d.freeSpeakers(alert)
	if err != nil || len(speakers) == 0 || d.quietObjections(alert.Drill) != nil {
		return next, err
	}
	page, err := d.pageToRepeat(alert)
	if err != nil || len(page.Phrases) == 0 {
		return next, err
	}

	// The site as a repeat sees it: only these speakers, and nobody else to tell, since it says nothing new.
	narrowed := Service{DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, Site: d.Site}
	narrowed.Site.Speakers = speakers
	_, err = narrowed.begin(d.tx, d.by).post(posting{
		alert:    alert,
		kind:     Repeat,
		message:  templates.Message{Text: alert.Text},
		versions: []outbox.Version{announcement(page)},
	})
	return next, err
}

// pageToRepeat is the original's, without its detail once an update may have put that out of date.
func (d *decision) pageToRepeat(alert Alert) (page notify.Content, err error) {
	said, err := db.All[MessageRecord](d.tx, selectSaid+`WHERE alert_id = ? AND kind IN (?, ?) ORDER BY message_id`,
		alert.ID, Original, Update)
	if err != nil {
		return page, err
	}
	versions, err := outbox.VersionsOf(d.tx, said[0].ID)
	page = outbox.Choose(versions, notify.PA, "en")
	if len(said) > 1 {
		page.Phrases = slices.DeleteFunc(page.Phrases, func(p notify.Phrase) bool { return p.Optional })
	}
	return page, err
}

// freeSpeakers returns those in the action's zones that are owed nothing, so that repeats
// never pile up, and that cannot be heard where a newer instruction has been given.
func (d *decision) freeSpeakers(alert Alert) ([]Speaker, error) {
	newer, err := loadAll(d.tx, `WHERE id > ? AND state = 'active' AND advisory = 0`, alert.ID)
	if err != nil {
		return nil, err
	}
	elsewhere := alert.Lost
	for _, other := range newer {
		elsewhere = slices.Concat(elsewhere, other.Held)
	}
	taken := d.devicesIn(elsewhere)
	unfinished, err := outbox.UnfinishedIn(d.tx, instructions)
	if err != nil {
		return nil, err
	}
	var free []Speaker
	for _, speaker := range d.Site.Speakers {
		if !slices.Contains(alert.Held, speaker.Zone) || slices.Contains(taken, speaker.device()) {
			continue
		}
		if busy, err := owed(d.tx, speaker, unfinished); err != nil {
			return nil, err
		} else if !busy {
			free = append(free, speaker)
		}
	}
	return free, nil
}

func owed(r db.Reader, speaker Speaker, messages []outbox.Unfinished) (bool, error) {
	for _, message := range messages {
		if delivery, _, err := outbox.To(r, message.ID, notify.PA, speaker.Name); err != nil || delivery.Pending() {
			return true, err
		}
	}
	return false, nil
}
