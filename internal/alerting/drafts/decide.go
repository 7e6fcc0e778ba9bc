package drafts

import (
	"context"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

// decisionArgs is what a decision's idempotency fingerprint covers, so its field names must not change.
type decisionArgs struct {
	Draft ID
	Words string
}

// Approve sends or schedules a waiting draft. digest comes from the Review that the director was shown.
func (s *Service) Approve(ctx context.Context, by auth.Caller, id ID, digest string) (Draft, error) {
	if err := s.mayDecide(by.Actor, auth.Approve, id); err != nil {
		return Draft{}, err
	}
	if digest == "" {
		return Draft{}, usererr.Invalid.Errorf("the approval has no digest: read the draft, and give the digest that comes with it")
	}
	request, err := s.countAudience(id)
	if err != nil {
		return Draft{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("approve", decisionArgs{id, digest}), func(tr *transition) (err error) {
		if tr.draft, err = load(tr.tx, id); err != nil {
			return err
		}
		return tr.approve(request, digest)
	})
}

func (tr *transition) approve(request alerts.Request, digest string) error {
	d := &tr.draft
	if d.Digest == digest && (d.State == Sent || d.State == Scheduled) {
		tr.warnings = []string{d.Approved.By + " had already approved this, so it goes only once."}
		return nil
	}
	if d.State != Waiting || !tr.now.Before(d.Due) {
		return d.alreadyDecidedError()
	}
	review, err := tr.review(tr.tx, request, d.Content.SendAt, d.Holds)
	switch {
	case err != nil:
		return err
	case review.Digest != digest:
		return usererr.Conflict.Errorf(
			"the words or audience of draft %d, or what is in force, is not what you were shown, so nothing was sent: read it again",
			d.ID)
	case len(review.Objections) > 0:
		return usererr.Conflict.Errorf("%s Reject it, so that it can be corrected or given an override.",
			strings.Join(review.Objections, " "))
	}
	d.Content, d.Why, d.Approved, d.Digest = review.Content, "", tr.signature(), digest
	if err := tr.appendJournal("draft.approved"); err != nil {
		return err
	}
	if err := tr.sendOrSchedule(request); err != nil {
		return err
	}
	if d.State == Scheduled {
		return tr.finishDecision("was approved by " + tr.by.Name + ", and goes at " + tr.FormatTime(d.Due))
	}
	return tr.finishDecision("was approved by " + tr.by.Name + ", and sent")
}

// Reject ends a waiting draft, and gives its drafter the reason.
func (s *Service) Reject(ctx context.Context, by auth.Caller, id ID, reason string) (Draft, error) {
	if err := s.mayDecide(by.Actor, auth.Approve, id); err != nil {
		return Draft{}, err
	}
	reason, err := templates.Clean("the reason", reason, maxReason)
	if err != nil {
		return Draft{}, usererr.Invalid.Wrap(err)
	}
	if reason == "" {
		return Draft{}, usererr.Invalid.Errorf("the reason is empty: tell the drafter what to change")
	}
	return s.endWithoutSending(ctx, by, id, Rejected, reason)
}

// Cancel ends a draft that is waiting or scheduled. As with a retraction, anyone who may send may cancel.
func (s *Service) Cancel(ctx context.Context, by auth.Caller, id ID) (Draft, error) {
	if err := s.mayDecide(by.Actor, auth.SendTemplate, id); err != nil {
		return Draft{}, err
	}
	return s.endWithoutSending(ctx, by, id, Cancelled, "")
}

func (s *Service) endWithoutSending(ctx context.Context, by auth.Caller, id ID, state State, why string) (Draft, error) {
	return s.decide(ctx, by, idempotency.Fingerprint(string(state), decisionArgs{id, why}), func(tr *transition) (err error) {
		if tr.draft, err = load(tr.tx, id); err != nil || tr.draft.State == state {
			return err
		}
		if !tr.draft.State.Open() {
			return tr.draft.alreadyDecidedError()
		}
		if err := tr.end(state, why); err != nil {
			return err
		}
		return tr.finishDecision("was " + state.prose() + " by " + by.Name + ", and NOT sent")
	})
}

// finishDecision clears any alarm about the draft and tells the drafter what was decided.
func (tr *transition) finishDecision(outcome string) error {
	if err := tr.Alarms.Clear(tr.tx, tr.topic()); err != nil {
		return err
	}
	return tr.notifyDrafter(outcome)
}
