// Package retention deletes old per-recipient delivery rows. It keeps their totals, so statuses and reports do not change.
package retention

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports/afteraction"
)

const day = 24 * time.Hour

// Pruner applies the retention setting.
type Pruner struct {
	DB        *db.DB
	Clock     clock.Clock
	Log       *slog.Logger
	Incidents *incidents.Service
	// Days is how long deliveries are kept, or 0 to keep them forever.
	Days int
}

// Result is the result of one pruning pass. It is journaled.
type Result struct {
	Before     time.Time `json:"before"`
	Messages   int       `json:"messages"`
	Deliveries int       `json:"deliveries"`
	// Spared counts the messages that were old enough, but belong to something open or in force.
	Spared int `json:"spared"`
}

// Run prunes now and then once a day, until ctx ends.
func (p *Pruner) Run(ctx context.Context) {
	for p.Days > 0 {
		next := p.Clock.Now().Add(day)
		if _, err := p.Prune(ctx, journal.Tocsin); err != nil && ctx.Err() == nil {
			p.Log.Error("old deliveries were not pruned; this will be tried again tomorrow", "error", err)
		}
		if clock.SleepUntil(ctx, p.Clock, next) != nil {
			return
		}
	}
}

// Prune makes one pass. If it is interrupted, the next pass finishes the work.
func (p *Pruner) Prune(ctx context.Context, by string) (done Result, err error) {
	if p.Days == 0 {
		return done, usererr.Conflict.Errorf("everything is being kept: set records.keep_deliveries_days to prune")
	}
	if err := p.Incidents.AssignPending(ctx); err != nil {
		return done, err
	}
	done.Before = p.Clock.Now().Add(-time.Duration(p.Days) * day)
	old, err := outbox.Prunable(p.DB, done.Before)
	for i := 0; i < len(old) && err == nil; i++ {
		err = p.pruneMessage(ctx, old[i], &done)
	}
	if done.Deliveries == 0 {
		return done, err
	}
	act := journal.Act{At: p.Clock.Now(), Actor: by, Event: "records.pruned", Subject: "records"}
	journalErr := p.DB.Write(context.WithoutCancel(ctx), db.Durable, func(tx *db.Tx) error { return journal.Append(tx, act, done) })
	return done, cmp.Or(err, journalErr)
}

func (p *Pruner) pruneMessage(ctx context.Context, message outbox.MessageID, done *Result) error {
	prunable, err := p.prepareMessage(ctx, message, done.Before)
	if err != nil {
		return err
	}
	if !prunable {
		done.Spared++
		return nil
	}
	deleted, err := outbox.Prune(ctx, p.DB, message)
	done.Messages, done.Deliveries = done.Messages+1, done.Deliveries+deleted
	return err
}

// prepareMessage reports whether a message's rows can be pruned, which requires that its alert or callout no longer needs them.
func (p *Pruner) prepareMessage(ctx context.Context, message outbox.MessageID, before time.Time) (bool, error) {
	alert, found, err := alerts.ForMessage(p.DB, message)
	if err != nil {
		return false, err
	}
	if found {
		return p.prepareAlert(ctx, alert, before)
	}
	callout, err := eoc.CalloutOf(p.DB, message)
	if err != nil || callout == nil {
		return err == nil, err
	}
	incident, hasIncident, err := incidents.OfCallout(p.DB, callout.ID)
	return !callout.Open() && (!hasIncident || !incident.Open()), err
}

// prepareAlert reports whether an alert's rows can be pruned and, if so, saves its report figures. It also waits for any
// alert that replaced this one, whose release goes to this alert's recipients and whose retraction would reactivate it.
func (p *Pruner) prepareAlert(ctx context.Context, alert alerts.Alert, before time.Time) (bool, error) {
	needed, neededErr := alerts.ActiveInLineage(p.DB, alert.ID)
	incident, hasIncident, incidentErr := incidents.OfAlert(p.DB, alert.ID)
	messages, messagesErr := alerts.AllMessages(p.DB, alert.ID)
	if err := cmp.Or(neededErr, incidentErr, messagesErr); err != nil {
		return false, err
	}
	if needed || hasIncident && incident.Open() || !messages[len(messages)-1].SentAt.Before(before) {
		return false, nil
	}
	return true, afteraction.StoreReach(ctx, p.DB, alert, messages)
}
