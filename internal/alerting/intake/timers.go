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
	// purgeInterval is the longest wait between checks for expired arrivals.
	purgeInterval  = 24 * time.Hour
	purgeBatchSize = 200
)

// NewOffer wakes Run.
const NewOffer db.Signal = "offers"

// Run lapses offers and deletes old arrivals until ctx ends.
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

// tick does one task that is due, and returns when to run again.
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
	old, err := db.One[bool](s.DB, `SELECT EXISTS (SELECT 1 FROM arrivals WHERE arrived_at < ?)`, now.Add(-Retention))
	if err != nil || !old {
		return now.Add(purgeInterval), err
	}
	return now, s.DB.Write(ctx, db.Bulk, func(tx *db.Tx) error {
		return tx.Exec(`DELETE FROM arrivals WHERE id IN (SELECT id FROM arrivals WHERE arrived_at < ? LIMIT ?)`,
			now.Add(-Retention), purgeBatchSize)
	})
}

// lapse raises a new alarm, because an unanswered offer may be an emergency that no one saw.
func (s *Service) lapse(tx *db.Tx, id OfferID) error {
	offer, still, err := db.Find[offerRow](tx, selectOffers+`WHERE id = ? AND state = ? AND lapses_at <= ?`,
		id, open, s.Clock.Now()) // it may just have been extended
	if err != nil || !still {
		return err
	}
	if err := s.closeOffer(tx, id, lapsed, journal.Tocsin, 0); err != nil {
		return err
	}
	text := fmt.Sprintf("Nobody answered offer %d (%s, from %s), so it lapsed unsent. Issue the alert if it is needed.",
		id, offer.Title, offer.Source)
	return s.Alarms.Raise(tx, id.topic(), text, false)
}
