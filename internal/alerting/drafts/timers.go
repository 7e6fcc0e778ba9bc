package drafts

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const timerRetry = 5 * time.Second

// timerActor sends scheduled drafts with a director's authority, once they are confirmed unchanged since approval.
var timerActor = auth.Actor{Name: journal.Tocsin, Role: auth.Director}

// Run sends and lapses drafts as they come due, until ctx ends. A draft ends in the transaction
// that issues its alert, so it is sent once no matter how the daemon stops.
func (s *Service) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next, err := s.tick(ctx)
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot act on a draft that is due", "error", err)
			next = s.Clock.Now().Add(timerRetry)
		}
		s.DB.Wakeup(dueChanged).Wait(ctx, s.Clock, next)
	}
}

// Due returns the drafts whose time has come and that Run has yet to act on, in order.
func (s *Service) Due() ([]ID, error) {
	return db.All[ID](s.DB, `SELECT id FROM drafts WHERE due_at > 0 AND due_at <= ? ORDER BY due_at, id`, s.Clock.Now())
}

// tick processes the due drafts and returns when to run again. One draft's failure does not block the others.
func (s *Service) tick(ctx context.Context) (time.Time, error) {
	due, err := s.Due()
	for _, id := range due {
		err = errors.Join(err, s.processDue(ctx, id))
	}
	if err != nil {
		return time.Time{}, err
	}
	return db.One[time.Time](s.DB, `SELECT MIN(due_at) FROM drafts WHERE due_at > 0`)
}

func (s *Service) processDue(ctx context.Context, id ID) error {
	request, err := s.countAudience(id)
	if err != nil {
		return err
	}
	// Durable ranks below Decision, so a Lockdown requested at the same moment commits first and holds this draft.
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) (err error) {
		tr := s.newTransition(tx, timerActor)
		d := &tr.draft
		*d, err = load(tx, id) // reload, in case someone has just decided
		switch {
		case err != nil || !d.State.Open() || d.Due.After(tr.now):
			return err
		case d.State == Waiting:
			if err := tr.end(Lapsed, "No director decided in time."); err != nil {
				return err
			}
			return tr.notifyDrafter("has lapsed, and was NOT sent")
		case tr.now.Sub(d.Due) > s.Grace:
			return tr.markMissed(fmt.Sprintf("Tocsin could not send it within %.0f minutes of its time.", s.Grace.Minutes()))
		default:
			return tr.sendIfUnchanged(request)
		}
	})
}

func (tr *transition) sendIfUnchanged(request alerts.Request) error {
	review, err := tr.review(tr.tx, request, tr.draft.Content.SendAt, tr.draft.Holds)
	switch {
	case usererr.ReasonOf(err) != 0:
		return tr.markMissed(fmt.Sprintf("It no longer fits the templates, settings or roster (%v).", err))
	case err != nil:
		return err
	case len(review.Chain) > 0:
		return tr.markMissed("Its template now calls for an action, and an action is never scheduled.")
	case review.Forbidden: // by what is in force, which will pass
		return tr.hold(strings.Join(review.Objections, " ") + ".")
	case len(review.Objections) > 0:
		return tr.markMissed(strings.Join(review.Objections, " "))
	case !review.Content.equal(tr.draft.Content):
		return tr.hold("A template or setting has changed its words or audience since it was scheduled.")
	case len(review.Emergencies) > 0:
		return tr.hold(strings.Join(review.Emergencies, " "))
	default:
		return tr.sendOrSchedule(request)
	}
}

// hold returns a due draft to the directors. After that it is never sent automatically.
func (tr *transition) hold(why string) error {
	tr.draft.Holds++
	if err := tr.requestApproval("draft.held", why); err != nil {
		return err
	}
	return tr.raiseAlarm("A director can approve or reject it.")
}

func (tr *transition) markMissed(why string) error {
	if err := tr.end(Missed, why); err != nil {
		return err
	}
	return tr.raiseAlarm("Submit it again if it is still needed.")
}

func (tr *transition) raiseAlarm(remedy string) error {
	d := tr.draft
	outcome := "was NOT sent at " + tr.FormatTime(d.Content.SendAt)
	text := fmt.Sprintf("Scheduled draft %d %s. %s %s", d.ID, outcome, d.Why, remedy)
	if err := tr.Alarms.Raise(tr.tx, tr.topic(), text, d.Content.Drill); err != nil {
		return err
	}
	return tr.notifyDrafter(outcome)
}
