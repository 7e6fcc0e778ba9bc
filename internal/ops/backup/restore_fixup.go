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

// StoppedWork lists what a backup would have sent, or shown as current, if it had been started unchanged. It is journaled.
type StoppedWork struct {
	Deliveries  int              `json:"deliveries,omitempty"`
	Ended       []Alert          `json:"alerts_ended,omitempty"`
	InForce     []Alert          `json:"alerts_in_force,omitempty"`
	Callout     eoc.ID           `json:"callout,omitempty"`
	DraftsEnded []drafts.ID      `json:"drafts_ended,omitempty"`
	DraftsHeld  []drafts.ID      `json:"drafts_held,omitempty"`
	Offers      []intake.OfferID `json:"offers,omitempty"`
	Drills      []drills.ID      `json:"drills,omitempty"`
}

// An Alert identifies an alert to the operator, who must decide whether it still applies.
type Alert = alerts.Summary

func summarizeAlerts(all []alerts.Alert) (summaries []Alert) {
	for _, alert := range all {
		summaries = append(summaries, Alert{ID: alert.ID, Text: alert.Text})
	}
	return summaries
}

// A restoreFixup makes a backup safe to run. A backup has no record of what was sent after it was made, so any work that
// was in progress, or has come due since, is treated as done.
type restoreFixup struct {
	Site
	db *db.DB
	by auth.Actor
	// replaced is the database that the backup replaces, or nil.
	replaced db.Reader

	stopped StoppedWork
	since   *LaterChanges
}

// services holds the services that have pending work to stop. They have no channels, so they cannot send.
type services struct {
	outbox *outbox.Outbox
	alarms *alarms.Service
	alerts *alerts.Service
	eoc    *eoc.Service
	drafts *drafts.Service
	drills *drills.Service
	intake *intake.Service
}

func (a *restoreFixup) buildServices() (s services) {
	log := slog.New(slog.DiscardHandler)
	pagers := outbox.Pagers{
		alerts.PagerName: alerts.ListRecipients, alerts.GuardianPagerName: alerts.ListGuardians,
		notices.PagerName: notices.ListRecipients,
	}
	s.outbox = outbox.New(outbox.Config{DB: a.db, Clock: a.Clock, Log: log, Pagers: pagers})
	sender := &notices.Sender{Outbox: s.outbox, Clock: a.Clock}
	s.alarms = &alarms.Service{DB: a.db, Clock: a.Clock, Log: log, Notices: sender}
	s.alerts = &alerts.Service{DB: a.db, Clock: a.Clock, Log: log, Outbox: s.outbox}
	s.alerts.Site = alerts.Site{Zones: a.Config.Tree, Lifetime: a.Config.Alerts.ExpireAfter.Duration}
	s.eoc = &eoc.Service{DB: a.db, Clock: a.Clock, Log: log, Outbox: s.outbox, Notices: sender, Alarms: s.alarms, Config: a.Config}
	s.drafts = &drafts.Service{DB: a.db, Clock: a.Clock, Log: log, Grace: a.Config.Advisories.Grace.Duration}
	s.drills = &drills.Service{DB: a.db, Clock: a.Clock, Log: log, Config: a.Config}
	s.intake = &intake.Service{DB: a.db, Clock: a.Clock, Log: log, Alarms: s.alarms}
	return s
}

func (a *restoreFixup) run(ctx context.Context) error {
	s := a.buildServices()
	if err := s.drills.SkipDeadlineWarnings(ctx); err != nil {
		return err
	}
	return a.db.Write(ctx, db.Durable, func(tx *db.Tx) error {
		made, err := madeAt(tx)
		if err != nil {
			return err
		}
		if adopted, err := tx.ClearBackupMarker(); err != nil || !adopted { // another daemon may have done this already
			return err
		}
		if err := a.compareWithReplaced(tx); err != nil {
			return err
		}
		if err := a.skipIDs(tx, made); err != nil {
			return err
		}
		if err := a.stopPendingWork(tx, s); err != nil {
			return err
		}
		if err := a.carryOver(tx, made); err != nil {
			return err
		}
		return a.recordRestore(tx, s, made)
	})
}

// stopPendingWork stops the outbox first, so that canceled deliveries record the restore as their cause.
func (a *restoreFixup) stopPendingWork(tx *db.Tx, s services) (err error) {
	if a.stopped.Deliveries, err = s.outbox.StopAll(tx); err != nil {
		return err
	}
	ended, err := s.alerts.AfterRestore(tx, a.by, a.stateAfterBackup)
	if err != nil {
		return err
	}
	active, err := alerts.InForce(tx)
	if err != nil {
		return err
	}
	a.stopped.Ended, a.stopped.InForce = summarizeAlerts(ended), summarizeAlerts(active)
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

// recordRestore journals the restore and raises an alarm, so that dispatch knows the console may be out of date.
func (a *restoreFixup) recordRestore(tx *db.Tx, s services, made time.Time) error {
	type details struct {
		MadeAt  time.Time     `json:"backup_made_at"`
		Stopped StoppedWork   `json:"stopped"`
		Since   *LaterChanges `json:"since,omitempty"`
	}
	act := journal.Act{At: a.Clock.Now(), Actor: a.by.Name, Event: "database.restored", Subject: journal.Restores}
	if err := journal.Append(tx, act, details{made, a.stopped, a.since}); err != nil {
		return err
	}
	text := fmt.Sprintf("Tocsin was restored from a backup made %s, and knows nothing of what happened after that. "+
		"Check which alerts are in force, and call out the EOC again if it is open.",
		made.In(a.Config.Location).Format("01/02/2006 15:04"))
	return s.alarms.Raise(tx, "restore", text, false)
}
