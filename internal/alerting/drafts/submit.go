package drafts

import (
	"context"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

const (
	maxDaysAhead = 366
	maxPending   = 200
	maxReason    = 500 // characters
)

// A Submission is a template or an advisory to send.
type Submission struct {
	alerts.Request
	// SendAt is zero to send the message as soon as it is allowed.
	SendAt time.Time
	// Seen, if set, is the Digest of the sender's Review. If the digest has changed, nothing is submitted.
	Seen string
}

// Review shows what Submit would do for this actor. It sends nothing, so anybody may ask.
func (s *Service) Review(by auth.Actor, sub Submission) (Review, error) {
	review, err := s.reviewSubmission(s.DB, by, sub.cleaned())
	review.Preview = review.For(by)
	return review, err
}

// Submit sends or schedules an approved template. Anything else waits for a director, unless it comes from one.
// So does an advisory during a Lockdown, and a PIO's action that would replace a live one.
func (s *Service) Submit(ctx context.Context, by auth.Caller, sub Submission) (_ Draft, err error) {
	if err := by.May(auth.SendTemplate.AtOwnSite()); err != nil {
		return Draft{}, err
	}
	sub = sub.cleaned()
	if sub.Request, err = s.Alerts.Precount(sub.Request); err != nil {
		return Draft{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("submit", sub), func(tr *transition) error { return tr.submit(sub) })
}

// cleaned drops empty form fields, so that they do not count as free text.
func (sub Submission) cleaned() Submission {
	sub.Automatic, sub.Detail = false, strings.TrimSpace(sub.Detail)
	sub.SendAt = sub.SendAt.UTC().Truncate(time.Second)
	var written []templates.Translation
	for _, translation := range sub.Translations {
		if strings.TrimSpace(translation.Detail) != "" {
			written = append(written, translation)
		}
	}
	sub.Translations = written
	return sub
}

func (s *Service) reviewSubmission(r db.Reader, by auth.Actor, sub Submission) (Review, error) {
	if err := s.validate(sub); err != nil {
		return Review{}, err
	}
	if err := s.Alerts.CheckSite(r, by, sub.Request); err != nil {
		return Review{}, err
	}
	review, err := s.review(r, sub.Request, sub.SendAt, 0)
	if err != nil {
		return review, err
	}
	action := len(review.Chain) > 0
	if action && !sub.SendAt.IsZero() {
		return review, usererr.Invalid.Errorf(
			"the %s template calls for %s, and an action cannot be scheduled: send it when it is needed",
			sub.Template, review.Chain[0].Action.Title())
	}
	if by.May(auth.Approve.AtOwnSite()) == nil {
		return review, nil
	}
	review.ApprovalReason, err = s.needsApproval(r, by, sub.Request, action)
	if review.ApprovalReason == "" && review.Restrictions.Check(by) != nil {
		review.ApprovalReason, review.approvedWording = describeRestrictions(review.Restrictions), true
	}
	if review.ApprovalReason != "" && action {
		review.Warnings = append(review.Warnings,
			"This waits for a director. If people are in danger, have dispatch issue "+review.Chain[0].Action.Title()+" now.")
	}
	return review, err
}

func describeRestrictions(r alerts.Restrictions) string {
	if r.Lockdown != "" {
		return "People may be hiding because of " + r.Lockdown + "."
	}
	return "It would replace " + r.Replaces + "."
}

func (s *Service) validate(sub Submission) error {
	now := s.Clock.Now()
	switch {
	case len(sub.Chain) > 0:
		return usererr.Invalid.Errorf("an action is never drafted or scheduled: issue it as an alert when it is needed")
	case sub.Template == "" && !sub.Advisory:
		return usererr.Invalid.Errorf("there is no message: name a template, or write an advisory")
	case sub.Template != "" && sub.Advisory:
		return usererr.Invalid.Errorf("the message is both a template and an advisory in your own words: keep one")
	case !sub.SendAt.IsZero() && !sub.SendAt.After(now):
		return usererr.Invalid.Errorf("%s has passed: choose a later time, or none to send now", s.FormatTime(sub.SendAt))
	case sub.SendAt.After(now.AddDate(0, 0, maxDaysAhead)):
		return usererr.Invalid.Errorf("%s is over %d days away: choose an earlier time", s.FormatTime(sub.SendAt), maxDaysAhead)
	}
	_, err := templates.Clean("the override", sub.Override, maxReason)
	return usererr.Invalid.Wrap(err)
}

// needsApproval says why a request from someone other than a director needs approval, or returns "".
func (s *Service) needsApproval(r db.Reader, by auth.Actor, request alerts.Request, action bool) (string, error) {
	if request.Template == "" {
		return "It is free text.", nil
	}
	err := s.Alerts.Site.Templates.Approved(r, request.Template)
	if usererr.ReasonOf(err) == usererr.Conflict {
		return "Its template has been edited, and not yet approved.", nil
	}
	// Whoever may issue an action may say what the threat is.
	mayAddDetail := action && by.May(auth.IssueAction.AtOwnSite()) == nil
	if request.Detail != "" && !mayAddDetail {
		return "It adds free text to a template.", err
	}
	return "", err
}

func (tr *transition) submit(sub Submission) error {
	review, err := tr.reviewSubmission(tr.tx, tr.by, sub)
	if err != nil {
		return err
	}
	tr.draft = Record{Request: sub.Request, Content: review.Content, Drafted: tr.signature(), Contact: tr.by.ContactID}
	duplicate, found, err := tr.findDuplicate()
	switch {
	case err != nil:
		return err
	case found && (duplicate.State != Waiting || review.ApprovalReason != ""):
		tr.draft, tr.warnings = duplicate, []string{"The same message was already submitted, so it goes only once."}
		return nil
	}
	if err := tr.checkAllowed(sub, review); err != nil {
		return err
	}

	if found { // The duplicate was waiting. Reuse its id, so that it is not sent a second time later.
		tr.draft.ID, tr.draft.Drafted, tr.draft.Contact = duplicate.ID, duplicate.Drafted, duplicate.Contact
	} else {
		id, err := tr.tx.NextID("drafts")
		if err != nil {
			return err
		}
		tr.draft.ID = ID(id)
	}
	if review.ApprovalReason != "" || !sub.SendAt.IsZero() {
		tr.warnings = review.Warnings // an immediate send returns its own warnings
	}
	if review.ApprovalReason != "" {
		return tr.requestApproval("draft.submitted", review.ApprovalReason)
	}
	if tr.by.May(auth.Approve.AtOwnSite()) == nil { // a director's own sending is approval
		tr.draft.Approved, tr.draft.Digest = tr.signature(), review.Digest
	}
	if err := tr.appendJournal("draft.submitted"); err != nil {
		return err
	}
	return tr.sendOrSchedule(sub.Request)
}

// checkAllowed rejects a submission that renders correctly but is not permitted.
func (tr *transition) checkAllowed(sub Submission, review Review) error {
	if err := tr.by.May(auth.Draft.AtOwnSite()); review.ApprovalReason != "" && !review.approvedWording && err != nil {
		return usererr.Forbidden.Errorf("%s That needs a director's approval, and %v", review.ApprovalReason, err)
	}
	if sub.Seen != "" && sub.Seen != review.Digest {
		return usererr.Conflict.Errorf(
			"its words, its audience or what is in force has changed since your preview, so nothing was sent: preview it again")
	}
	if len(review.Objections) > 0 {
		return usererr.Invalid.Errorf("%s To go past 27/9/3 or quiet hours, give a reason as the override.",
			strings.Join(review.Objections, " "))
	}
	if review.ApprovalReason == "" && sub.SendAt.IsZero() {
		return nil
	}
	pending, err := db.One[int](tr.tx, `SELECT COUNT(*) FROM drafts WHERE due_at > 0`)
	if err == nil && pending >= maxPending {
		return usererr.Conflict.Errorf("%d drafts are waiting or scheduled, which is the limit: cancel some first", pending)
	}
	return err
}

// findDuplicate finds the same message if it is still pending, or was sent moments ago and is still active.
func (tr *transition) findDuplicate() (Record, bool, error) {
	duplicate, found, err := db.Find[Record](tr.tx,
		`SELECT document FROM drafts WHERE fingerprint = ? ORDER BY id DESC LIMIT 1`, tr.draft.fingerprint())
	if err != nil || !found || duplicate.State.Open() {
		return duplicate, found, err
	}
	if duplicate.State != Sent || tr.now.Sub(duplicate.Ended.At) >= idempotency.DoubleClick {
		return duplicate, false, nil
	}
	alert, err := alerts.Load(tr.tx, duplicate.Alert)
	return duplicate, alert.HasLostNoZone(), err
}
