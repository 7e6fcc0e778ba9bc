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

// A verdict is what a decision's fingerprint covers.
type verdict struct {
	Draft ID
	Words string
}

// Approve sends a waiting draft, or schedules it. digest is that of the Review which the director was shown.
func (s *Service) Approve(ctx context.Context, by auth.Caller, id ID, digest string) (Draft, error) {
	if err := s.mayDecide(by.Actor, auth.Approve, id); err != nil {
		return Draft{}, err
	}
	if digest == "" {
		return Draft{}, usererr.Invalid.Errorf("the approval has no digest: read the draft, and give the digest that comes with it")
	}
	request, err := s.counted(id)
	if err != nil {
		return Draft{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("approve", verdict{id, digest}), func(st *step) (err error) {
		if st.draft, err = load(st.tx, id); err != nil {
			return err
		}
		return st.approve(request, digest)
	})
}

func (st *step) approve(request alerts.Request, digest string) error {
	d := &st.draft
	if d.Digest == digest && (d.State == Sent || d.State == Scheduled) {
		st.warnings = []string{d.Approved.By + " had already approved this, so it goes only once."}
		return nil
	}
	if d.State != Waiting || !st.now.Before(d.Due) {
		return d.settled()
	}
	review, err := st.review(st.tx, request, d.Proof.SendAt, d.Holds)
	switch {
	case err != nil:
		return err
	case review.Digest != digest:
		return usererr.Conflict.Errorf(
			"the words or audience of draft %d, or what is in force, is not what you were shown, so nothing was sent: read it again", d.ID)
	case len(review.Objections) > 0:
		return usererr.Conflict.Errorf("%s Reject it, so that it can be corrected or given an override.",
			strings.Join(review.Objections, " "))
	}
	d.Proof, d.Why, d.Approved, d.Digest = review.Proof, "", st.signature(), digest
	if err := st.note("draft.approved"); err != nil {
		return err
	}
	if err := st.release(request); err != nil {
		return err
	}
	if d.State == Scheduled {
		return st.answered("was approved by " + st.by.Name + ", and goes at " + st.When(d.Due))
	}
	return st.answered("was approved by " + st.by.Name + ", and sent")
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
	return s.stop(ctx, by, id, Rejected, reason)
}

// Cancel ends a draft that is waiting or scheduled. Like a retraction, it is open to anybody who may send.
func (s *Service) Cancel(ctx context.Context, by auth.Caller, id ID) (Draft, error) {
	if err := s.mayDecide(by.Actor, auth.SendTemplate, id); err != nil {
		return Draft{}, err
	}
	return s.stop(ctx, by, id, Cancelled, "")
}

func (s *Service) stop(ctx context.Context, by auth.Caller, id ID, state State, why string) (Draft, error) {
	return s.decide(ctx, by, idempotency.Fingerprint(string(state), verdict{id, why}), func(st *step) (err error) {
		if st.draft, err = load(st.tx, id); err != nil || st.draft.State == state {
			return err
		}
		if !st.draft.State.Open() {
			return st.draft.settled()
		}
		if err := st.end(state, why); err != nil {
			return err
		}
		return st.answered("was " + string(state) + " by " + by.Name + ", and NOT sent")
	})
}

// answered follows a person's decision: any alarm about the draft has done its job.
func (st *step) answered(outcome string) error {
	if err := st.Alarms.Clear(st.tx, st.topic()); err != nil {
		return err
	}
	return st.tell(outcome)
}
