package backup

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/publish"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

// Stopped is what a backup would have sent, or shown as current, had it been started as it was. It is journalled.
type Stopped struct {
	Deliveries  int              `json:"deliveries,omitempty"`
	Ended       []Alert          `json:"alerts_ended,omitempty"`
	InForce     []Alert          `json:"alerts_in_force,omitempty"`
	Callout     eoc.ID           `json:"callout,omitempty"`
	DraftsEnded []drafts.ID      `json:"drafts_ended,omitempty"`
	DraftsHeld  []drafts.ID      `json:"drafts_held,omitempty"`
	Offers      []intake.OfferID `json:"offers,omitempty"`
	Drills      []drills.ID      `json:"drills,omitempty"`
}

// An Alert is named for somebody who must decide whether it still applies.
type Alert struct {
	ID   alerts.ID `json:"id"`
	Text string    `json:"text"`
}

func named(all []alerts.Alert) (names []Alert) {
	for _, alert := range all {
		names = append(names, Alert{alert.ID, alert.Text})
	}
	return names
}

// An adoption turns a backup into a database that is safe to run on. A backup knows nothing of what was sent
// after it was made, so whatever it had under way, or that has fallen due since, is taken to have been done.
type adoption struct {
	Site
	db *db.DB
	by auth.Actor
	// before is the database that is being replaced, or nil.
	before db.Reader

	stopped Stopped
	since   *Since
}

// services is those that have something to stop. They have no channel, so they cannot send.
type services struct {
	outbox *outbox.Outbox
	alarms *alarms.Service
	alerts *alerts.Service
	eoc    *eoc.Service
	drafts *drafts.Service
	drills *drills.Service
	intake *intake.Service
}

func (a *adoption) services() (s services) {
	log := slog.New(slog.DiscardHandler)
	s.outbox = outbox.New(outbox.Config{DB: a.db, Clock: a.Clock, Log: log})
	s.outbox.Register(alerts.PagerName, alerts.List)
	s.outbox.Register(notices.PagerName, notices.List)
	sender := &notices.Sender{Outbox: s.outbox, Clock: a.Clock}
	s.alarms = &alarms.Service{DB: a.db, Clock: a.Clock, Log: log, Notices: sender}
	s.alerts = &alerts.Service{DB: a.db, Clock: a.Clock, Log: log, Outbox: s.outbox}
	s.alerts.Site.Lifetime = a.Config.Alerts.ExpireAfter.Duration
	s.eoc = &eoc.Service{DB: a.db, Clock: a.Clock, Log: log, Outbox: s.outbox, Notices: sender, Alarms: s.alarms, Config: a.Config}
	s.drafts = &drafts.Service{DB: a.db, Clock: a.Clock, Log: log, Grace: a.Config.Advisories.Grace.Duration}
	s.drills = &drills.Service{DB: a.db, Clock: a.Clock, Log: log, Config: a.Config}
	s.intake = &intake.Service{DB: a.db, Clock: a.Clock, Log: log, Alarms: s.alarms}
	return s
}

func (a *adoption) run(ctx context.Context) error {
	s := a.services()
	if err := s.drills.PassOverDeadlines(ctx); err != nil {
		return err
	}
	return a.db.Write(ctx, db.Durable, func(tx *db.Tx) error {
		made, err := madeAt(tx)
		if err != nil {
			return err
		}
		if adopted, err := tx.Adopt(); err != nil || !adopted { // another daemon may have got here first
			return err
		}
		if err := a.lookBack(tx); err != nil {
			return err
		}
		if err := a.skipIDs(tx, made); err != nil {
			return err
		}
		if err := a.stop(tx, s); err != nil {
			return err
		}
		if err := a.carryOver(tx, made); err != nil {
			return err
		}
		return a.record(tx, s, made)
	})
}

// stop takes the outbox first, so that whatever is cancelled is cancelled for the true reason.
func (a *adoption) stop(tx *db.Tx, s services) (err error) {
	if a.stopped.Deliveries, err = s.outbox.StopAll(tx); err != nil {
		return err
	}
	ended, err := s.alerts.AfterRestore(tx, a.by, a.hindsight)
	if err != nil {
		return err
	}
	standing, err := alerts.InForce(tx)
	if err != nil {
		return err
	}
	a.stopped.Ended, a.stopped.InForce = named(ended), named(standing)
	if a.stopped.Callout, err = s.eoc.AfterRestore(tx, a.by.Name); err != nil {
		return err
	}
	if a.stopped.DraftsEnded, a.stopped.DraftsHeld, err = s.drafts.AfterRestore(tx, a.by); err != nil {
		return err
	}
	if a.stopped.Offers, err = s.intake.AfterRestore(tx, a.by.Name); err != nil {
		return err
	}
	if a.stopped.Drills, err = s.drills.AfterRestore(tx, a.by); err != nil {
		return err
	}
	return errors.Join(publish.AfterRestore(tx), accounts.AfterRestore(tx))
}

// record journals the restore, and leaves an alarm on the console, where dispatch would otherwise trust what it sees.
func (a *adoption) record(tx *db.Tx, s services, made time.Time) error {
	type facts struct {
		MadeAt  time.Time `json:"backup_made_at"`
		Stopped Stopped   `json:"stopped"`
		Since   *Since    `json:"since,omitempty"`
	}
	act := journal.Act{At: a.Clock.Now(), Actor: a.by.Name, Event: "database.restored", Subject: journal.Restores}
	if err := journal.Append(tx, act, facts{made, a.stopped, a.since}); err != nil {
		return err
	}
	text := fmt.Sprintf("Tocsin was restored from a backup made %s, and knows nothing of what happened after that. "+
		"Check which alerts are in force, and call out the EOC again if it is open.",
		made.In(a.Config.Location).Format("01/02/2006 15:04"))
	return s.alarms.Raise(tx, "restore", text, false)
}
