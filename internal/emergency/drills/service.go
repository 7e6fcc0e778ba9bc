package drills

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// Service plans, runs and records drills, and checks permissions. Reading needs only DB, Clock and Config, so it
// works without the daemon.
type Service struct {
	DB      *db.DB
	Clock   clock.Clock
	Config  *config.Config
	Log     *slog.Logger
	Alerts  *alerts.Service
	EOC     *eoc.Service
	Notices *notices.Sender
}

// A drillTx is the transaction, actor and time of one request or timer.
type drillTx struct {
	*Service
	tx  *db.Tx
	by  auth.Actor
	now time.Time
}

// systemActor is the actor for timers. It has the role that a system test needs.
var systemActor = auth.Actor{Name: journal.Tocsin, Role: auth.Dispatch}

func (s *Service) newDrillTx(tx *db.Tx, by auth.Actor) *drillTx {
	return &drillTx{Service: s, tx: tx, by: by, now: s.now()}
}

func (s *Service) now() time.Time { return s.local(s.Clock.Now()) }

// local gives a time the site's zone, and no more precision than the database keeps.
func (s *Service) local(t time.Time) time.Time {
	return t.Truncate(time.Millisecond).In(s.Config.Location)
}

// writeOnce runs work at most once per idempotency key, for a caller who may plan drills. work must check the caller's site.
func writeOnce[Out any](
	ctx context.Context, s *Service, by auth.Caller, fingerprint string, work func(*drillTx) (Out, error),
) (Out, error) {
	if err := by.May(auth.PlanDrills.AtOwnSite()); err != nil {
		var none Out
		return none, err
	}
	return db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (Out, error) {
		d := s.newDrillTx(tx, by.Actor)
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: d.now}
		return idempotency.Do(tx, request, func() (Out, error) { return work(d) })
	})
}

// updateDrill is writeOnce for a request about one drill. work returns the event to journal. Do not rename a
// request type passed as In: its name is part of stored idempotency fingerprints.
func updateDrill[In any](
	ctx context.Context, s *Service, by auth.Caller, id ID, in In, work func(*drillTx, *drillRow, In) (journal.Event, error),
) (Drill, error) {
	return writeOnce(ctx, s, by, idempotency.Fingerprint(fmt.Sprintf("%T %d", in, id), in), func(d *drillTx) (Drill, error) {
		if err := d.syncCallouts(); err != nil {
			return Drill{}, err
		}
		e, err := load(d.tx, id)
		if err != nil {
			return Drill{}, err
		}
		if err := by.Covers(e.Zones...); err != nil {
			return Drill{}, err
		}
		event, err := work(d, &e, in)
		if err != nil {
			return Drill{}, err
		}
		err = d.saveAndJournal(&e, event)
		return e.Drill, err
	})
}

// A Moment is a time as a person or form gives it: "2027-03-16 10:00" by the site's clocks, or RFC 3339.
type Moment string

// MomentOf returns the Moment for a time.
func MomentOf(t time.Time) Moment { return Moment(t.Format(time.RFC3339)) }

func (s *Service) parseTime(field string, m Moment) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, string(m))
	for _, layout := range []string{"2006-01-02 15:04", "2006-01-02T15:04"} {
		if wall, wallErr := time.Parse(layout, string(m)); wallErr == nil {
			t, err = protocols.WallTime(wall, s.Config.Location), nil
		}
	}
	if err != nil || t.Year() < firstYear || t.Year() > lastYear {
		return t, usererr.Invalid.Errorf(`%s is %.40q, which is not a time from %d to %d: write it like "2027-03-16 10:00"`,
			field, m, firstYear, lastYear)
	}
	return s.local(t), nil
}

// writeAsSystem runs a timer's work without syncing. Work lost in a power failure is simply done again, because
// the outbox syncs the disk before it sends anything.
func (s *Service) writeAsSystem(ctx context.Context, work func(*drillTx) error) error {
	return s.DB.Write(ctx, db.Progress, func(tx *db.Tx) error { return work(s.newDrillTx(tx, systemActor)) })
}
