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

// Service is the one way to plan, run and record drills, and where permission is
// checked. Reading takes only DB, Clock and Config, so it works without the daemon.
type Service struct {
	DB      *db.DB
	Clock   clock.Clock
	Config  *config.Config
	Log     *slog.Logger
	Alerts  *alerts.Service
	EOC     *eoc.Service
	Notices *notices.Sender
}

// A decision is one request or timer being carried out.
type decision struct {
	*Service
	tx  *db.Tx
	by  auth.Actor
	now time.Time
}

// itself is who acts when a timer does. It has the role that a system test needs.
var itself = auth.Actor{Name: journal.Tocsin, Role: auth.Dispatch}

func (s *Service) begin(tx *db.Tx, by auth.Actor) *decision {
	return &decision{Service: s, tx: tx, by: by, now: s.now()}
}

func (s *Service) now() time.Time { return s.local(s.Clock.Now()) }

// local gives a time the site's zone, and no more precision than the database keeps.
func (s *Service) local(t time.Time) time.Time {
	return t.Truncate(time.Millisecond).In(s.Config.Location)
}

// decide runs work for somebody who may plan drills, and only once for their key. work must keep them to their site.
func decide[Out any](
	ctx context.Context, s *Service, by auth.Caller, fingerprint string, work func(*decision) (Out, error),
) (Out, error) {
	if err := by.May(auth.PlanDrills.AtOwnSite()); err != nil {
		var none Out
		return none, err
	}
	return db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (Out, error) {
		d := s.begin(tx, by.Actor)
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: d.now}
		return idempotency.Do(tx, request, func() (Out, error) { return work(d) })
	})
}

// amend is decide for a request about one drill. work returns the event to journal.
func amend[In any](
	ctx context.Context, s *Service, by auth.Caller, id ID, in In, work func(*decision, *entry, In) (journal.Event, error),
) (Drill, error) {
	return decide(ctx, s, by, idempotency.Fingerprint(fmt.Sprintf("%T %d", in, id), in), func(d *decision) (Drill, error) {
		if err := d.followCallouts(); err != nil {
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
		err = d.commit(&e, event)
		return e.Drill, err
	})
}

// A Moment is a time as a person or form gives it: "2027-03-16 10:00" by the site's clocks, or RFC 3339.
type Moment string

// MomentOf returns the Moment for a time.
func MomentOf(t time.Time) Moment { return Moment(t.Format(time.RFC3339)) }

func (s *Service) parse(field string, m Moment) (time.Time, error) {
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

// write runs a timer's work. Were a power cut to undo it, it would only be done again:
// the outbox syncs the disk before it sends anything.
func (s *Service) write(ctx context.Context, work func(*decision) error) error {
	return s.DB.Write(ctx, db.Progress, func(tx *db.Tx) error { return work(s.begin(tx, itself)) })
}
