package screens

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// An open connection does not show that a screen works: it may end at a proxy, or at a display that lost power. So a
// registered screen's page checks in while its stream is live, and the database tells every node when it last did.

const (
	recordEvery = 5 * time.Second
	// recordBatch is small, because an alert may be waiting behind the write.
	recordBatch = 50
)

// checkIns holds the check-ins that have not been recorded yet.
type checkIns struct {
	arrived clock.Wakeup

	mu    sync.Mutex
	zones map[ID]string
}

func (s *Service) serveCheckIn(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Connection", "close") // thousands of idle connections would crowd out the public's
	zone, known := s.zoneOf(w, r)
	if !known {
		return
	}
	id := s.screenOf(r)
	if id == 0 {
		http.Error(w, "That is not a registered screen's key. Copy its address from the console again.", http.StatusNotFound)
		return
	}
	s.checkIns.add(id, zone)
	w.WriteHeader(http.StatusNoContent)
}

func (c *checkIns) add(id ID, zone string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.zones == nil {
		c.zones = make(map[ID]string)
	}
	c.zones[id] = zone
	c.arrived.Notify()
}

func (c *checkIns) take() (zones map[ID]string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	zones, c.zones = c.zones, nil
	return zones
}

// RecordCheckIns writes this node's check-ins in batches, until ctx ends. One that is lost is soon repeated.
func (s *Service) RecordCheckIns(ctx context.Context) {
	for {
		if s.checkIns.arrived.Wait(ctx, s.Clock, time.Time{}); ctx.Err() != nil {
			return
		}
		now := s.Clock.Now()
		if err := s.markSeen(ctx, s.checkIns.take(), now); err != nil && ctx.Err() == nil {
			s.Log.Error("cannot record which screens are online", "error", err)
		}
		if clock.SleepUntil(ctx, s.Clock, now.Add(recordEvery)) != nil {
			return
		}
	}
}

// markSeen ignores a screen that shows another zone than its own, since it would miss its own zone's alerts.
func (s *Service) markSeen(ctx context.Context, zones map[ID]string, now time.Time) error {
	if s.DB.Reserve().InUse { // the last of the disk is for alerts
		return nil
	}
	for batch := range slices.Chunk(slices.Sorted(maps.Keys(zones)), recordBatch) {
		err := s.DB.Write(ctx, db.Bulk, func(tx *db.Tx) error {
			for _, id := range batch {
				if err := tx.Exec(`UPDATE screens SET seen_at = ? WHERE id = ? AND zone = ?`, now, id, zones[id]); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
