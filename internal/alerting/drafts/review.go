package drafts

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/approvers"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// A Content is everything that an approval covers: the text for every channel and language, the
// audience's definition and the send time. It does not include the roster.
type Content struct {
	Text     string           `json:"text"`
	Chain    protocols.Chain  `json:"chain,omitempty"`
	Versions []outbox.Version `json:"versions"`
	alerts.Scope
	// SendAt is zero for a message that is sent as soon as it is allowed.
	SendAt time.Time `json:"send_at,omitzero"`
	// Guardians is the sender's choice, if they made one.
	Guardians *bool `json:"guardians,omitempty"`
}

func (p Content) equal(other Content) bool {
	return idempotency.Fingerprint("proof", p) == idempotency.Fingerprint("proof", other)
}

// A Review is what a person is shown before they submit or approve.
type Review struct {
	// The Preview's Objections are those that would apply at the send time.
	alerts.Preview
	Content Content
	// ApprovalReason says why a director must approve this. It is "" if no approval is needed.
	ApprovalReason string
	// Emergencies names each live alert at the sites that this would reach. Show them prominently.
	Emergencies []string
	// Digest is a hash of the content and the Emergencies. Pass it to Approve, or as a Submission's Seen.
	Digest string

	// approvedWording is set if only what is in force makes it wait, so that a sender who may not draft can submit it.
	approvedWording bool
}

// review renders a request against the current state. A draft that has been held gets a
// new digest, so that repeating its old approval cannot send it.
func (s *Service) review(r db.Reader, request alerts.Request, sendAt time.Time, holds int) (Review, error) {
	preview, err := s.Alerts.PreviewIn(r, request)
	if err != nil {
		return Review{}, err
	}
	scope, err := s.Alerts.ScopeOf(r, request)
	if err != nil {
		return Review{}, err
	}
	content := Content{preview.Text, preview.Chain, preview.Versions, scope, sendAt, request.Guardians}
	review := Review{Preview: preview, Content: content}
	if sendAt.After(s.Clock.Now()) {
		s.checkAtSendTime(&review, request)
	}
	emergencies, err := s.Alerts.Emergencies(r, scope)
	for _, alert := range emergencies {
		review.Emergencies = append(review.Emergencies, describeEmergency(alert))
	}
	type digestInput struct {
		Proof       Content
		Emergencies []string
		Holds       int
	}
	review.Digest = idempotency.Fingerprint("review", digestInput{review.Content, review.Emergencies, holds})
	return review, err
}

// checkAtSendTime applies quiet hours to the send time. A preview applies them to the current time.
func (s *Service) checkAtSendTime(review *Review, request alerts.Request) {
	site := s.Alerts.Site
	review.Objections = review.Measure.Excesses()
	if site.Quiet.Contains(review.Content.SendAt.In(site.Location)) {
		quiet := fmt.Sprintf("It would go in quiet hours (%s), and may wake people.", site.Quiet)
		if request.Drill {
			review.Objections = append(review.Objections, quiet)
		} else { // an early closure notice is meant to wake people
			review.Warnings = append(review.Warnings, quiet)
		}
	}
	if strings.TrimSpace(request.Override) != "" {
		review.Objections = nil
	}
}

func describeEmergency(emergency alerts.Alert) string {
	places := strings.Join(emergency.ActivePlaces(), ", ")
	if emergency.Advisory() {
		return fmt.Sprintf("An emergency has been reported at %s (alert %d).", places, emergency.ID)
	}
	return fmt.Sprintf("%s is in force at %s (alert %d).", emergency.Chain.Final().Title(), places, emergency.ID)
}

// A Draft is a Record together with its current review and warnings.
type Draft struct {
	Record
	// Review is set for a Waiting draft, unless a warning says why it can no longer be sent.
	// It is what the director must be shown, and may differ from the record's stored content.
	Review   *Review
	Warnings []string
}

// Get returns a draft. An open draft is rendered again.
func (s *Service) Get(id ID) (Draft, error) {
	record, err := load(s.DB, id)
	draft := Draft{Record: record}
	if err != nil || !record.State.Open() {
		return draft, err
	}
	warn := func(words string) { draft.Warnings = append(draft.Warnings, words) }
	review, err := s.review(s.DB, record.Request, record.Content.SendAt, record.Holds)
	switch {
	case usererr.ReasonOf(err) != 0:
		warn(fmt.Sprintf("This can no longer be sent (%v). Cancel it and submit a new one.", err))
	case err != nil:
		return draft, err
	case record.State == Waiting:
		review.ApprovalReason, draft.Review = record.Why, &review
		if !review.Content.equal(record.Content) {
			warn("A template or setting has changed its words or audience since it was written. Read it afresh.")
		}
	case !review.Content.equal(record.Content):
		warn("A template or setting has changed its words or audience, so it will not go by itself. Cancel it and submit it again.")
	case len(review.Emergencies) > 0:
		warn(strings.Join(slices.Concat(review.Emergencies, []string{"While that is so, this will not go by itself."}), " "))
	}
	if record.State == Waiting && len(record.Asked) == 0 {
		warn(approvers.NoApproverWarning)
	}
	return draft, nil
}
