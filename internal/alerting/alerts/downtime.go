package alerts

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

const (
	pausedTopic  alarms.Topic    = "queue/paused"
	queueSubject journal.Subject = "queue"

	// pausedCheckInterval is in real time. It keeps a busy database from being read after every write.
	pausedCheckInterval = 100 * time.Millisecond
)

// Recover readies the queue for a new run of the leader. If Tocsin was stopped for
// a long time, what was queued waits for dispatch, since the database may be an old copy.
func (s *Service) Recover(ctx context.Context) error {
	if err := s.Outbox.Recover(ctx); err != nil {
		return err
	}
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		if err := s.coverNewZones(tx); err != nil {
			return err
		}
		if err := removeOldExpiry(tx); err != nil {
			return err
		}
		if paused, err := s.Outbox.PauseAfterDowntime(tx); err != nil || !paused {
			return err
		}
		if err := s.beginAsTocsin(tx).journalQueue("queue.paused"); err != nil {
			return err
		}
		// The alarm for an earlier stop may still be up, and would keep anybody from being told of this one.
		if err := s.Alarms.Clear(tx, pausedTopic); err != nil {
			return err
		}
		return s.Alarms.Raise(tx, pausedTopic, "Tocsin was stopped for over 30 minutes with alert messages still unsent. "+
			"They are NOT being sent. Open the console, check that they are still true, and send or discard them.", false)
	})
}

// removeOldExpiry keeps the messages that an earlier release of Tocsin queued for a live action from expiring.
func removeOldExpiry(tx *db.Tx) error {
	messages, err := db.All[outbox.MessageID](tx, `
		SELECT message_id FROM alert_messages JOIN alerts ON alerts.id = alert_id
		WHERE state = ? AND advisory = 0 AND drill = 0 AND kind IN (?, ?, ?)`, Active, Original, Update, Resend)
	if err != nil {
		return err
	}
	return outbox.NeverExpire(tx, messages)
}

// ClearPausedAlarm clears Recover's alarm once nothing is paused, as when the alert has been released or
// has expired. Only Recover pauses anything, so it then returns.
func (s *Service) ClearPausedAlarm(ctx context.Context) {
	for {
		changed := s.DB.Changed()
		if done, err := s.clearPausedAlarm(ctx); done && err == nil {
			return
		}
		// A failed write counts as a change, so the pause also keeps a full disk from making this spin.
		if clock.SleepUntil(ctx, clock.System{}, time.Now().Add(pausedCheckInterval)) != nil {
			return
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

func (s *Service) clearPausedAlarm(ctx context.Context) (done bool, err error) {
	if active, err := alarms.ActiveTopics(s.DB, string(pausedTopic)); err != nil || len(active) == 0 {
		return true, err
	}
	if paused, err := outbox.Paused(s.DB); err != nil || len(paused) > 0 {
		return false, err
	}
	return true, s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return s.Alarms.Clear(tx, pausedTopic) })
}

// PausedMessages returns the alert messages that wait for ResolvePaused, oldest first. waiting is also set if only webhooks do.
func (s *Service) PausedMessages() (messages []MessageRecord, waiting bool, err error) {
	paused, err := outbox.Paused(s.DB)
	if err != nil {
		return nil, false, err
	}
	for _, id := range paused {
		message, ofAlert, err := db.Find[MessageRecord](s.DB, selectMessages+`WHERE message_id = ?`, id)
		if err == nil && !ofAlert {
			message, ofAlert, err = db.Find[MessageRecord](s.DB, selectGuardianMessages+`WHERE g.message_id = ?`, id)
			message.Text = "To guardians: " + message.Text
		}
		if err != nil {
			return nil, false, err
		}
		if ofAlert {
			messages = append(messages, message)
		}
	}
	return messages, len(paused) > 0, nil
}

// ResolvePaused sends, or else discards, everything that was paused after a long stop. Doing it twice changes nothing.
func (s *Service) ResolvePaused(ctx context.Context, by auth.Actor, send bool) error {
	if err := by.May(auth.IssueAction); err != nil {
		return err
	}
	return s.DB.Write(context.WithoutCancel(ctx), db.Decision, func(tx *db.Tx) error {
		paused, err := outbox.Paused(tx)
		if err != nil {
			return err
		}
		if err := s.Alarms.Clear(tx, pausedTopic); err != nil || len(paused) == 0 {
			return err
		}
		tx.Signal(directory.Changed) // latecomers have waited too
		if send {
			if err := s.Outbox.Resume(tx); err != nil {
				return err
			}
			return s.begin(tx, by).journalQueue("queue.resumed")
		}
		for _, id := range paused {
			if err := s.Outbox.Stop(tx, id, outbox.Discarded); err != nil {
				return err
			}
		}
		return s.begin(tx, by).journalQueue("queue.discarded")
	})
}

func (d *decision) journalQueue(event journal.Event) error {
	return journal.Append(d.tx, journal.Act{At: d.now, Actor: d.by.Name, Event: event, Subject: queueSubject}, struct{}{})
}
