package sitetest

import (
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// WaitUntil waits for something to become true of the database, looking again after each write.
func (s *Site) WaitUntil(what string, done func() bool) {
	s.T.Helper()
	for {
		changed := s.DB.Changed()
		if done() {
			return
		}
		select {
		case <-changed:
		case <-s.ctx.Done():
			s.T.Fatalf("gave up waiting until %s", what)
		}
	}
}

// WaitIdle waits until everything that can go without the clock moving has gone,
// its callbacks have come back, and the EOC has done what was due. It is for
// sites with the default allowance, where no text waits for the clock.
func (s *Site) WaitIdle() {
	s.T.Helper()
	s.WaitUntil("the site is idle", func() bool {
		if !s.isIdle() {
			return false
		}
		_ = s.Carrier.WaitCallbacks(s.ctx) // a callback may have been lost in a restart, as in production
		due, err := s.EOC.Due()
		s.Must(err)
		return !due && s.isIdle()
	})
}

func (s *Site) isIdle() bool {
	busy, err := db.One[bool](s.DB, `
		SELECT EXISTS (SELECT 1 FROM messages WHERE listing = 1)
		    OR EXISTS (SELECT 1 FROM deliveries WHERE state = 'sending' OR state = 'queued' AND not_before <= ?
		               AND ? NOT LIKE '%' || channel || '%'
		               AND message_id NOT IN (SELECT id FROM messages WHERE paused = 1 AND stopped = ''))
		    OR EXISTS (SELECT 1 FROM roster_changes WHERE generation = 0 AND NOT EXISTS (
		               SELECT 1 FROM messages WHERE open = 1 AND paused = 1))`, s.Time.Now(), fmt.Sprint(s.Outbox.Suspended))
	s.Must(err)
	return !busy
}

// Advance waits until the site is idle, moves the clock forward, and waits until it is idle again.
func (s *Site) Advance(d time.Duration) {
	s.T.Helper()
	s.WaitIdle()
	s.Time.Advance(d)
	s.WaitIdle()
}

// WaitForLeader returns once the leader has been notified of every commit so far. On PostgreSQL that takes a moment, and a
// test that moved the clock sooner would race with the notification.
func (s *Site) WaitForLeader() {
	s.T.Helper()
	const marker db.Signal = "a test's mark"
	received := clock.NewWakeup()
	s.Leader.DB.OnSignal(marker, received.Notify)
	s.Must(s.DB.Write(s.ctx, db.Progress, func(tx *db.Tx) error {
		tx.Signal(marker)
		return nil
	}))
	received.Wait(s.ctx, clock.System{}, time.Time{})
}
