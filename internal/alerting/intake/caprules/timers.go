package caprules

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	warningsChanged db.Signal = "CAP warnings"
	timerRetry                = time.Second
)

// Run prompts dispatch as warnings expire, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	s.feeds.start(s.intake.Clock.Now())
	for ctx.Err() == nil {
		next, err := s.Review(ctx)
		if err != nil && ctx.Err() == nil {
			s.intake.Log.Error("cannot check whether the CAP warnings are over", "error", err)
			next = s.intake.Clock.Now().Add(timerRetry)
		}
		s.intake.DB.Wakeup(warningsChanged).Wait(ctx, s.intake.Clock, next)
	}
}

// Review prompts dispatch about any warnings that are over. It returns when to review again, or zero if none is in force.
func (s *Service) Review(ctx context.Context) (next time.Time, err error) {
	now := s.intake.Clock.Now()
	watched, err := watchedWarnings(s.intake.DB)
	if err != nil {
		return next, err
	}
	if old, err := hasOldResponses(s.intake.DB); err != nil || !old && len(watched) == 0 {
		return next, err
	}
	return db.Result(ctx, s.intake.DB, db.Durable, func(tx *db.Tx) (time.Time, error) {
		if s.feeds.busy() { // a warning that takes over from a canceled one may be next in the feed
			return now.Add(timerRetry), nil
		}
		if err := s.adoptOldResponses(tx, now); err != nil {
			return next, err
		}
		if _, err := s.review(tx, now, ""); err != nil {
			return next, err
		}
		return s.nextExpiry(tx, now)
	})
}

func (s *Service) nextExpiry(r db.Reader, now time.Time) (next time.Time, err error) {
	watched, err := watchedWarnings(r)
	for _, w := range watched {
		for _, c := range w.coverage(s.geography) {
			if due := s.feeds.deadline(c.Until); c.ended == "" && due.After(now) && (next.IsZero() || due.Before(next)) {
				next = due
			}
		}
	}
	return next, err
}
