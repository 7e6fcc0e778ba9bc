package eoc

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// An Absence marks a person as away, so that every line skips them at once.
type Absence struct {
	Contact string    `json:"contact"`
	Until   time.Time `json:"until,omitzero" doc:"Leave it out for until further notice"`
}

func isAway(r db.Reader, who string, now time.Time) (bool, error) {
	_, away, err := db.Find[string](r, `SELECT contact_id FROM absences WHERE contact_id = ? AND (until = 0 OR until > ?)`,
		who, now)
	return away, err
}

// Absences returns who is away now.
func (s *Service) Absences() ([]Absence, error) {
	return db.All[Absence](s.DB,
		`SELECT contact_id, until FROM absences WHERE until = 0 OR until > ? ORDER BY contact_id`, s.Clock.Now())
}

// MarkAway records an absence, and moves on any line that is waiting for that person.
func (s *Service) MarkAway(ctx context.Context, by auth.Actor, absence Absence) error {
	if !absence.Until.IsZero() && !absence.Until.After(s.Clock.Now()) {
		return usererr.Invalid.Errorf("the absence ends in the past: give a later time, or none")
	}
	return s.changeAbsence(ctx, by, "contact.away", absence, func(tx *db.Tx) error {
		err := tx.Exec(`
			INSERT INTO absences (contact_id, until) VALUES (?, ?)
			ON CONFLICT (contact_id) DO UPDATE SET until = excluded.until`, absence.Contact, absence.Until)
		if err != nil {
			return err
		}
		callout, err := openCallout(tx)
		if callout == nil {
			return err
		}
		r := s.newRunner(tx, callout, by.Name)
		for _, o := range r.openings() {
			r.applyMoves(o, o.search().Pass(r.now, absence.Contact, protocols.Away))
		}
		return r.finish()
	})
}

// MarkBack ends an absence.
func (s *Service) MarkBack(ctx context.Context, by auth.Actor, contact string) error {
	return s.changeAbsence(ctx, by, "contact.back", Absence{Contact: contact}, func(tx *db.Tx) error {
		return tx.Exec(`DELETE FROM absences WHERE contact_id = ?`, contact)
	})
}

func (s *Service) changeAbsence(
	ctx context.Context,
	by auth.Actor,
	event journal.Event,
	a Absence,
	change func(*db.Tx) error,
) error {
	if self := by.ContactID != "" && by.ContactID == a.Contact; !self || by.Limited() {
		if err := by.May(auth.MarkAway); err != nil {
			return err
		}
	}
	callable := coordinatorsAt(s.Config.EOC.MutualAid, stateLevel).with(s.Config.EOC.SuccessionIDs()...)
	if !slices.Contains(callable, a.Contact) {
		return usererr.Invalid.Errorf("%q is in no line of succession: use an id from [[eoc.positions]] or [eoc.mutual_aid]",
			a.Contact)
	}
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		act := journal.Act{At: s.Clock.Now(), Actor: by.Name, Event: event, Subject: "absences"}
		if err := journal.Append(tx, act, a); err != nil {
			return err
		}
		return change(tx)
	})
}

// ConfigProblems describes each empty line, and each person named in the settings who cannot be reached.
func (s *Service) ConfigProblems() (problems []string, err error) {
	settings := s.Config.EOC
	type list struct {
		name string
		ids  []string
	}
	lists := []list{
		{"eoc.policy_group", settings.PolicyGroup},
		{"eoc.proclamation_copies", settings.ProclamationCopies},
		{"[eoc.mutual_aid]", coordinatorsAt(settings.MutualAid, stateLevel).with(settings.MutualAid.Neighbors...)},
		{"alarms.notify", s.Config.Alarms.Notify},
	}
	for _, position := range settings.Positions {
		lists = append(lists, list{"The line for " + position.Title, position.Line})
		if len(position.Line) == 0 {
			problems = append(problems, fmt.Sprintf("The line for %s is empty. List contact ids in order of succession.", position.Title))
		}
	}
	for _, list := range lists {
		for _, id := range list.ids {
			why, err := s.Notices.Unreachable(s.DB, id)
			if err != nil {
				return problems, err
			}
			if why != "" {
				problems = append(problems, fmt.Sprintf("%s names %s, who %s. Correct the settings or the roster.", list.name, id, why))
			}
		}
	}
	return problems, nil
}
