package eoc

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

const timerRetry = time.Second

// wakeup fires when a callout changes, and when any delivery fails, since the delivery may be a call-up.
func (s *Service) wakeup() clock.Wakeup {
	return s.Outbox.Failures()
}

// Run fires the open callout's timers until ctx ends. The timers are stored with the callout, so they resume after a restart.
func (s *Service) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next, err := s.Tick(ctx)
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot advance the callout", "error", err)
			next = s.Clock.Now().Add(timerRetry)
		}
		s.wakeup().Wait(ctx, s.Clock, next)
	}
}

// Due reports whether the open callout has an expired timer or a failed call-up still to act on.
func (s *Service) Due() (bool, error) {
	due, _, err := s.nextDue()
	return due, err
}

func (s *Service) nextDue() (due bool, at time.Time, err error) {
	callout, err := openCallout(s.DB)
	if callout == nil {
		return false, at, err
	}
	for _, o := range callout.openings() {
		if cause, err := deliveryFailure(s.DB, o.search()); err != nil || cause != "" {
			return err == nil, at, err
		}
	}
	at = callout.nextTimer()
	return !s.Clock.Now().Before(at), at, nil
}

// Tick does what is due, and returns when to look again.
func (s *Service) Tick(ctx context.Context) (time.Time, error) {
	if due, at, err := s.nextDue(); !due {
		return at, err
	}
	return time.Time{}, s.DB.Write(ctx, db.Decision, func(tx *db.Tx) error {
		callout, err := openCallout(tx) // reload, since a reply may have just arrived
		if callout == nil {
			return err
		}
		r := s.newRunner(tx, callout, journal.Tocsin)
		r.advancePeriod()
		r.remindOfBriefing()
		for _, o := range r.openings() {
			r.advance(o)
		}
		for _, request := range r.Aid {
			request.flagOverdue(r)
		}
		return r.finish()
	})
}

// nextTimer returns the earliest of a callout's timers. An open one always has its briefing.
func (c *Callout) nextTimer() time.Time {
	if !c.Open() {
		return time.Time{}
	}
	timers := []time.Time{c.BriefingDue}
	for _, o := range c.openings() {
		timers = append(timers, o.search().Due)
		if o.search().Waiting() != "" {
			timers = append(timers, o.search().Turn.CallAt)
		}
	}
	if period := c.period(); period != nil {
		timers = append(timers, period.timers()...)
	}
	for _, request := range c.Aid {
		for _, commitment := range request.Commitments {
			if request.Search != nil && commitment.awaitingDeparture() {
				timers = append(timers, commitment.Deadline)
			}
		}
	}
	return slices.MinFunc(slices.DeleteFunc(timers, time.Time.IsZero), time.Time.Compare)
}
