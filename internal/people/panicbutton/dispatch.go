package panicbutton

import (
	"cmp"
	"context"
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// maxScanned bounds the older presses that are read to fill one list, since most may be another site's.
const maxScanned = 1000

// A NamedPanicPress is a press as dispatch sees it.
type NamedPanicPress struct {
	PanicPress
	Name    string   `json:"name"`
	Phones  []string `json:"phones,omitempty" doc:"A call could give away somebody who is hiding"`
	Summary string   `json:"summary" doc:"What it asks for, and where"`
}

// Waiting returns the presses at the actor's site that nobody has acknowledged, oldest first.
func (s *Service) Waiting(by auth.Actor) ([]NamedPanicPress, error) {
	if err := by.May(auth.SeeSensitive.AtOwnSite()); err != nil {
		return nil, err
	}
	waiting, err := db.All[PanicPress](s.Intake.DB, selectPresses+`WHERE `+isWaiting+` ORDER BY id`)
	if err != nil {
		return nil, err
	}
	return s.withNames(by, waiting, len(waiting))
}

// List returns every waiting press, and then up to limit others, newest first.
func (s *Service) List(by auth.Actor, limit int) ([]NamedPanicPress, error) {
	waiting, err := s.Waiting(by)
	if err != nil {
		return nil, err
	}
	rest, err := db.All[PanicPress](s.Intake.DB, selectPresses+`WHERE NOT (`+isWaiting+`) ORDER BY id DESC LIMIT ?`, maxScanned)
	if err != nil {
		return nil, err
	}
	others, err := s.withNames(by, rest, limit)
	return append(waiting, others...), err
}

func (s *Service) withNames(by auth.Actor, presses []PanicPress, limit int) (named []NamedPanicPress, err error) {
	presses = slices.DeleteFunc(presses, func(p PanicPress) bool { return !by.Sees(p.Zones...) })
	for _, press := range presses[:min(len(presses), limit)] {
		person, _, err := directory.Find(s.Intake.DB, press.ContactID)
		if err != nil {
			return nil, err
		}
		one := NamedPanicPress{PanicPress: press, Name: cmp.Or(person.Name, press.ContactID), Summary: s.summary(press)}
		for _, phone := range person.Phones {
			one.Phones = append(one.Phones, phone.String())
		}
		named = append(named, one)
	}
	return named, nil
}

// Acknowledge records that a person at dispatch is dealing with a press. The device that pressed it then says so.
func (s *Service) Acknowledge(ctx context.Context, by auth.Actor, id PressID) error {
	if err := by.May(auth.HandleReply.AtOwnSite()); err != nil {
		return err
	}
	return s.Intake.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		press, found, err := db.Find[PanicPress](tx, selectPresses+`WHERE id = ?`, id)
		switch {
		case err != nil:
			return err
		case !found:
			return usererr.NotFound.Errorf("there is no press %d: take the id from the list of panic button presses", id)
		case !by.Sees(press.Zones...):
			return usererr.Forbidden.Errorf("press %d is not from %s: leave it to its own site", id, by.Site.Name)
		case !press.Waiting():
			return nil
		}
		now := s.Intake.Clock.Now()
		err = tx.Exec(`UPDATE panic_presses SET acknowledged_by = ?, acknowledged_at = ?, remind_at = 0 WHERE id = ?`, by.Name, now, id)
		if err != nil {
			return err
		}
		act := journal.Act{At: now, Actor: by.Name, Event: "panic.acknowledged", Subject: id.subject()}
		if err := journal.Append(tx, act, struct{}{}); err != nil {
			return err
		}
		return s.clearAlarms(tx, id)
	})
}

func (s *Service) clearAlarms(tx *db.Tx, id PressID) error {
	if err := s.Intake.Alarms.Clear(tx, id.topic()); err != nil {
		return err
	}
	if more, err := db.One[bool](tx, `SELECT EXISTS (SELECT 1 FROM panic_presses WHERE `+isWaiting+`)`); err != nil || more {
		return err
	}
	return s.Intake.Alarms.Clear(tx, reminderTopic)
}

// Erase deletes a person's presses. It refuses while one is waiting.
func Erase(tx *db.Tx, contactID string) error {
	id, waiting, err := db.Find[PressID](tx, `SELECT id FROM panic_presses WHERE contact_id = ? AND `+isWaiting+` LIMIT 1`,
		contactID)
	if err != nil {
		return err
	}
	if waiting {
		return usererr.Conflict.Errorf("their panic button press %d is still waiting: have dispatch acknowledge it first", id)
	}
	return tx.Exec(`DELETE FROM panic_presses WHERE contact_id = ?`, contactID)
}
