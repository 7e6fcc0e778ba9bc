package intake

import (
	"context"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

const (
	timerRetry = time.Second
	// tidying is the longest wait between looks for arrivals to forget.
	tidying     = 24 * time.Hour
	forgetSlice = 200
)

// NewOffer wakes Run.
const NewOffer db.Signal = "offers"

// Run lapses offers and forgets old arrivals until ctx ends.
func (s *Service) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next, err := s.tick(ctx)
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot time the offers", "error", err)
			next = s.Clock.Now().Add(timerRetry)
		}
		s.DB.Wakeup(NewOffer).Wait(ctx, s.Clock, next)
	}
}

// tick does one thing that is due, and returns when to look again.
func (s *Service) tick(ctx context.Context) (time.Time, error) {
	now := s.Clock.Now()
	first, found, err := db.Find[offerRow](s.DB, selectOffers+`WHERE state = ? ORDER BY lapses_at LIMIT 1`, open)
	switch {
	case err != nil:
		return now, err
	case found && now.Before(first.LapsesAt):
		return first.LapsesAt, nil
	case found:
		return now, s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return s.lapse(tx, first.ID) })
	}
	old, err := db.One[bool](s.DB, `SELECT EXISTS (SELECT 1 FROM arrivals WHERE arrived_at < ?)`, now.Add(-Memory))
	if err != nil || !old {
		return now.Add(tidying), err
	}
	return now, s.DB.Write(ctx, db.Bulk, func(tx *db.Tx) error {
		return tx.Exec(`DELETE FROM arrivals WHERE id IN (SELECT id FROM arrivals WHERE arrived_at < ? LIMIT ?)`,
			now.Add(-Memory), forgetSlice)
	})
}

// lapse alarms anew, since an offer that nobody answered may be an emergency that nobody saw.
func (s *Service) lapse(tx *db.Tx, id OfferID) error {
	offer, still, err := db.Find[offerRow](tx, selectOffers+`WHERE id = ? AND state = ?`, id, open)
	if err != nil || !still {
		return err
	}
	if err := s.settle(tx, id, lapsed, journal.Tocsin, 0); err != nil {
		return err
	}
	text := fmt.Sprintf("Nobody answered offer %d (%s, from %s), so it lapsed unsent. Issue the alert if it is needed.",
		id, offer.Title, offer.Source)
	return s.Alarms.Raise(tx, id.topic(), text, false)
}
