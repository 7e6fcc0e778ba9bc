package alerts

import (
	"context"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// Issue sends an alert. When it returns nil, the alert is on disk and queued.
func (s *Service) Issue(ctx context.Context, by auth.Caller, req Request) (Sent, error) {
	if err := s.authorize(s.DB, by.Actor, req); err != nil {
		return Sent{}, err
	}
	req, err := s.Precount(req)
	if err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("issue", req), func(d *decision) (Sent, error) { return d.checkAndIssue(req) })
}

// IssueIn is Issue for a caller that has its own transaction and its own duplicate check. A refused request writes nothing.
func (s *Service) IssueIn(tx *db.Tx, by auth.Actor, req Request) (Sent, error) {
	if err := s.authorize(tx, by, req); err != nil {
		return Sent{}, err
	}
	return s.begin(tx, by).checkAndIssue(req)
}

func (d *decision) checkAndIssue(req Request) (Sent, error) {
	// A director who sends a template is approving it.
	if req.Template != "" && d.by.May(auth.Approve.AtOwnSite()) != nil {
		if err := d.Site.Templates.Approved(d.tx, req.Template); err != nil {
			return Sent{}, err
		}
	}
	p, err := d.propose(d.tx, req)
	if err != nil {
		return Sent{}, err
	}
	// Dispatch may add free text to an action, which cannot wait for approval. An advisory can wait.
	if p.alert.Advisory() && req.hasFreeText() && !req.Automatic {
		if err := d.by.May(auth.Approve.AtOwnSite()); err != nil {
			return Sent{}, err
		}
	}
	if p.conflict != nil {
		return Sent{}, p.conflict
	}
	if err := req.requireOverride(usererr.Invalid, p.limitViolations); err != nil {
		return Sent{}, err
	}
	if err := req.requireOverride(usererr.Conflict, d.quietHoursObjections(req.Drill)); err != nil {
		return Sent{}, err
	}
	return d.issue(p, req.Override)
}

func (d *decision) issue(p proposal, override string) (Sent, error) {
	alert := p.alert
	if err := d.insert(&alert); err != nil {
		return Sent{}, err
	}
	for _, drill := range p.drills {
		if err := d.endDrill(drill, alert); err != nil {
			return Sent{}, err
		}
	}
	for _, older := range p.replaces {
		if err := d.replace(older, alert.ID, alert.ActiveZones); err != nil {
			return Sent{}, err
		}
	}
	sent, err := d.enqueue(outgoingMessage{
		alert:      alert,
		kind:       Original,
		message:    p.message,
		versions:   versionsOn(p.message, alert.Channels),
		recipients: recipientPlan{Audiences: []directory.Audience{alert.Audience}},
		override:   override,
	})
	sent.Warnings = p.warnings
	return sent, err
}

// endDrill stops a drill because of a live alert. Participants who do not get the live alert get
// a notice. The notice is queued first, so that the live alert supersedes it for everybody else.
func (d *decision) endDrill(drill, live Alert) error {
	if err := d.replace(drill, live.ID, drill.ActiveZones); err != nil {
		return err
	}
	if live.Chain.Silent() {
		drill.Channels = without(drill.Channels, notify.Voice)
	}
	message, err := d.render(d.tx, drill, templates.Draft{Kind: templates.DrillEnded, Places: live.Places}, FreeText{})
	if err != nil {
		return err
	}
	messages, err := messagesOf(d.tx, drill.ID)
	if err != nil {
		return err
	}
	_, err = d.enqueue(outgoingMessage{
		alert:      drill,
		kind:       DrillEnded,
		message:    message,
		versions:   versionsOn(message, drill.Channels),
		recipients: recipientPlan{Prior: messages},
	})
	return err
}
