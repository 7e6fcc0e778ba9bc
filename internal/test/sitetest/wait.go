package sitetest

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Until waits for something to become true of the database, looking again after each write.
func (s *Site) Until(what string, done func() bool) {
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

// Settle waits until everything that can go without the clock moving has gone,
// its callbacks have come back, and the EOC has done what was due. It is for
// sites with the default allowance, where no text waits for the clock.
func (s *Site) Settle() {
	s.T.Helper()
	s.Until("all is quiet", func() bool {
		if !s.quiet() {
			return false
		}
		_ = s.Carrier.Settle(s.ctx) // a callback may have been lost in a restart, as in life
		due, err := s.EOC.Due()
		s.Must(err)
		return !due && s.quiet()
	})
}

func (s *Site) quiet() bool {
	busy, err := db.One[bool](s.DB, `
		SELECT EXISTS (SELECT 1 FROM messages WHERE listing = 1)
		    OR EXISTS (SELECT 1 FROM deliveries WHERE state = 'sending' OR state = 'queued' AND not_before <= ?)`, s.Time.Now())
	s.Must(err)
	return !busy
}

// Pass lets time go by between two quiet moments.
func (s *Site) Pass(d time.Duration) {
	s.T.Helper()
	s.Settle()
	s.Time.Advance(d)
	s.Settle()
}

// AwaitSender returns once the sender has heard of every commit so far. On PostgreSQL
// that takes a moment, in which a test that moved the clock would outrun the news.
func (s *Site) AwaitSender() {
	s.T.Helper()
	const mark db.Signal = "a test's mark"
	heard := clock.NewWakeup()
	s.Sender.DB.OnSignal(mark, heard.Notify)
	s.Must(s.DB.Write(s.ctx, db.Progress, func(tx *db.Tx) error {
		tx.Signal(mark)
		return nil
	}))
	heard.Wait(s.ctx, clock.System{}, time.Time{})
}
