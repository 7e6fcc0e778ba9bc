package panicbutton

import (
	"context"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	remindEvery = 2 * time.Minute
	// remindFor ends the repeats. The last alarm and the console's banner stay until somebody acknowledges the press.
	remindFor     = time.Hour
	purgeInterval = 24 * time.Hour
	timerRetry    = 5 * time.Second

	// Every waiting press shares one reminder, so that many presses do not take the carrier's allowance from an alert.
	reminderTopic alarms.Topic = "panic/waiting"
	newPress      db.Signal    = "panic presses"
)

// Run alarms dispatch again about presses that are still waiting, and deletes old presses, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next, err := s.tick(ctx)
		if err != nil && ctx.Err() == nil {
			s.Intake.Log.Error("cannot time the panic button's reminders", "error", err)
			next = s.Intake.Clock.Now().Add(timerRetry)
		}
		s.Intake.DB.Wakeup(newPress).Wait(ctx, s.Intake.Clock, next)
	}
}

// tick does one task that is due, and returns when to run again.
func (s *Service) tick(ctx context.Context) (time.Time, error) {
	database, now := s.Intake.DB, s.Intake.Clock.Now()
	due, err := db.One[time.Time](database, `SELECT MIN(remind_at) FROM panic_presses WHERE `+isWaiting+` AND remind_at <> 0`)
	switch {
	case err != nil || now.Before(due):
		return due, err
	case !due.IsZero():
		return now, database.Write(ctx, db.Durable, s.remind)
	}
	const isOld = `received_at < ? AND NOT (` + isWaiting + `)`
	before := now.Add(-intake.Retention)
	old, err := db.One[bool](database, `SELECT EXISTS (SELECT 1 FROM panic_presses WHERE `+isOld+`)`, before)
	if err != nil || !old {
		return now.Add(purgeInterval), err
	}
	return now, database.Write(ctx, db.Bulk, func(tx *db.Tx) error {
		return tx.Exec(`DELETE FROM panic_presses WHERE id IN (SELECT id FROM panic_presses WHERE `+isOld+` LIMIT 200)`, before)
	})
}

func (s *Service) remind(tx *db.Tx) error {
	now := s.Intake.Clock.Now()
	waiting, err := db.All[PanicPress](tx, selectPresses+`WHERE `+isWaiting+` ORDER BY id DESC`)
	if err != nil || len(waiting) == 0 {
		return err
	}
	newest, next := waiting[0], now.Add(remindEvery)
	if next.Sub(newest.ReceivedAt) > remindFor {
		next = time.Time{}
	}
	if err := tx.Exec(`UPDATE panic_presses SET remind_at = ? WHERE `+isWaiting, next); err != nil {
		return err
	}
	text := fmt.Sprintf("PANIC BUTTON. Nobody has acknowledged press %d, from %d min ago. %s.",
		newest.ID, now.Sub(newest.ReceivedAt)/time.Minute, s.summary(newest))
	if len(waiting) > 1 {
		text += fmt.Sprintf(" %d presses are waiting in all.", len(waiting))
	}
	// Only a new alarm is texted.
	if err := s.Intake.Alarms.Clear(tx, reminderTopic); err != nil {
		return err
	}
	return s.Intake.Alarms.Raise(tx, reminderTopic, text, false)
}
