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

// timer sends on the authority with which a draft was cleared, having checked that it has not changed since.
var timer = auth.Actor{Name: journal.Tocsin, Role: auth.Director}

// Run sends and lapses drafts as they fall due, until ctx ends. A draft ends in
// the transaction that issues its alert, so it goes once however the daemon stops.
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

// tick does what is due, and returns when to look again. One draft's failure holds up no other.
func (s *Service) tick(ctx context.Context) (time.Time, error) {
	due, err := s.Due()
	for _, id := range due {
		err = errors.Join(err, s.fallDue(ctx, id))
	}
	if err != nil {
		return time.Time{}, err
	}
	return db.One[time.Time](s.DB, `SELECT MIN(due_at) FROM drafts WHERE due_at > 0`)
}

func (s *Service) fallDue(ctx context.Context, id ID) error {
	request, err := s.counted(id)
	if err != nil {
		return err
	}
	// Durable, so that a Lockdown asked for at the same moment goes first, and holds this.
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) (err error) {
		st := s.begin(tx, timer)
		d := &st.draft
		*d, err = load(tx, id) // afresh: somebody may have decided meanwhile
		switch {
		case err != nil || !d.State.Open() || d.Due.After(st.now):
			return err
		case d.State == Waiting:
			if err := st.end(Lapsed, "No director decided in time."); err != nil {
				return err
			}
			return st.tell("has lapsed, and was NOT sent")
		case st.now.Sub(d.Due) > s.Grace:
			return st.miss(fmt.Sprintf("Tocsin could not send it within %.0f minutes of its time.", s.Grace.Minutes()))
		default:
			return st.sendAsCleared(request)
		}
	})
}

func (st *step) sendAsCleared(request alerts.Request) error {
	review, err := st.review(st.tx, request, st.draft.Proof.SendAt, st.draft.Holds)
	switch {
	case usererr.ReasonOf(err) != 0:
		return st.miss(fmt.Sprintf("It no longer fits the templates, settings or roster (%v).", err))
	case err != nil:
		return err
	case len(review.Chain) > 0:
		return st.miss("Its template now calls for an action, and an action is never scheduled.")
	case len(review.Objections) > 0:
		return st.miss(strings.Join(review.Objections, " "))
	case !review.Proof.same(st.draft.Proof):
		return st.hold("A template or setting has changed its words or audience since it was scheduled.")
	case len(review.Emergencies) > 0:
		return st.hold(strings.Join(review.Emergencies, " "))
	default:
		return st.release(request)
	}
}

// hold sends a draft that is due back to the directors. It never goes by itself afterwards.
func (st *step) hold(why string) error {
	st.draft.Holds++
	if err := st.wait("draft.held", why); err != nil {
		return err
	}
	return st.alarm("A director can approve or reject it.")
}

func (st *step) miss(why string) error {
	if err := st.end(Missed, why); err != nil {
		return err
	}
	return st.alarm("Submit it again if it is still needed.")
}

func (st *step) alarm(remedy string) error {
	d := st.draft
	outcome := "was NOT sent at " + st.When(d.Proof.SendAt)
	text := fmt.Sprintf("Scheduled draft %d %s. %s %s", d.ID, outcome, d.Why, remedy)
	if err := st.Alarms.Raise(st.tx, st.topic(), text, d.Proof.Drill); err != nil {
		return err
	}
	return st.tell(outcome)
}
