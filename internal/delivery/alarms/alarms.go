// Package alarms tells dispatch that something needs a person's attention. An alarm is
// active until somebody acknowledges it or its cause goes away.
package alarms

import (
	"context"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
)

// ID numbers alarms.
type ID int64

// A Topic names one thing that can be wrong. It has at most one active alarm.
type Topic string

// An Alarm is one occurrence of a problem, from when it is raised until it is cleared.
type Alarm struct {
	ID   ID     `json:"id,string"`
	Text string `json:"text"`
	// RaisedAt is the first time that it was raised, and LastAt the latest.
	RaisedAt time.Time `json:"raised_at"`
	LastAt   time.Time `json:"last_at"`
	Times    int       `json:"times"`
}

// Service raises, clears and lists alarms.
type Service struct {
	DB      *db.DB
	Clock   clock.Clock
	Log     *slog.Logger
	Notices *notices.Sender
	// Notify holds the ids of those who are sent each new alarm.
	Notify []string
}

// Raise starts an alarm, or counts a repeat of an active one. The text is logged and
// journaled, so it must hold no personal data.
func (s *Service) Raise(tx *db.Tx, topic Topic, text string, drill bool) error {
	return s.raise(tx, topic, notices.Notice{Text: text, Drill: drill})
}

// RaiseAvoiding is Raise, but the alarm's notice avoids the channels that are down.
func (s *Service) RaiseAvoiding(tx *db.Tx, topic Topic, text string, down []notify.Kind) error {
	return s.raise(tx, topic, notices.Notice{Text: text, Down: down})
}

func (s *Service) raise(tx *db.Tx, topic Topic, notice notices.Notice) error {
	now := s.Clock.Now()
	labeled := notices.DrillPrefix(notice.Drill) + notice.Text
	tx.OnCommit(func() { s.Log.Error("alarm", "text", labeled) })
	repeats, err := tx.ExecCount(`UPDATE alarms SET text = ?, last_at = ?, times = times + 1 WHERE topic = ? AND cleared_at = 0`,
		labeled, now, topic)
	if err != nil || repeats > 0 {
		return err
	}
	id, err := tx.NextID("alarms")
	if err != nil {
		return err
	}
	err = tx.Exec(`INSERT INTO alarms (id, topic, text, raised_at, last_at, times) VALUES (?, ?, ?, ?, ?, 1)`,
		id, topic, labeled, now, now)
	if err != nil {
		return err
	}
	notice.To, notice.Subject, notice.Text = s.Notify, "Alarm for dispatch", "ALARM. "+notice.Text
	if _, err := s.Notices.Send(tx, notice); err != nil {
		return err
	}
	type facts struct {
		Text string `json:"text"`
	}
	return journal.Append(tx, s.act(journal.Tocsin, "alarm.raised", ID(id)), facts{labeled})
}

// Reword changes the text of a topic's active alarm, if any, and tells nobody.
func (s *Service) Reword(tx *db.Tx, topic Topic, text string) error {
	return tx.Exec(`UPDATE alarms SET text = ? WHERE topic = ? AND cleared_at = 0`, text, topic)
}

// Clear ends a topic's active alarm, if any, because its cause has gone.
func (s *Service) Clear(tx *db.Tx, topic Topic) error {
	id, active, err := db.Find[ID](tx, `SELECT id FROM alarms WHERE topic = ? AND cleared_at = 0`, topic)
	if err != nil || !active {
		return err
	}
	return s.markCleared(tx, s.act(journal.Tocsin, "alarm.cleared", id), id)
}

// Acknowledge ends an alarm. A new one is raised if the problem recurs.
func (s *Service) Acknowledge(ctx context.Context, by auth.Actor, id ID) error {
	if err := by.May(auth.AcknowledgeAlarm); err != nil {
		return err
	}
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		cleared, found, err := db.Find[time.Time](tx, `SELECT cleared_at FROM alarms WHERE id = ?`, id)
		if err == nil && !found {
			return usererr.NotFound.Errorf("there is no alarm %d: take the id from the list of alarms", id)
		}
		if err != nil || !cleared.IsZero() {
			return err
		}
		return s.markCleared(tx, s.act(by.Name, "alarm.acknowledged", id), id)
	})
}

func (s *Service) markCleared(tx *db.Tx, act journal.Act, id ID) error {
	if err := tx.Exec(`UPDATE alarms SET cleared_by = ?, cleared_at = ? WHERE id = ?`, act.Actor, act.At, id); err != nil {
		return err
	}
	return journal.Append(tx, act, struct{}{})
}

func (s *Service) act(actor string, event journal.Event, id ID) journal.Act {
	return journal.Act{At: s.Clock.Now(), Actor: actor, Event: event, Subject: journal.About("alarm", id)}
}

// Topics returns the topics with a prefix that have an active alarm.
func (s *Service) Topics(prefix string) ([]Topic, error) {
	return db.All[Topic](s.DB, `SELECT topic FROM alarms WHERE cleared_at = 0 AND topic LIKE ?`, prefix+"%")
}

// Active returns the alarms that still need a person, oldest first.
func (s *Service) Active() ([]Alarm, error) {
	return db.All[Alarm](s.DB, `SELECT id, text, raised_at, last_at, times FROM alarms WHERE cleared_at = 0 ORDER BY id`)
}
