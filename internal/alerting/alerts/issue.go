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

// Issue sends an alert. When it returns nil the alert is on disk and on its way.
func (s *Service) Issue(ctx context.Context, by auth.Caller, req Request) (Sent, error) {
	if err := s.permit(s.DB, by.Actor, req); err != nil {
		return Sent{}, err
	}
	req, err := s.Counted(req)
	if err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("issue", req), func(d *decision) (Sent, error) { return d.consider(req) })
}

// IssueIn is Issue for a service that has a transaction of its own, and its own
// guard against repeats. A refusal writes nothing.
func (s *Service) IssueIn(tx *db.Tx, by auth.Actor, req Request) (Sent, error) {
	if err := s.permit(tx, by, req); err != nil {
		return Sent{}, err
	}
	return s.begin(tx, by).consider(req)
}

func (d *decision) consider(req Request) (Sent, error) {
	// A director's own sending is approval enough.
	if req.Template != "" && d.by.May(auth.Approve.AtOwnSite()) != nil {
		if err := d.Site.Scripts.Approved(d.tx, req.Template); err != nil {
			return Sent{}, err
		}
	}
	p, err := d.propose(d.tx, req)
	if err != nil {
		return Sent{}, err
	}
	// Dispatch may word an action, which cannot wait. An advisory can.
	if p.alert.Advisory() && req.hasFreeText() && !req.Automatic {
		if err := d.by.May(auth.Approve.AtOwnSite()); err != nil {
			return Sent{}, err
		}
	}
	if p.conflict != nil {
		return Sent{}, p.conflict
	}
	if err := req.overridable(usererr.Invalid, p.excesses); err != nil {
		return Sent{}, err
	}
	if err := req.overridable(usererr.Conflict, d.quietObjections(req.Drill)); err != nil {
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
		if err := d.replace(older, alert.ID, alert.Held); err != nil {
			return Sent{}, err
		}
	}
	sent, err := d.post(posting{
		alert:    alert,
		kind:     Original,
		message:  p.message,
		versions: versionsOn(p.message, alert.Channels),
		plan:     plan{Audiences: []directory.Audience{alert.Audience}},
		override: override,
	})
	sent.Warnings = p.warnings
	return sent, err
}

// endDrill stops a drill for a live alert. Whoever gets the live alert learns
// it there; a notice goes to the rest, and is queued first so that it is mooted.
func (d *decision) endDrill(drill, live Alert) error {
	if err := d.replace(drill, live.ID, drill.Held); err != nil {
		return err
	}
	if live.Chain.Silent() {
		drill.Channels = without(drill.Channels, notify.Voice)
	}
	message, err := d.render(d.tx, drill, templates.Draft{Kind: templates.DrillEnded, Places: live.Places}, Words{})
	if err != nil {
		return err
	}
	had, err := messagesOf(d.tx, drill.ID)
	if err != nil {
		return err
	}
	_, err = d.post(posting{
		alert:    drill,
		kind:     DrillEnded,
		message:  message,
		versions: versionsOn(message, drill.Channels),
		plan:     plan{Had: had},
	})
	return err
}
