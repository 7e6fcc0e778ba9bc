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

// bell rings when a callout changes, and when any delivery fails, since it may be a call-up's.
func (s *Service) bell() clock.Wakeup {
	return s.Outbox.Failures()
}

// Run keeps the open callout's timers until ctx ends. They are all in the
// stored callout, so a restart takes up exactly where it left off.
func (s *Service) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next, err := s.tick(ctx)
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot advance the callout", "error", err)
			next = s.Clock.Now().Add(timerRetry)
		}
		s.bell().Wait(ctx, s.Clock, next)
	}
}

// Due reports whether the open callout has a timer or a dead number still to act on.
func (s *Service) Due() (bool, error) {
	due, _, err := s.next()
	return due, err
}

func (s *Service) next() (due bool, at time.Time, err error) {
	callout, err := current(s.DB)
	if callout == nil {
		return false, at, err
	}
	for _, o := range callout.openings() {
		if cause, err := deadEnd(s.DB, o.search()); err != nil || cause != "" {
			return err == nil, at, err
		}
	}
	at = callout.due()
	return !s.Clock.Now().Before(at), at, nil
}

// tick does what is due, and returns when to look again.
func (s *Service) tick(ctx context.Context) (time.Time, error) {
	if due, at, err := s.next(); !due {
		return at, err
	}
	return time.Time{}, s.DB.Write(ctx, db.Decision, func(tx *db.Tx) error {
		callout, err := current(tx) // afresh: a reply may have come meanwhile
		if callout == nil {
			return err
		}
		r := s.begin(tx, callout, journal.Tocsin)
		r.keepPeriod()
		r.remindOfBriefing()
		for _, o := range r.openings() {
			r.advance(o)
		}
		for _, request := range r.Aid {
			request.chaseLate(r)
		}
		return r.finish()
	})
}

// due returns the earliest of a callout's timers. An open one always has its briefing.
func (c *Callout) due() time.Time {
	if !c.Open() {
		return time.Time{}
	}
	timers := []time.Time{c.BriefingDue}
	for _, o := range c.openings() {
		timers = append(timers, o.search().Due)
		if o.search().Waiting() != "" {
			timers = append(timers, o.search().Turn.RingAt)
		}
	}
	if period := c.period(); period != nil {
		timers = append(timers, period.timers()...)
	}
	for _, request := range c.Aid {
		for _, commitment := range request.Commitments {
			if request.Search != nil && commitment.awaited() {
				timers = append(timers, commitment.Deadline)
			}
		}
	}
	return slices.MinFunc(slices.DeleteFunc(timers, time.Time.IsZero), time.Time.Compare)
}
