package alerts

import (
	"context"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// UpdateRequest is an update to an alert.
type UpdateRequest struct {
	Alert ID
	Words
	// Channels replaces the alert's own.
	Channels []string
}

// Update sends news to an alert's audience. It changes no instruction.
func (s *Service) Update(ctx context.Context, by auth.Caller, news UpdateRequest) (Sent, error) {
	if err := s.mayFollowUp(by.Actor, auth.IssueAction, news.Alert); err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("update", news), func(d *decision) (Sent, error) {
		alert, err := d.loadActive(news.Alert)
		if err != nil {
			return Sent{}, err
		}
		p, err := s.proposeUpdate(d.tx, alert, news)
		if err != nil {
			return Sent{}, err
		}
		if err := news.overridable(usererr.Invalid, p.excesses); err != nil {
			return Sent{}, err
		}
		sent, err := d.post(posting{
			alert:    alert,
			kind:     Update,
			message:  p.message,
			versions: versionsOn(p.message, p.alert.Channels),
			plan:     plan{Audiences: []directory.Audience{p.alert.Audience}},
			override: news.Override,
		})
		sent.Warnings = p.warnings
		return sent, err
	})
}

// PreviewUpdate words an update and counts its audience.
func (s *Service) PreviewUpdate(news UpdateRequest) (Preview, error) {
	alert, err := Load(s.DB, news.Alert)
	if err != nil {
		return Preview{}, err
	}
	p, err := s.proposeUpdate(s.DB, alert, news)
	if err != nil {
		return Preview{}, err
	}
	census, err := p.alert.Audience.Count(s.DB)
	p.counted(census)
	return s.preview(p, news.Override), err
}

// proposeUpdate returns a proposal whose alert has the update's channels and audience.
func (s *Service) proposeUpdate(r db.Reader, alert Alert, news UpdateRequest) (p proposal, err error) {
	if strings.TrimSpace(news.Detail) == "" {
		return p, usererr.Invalid.Errorf("the update has no detail: say what is new")
	}
	usual := alert.Channels
	if alert.Chain.Silent() { // an intruder hears the speakers too
		usual = without(usual, notify.PA)
	}
	p.alert = alert
	p.alert.Audience.Except = alert.Lost // they have a newer instruction, which this would muddle
	if p.alert.Channels, p.warnings, err = s.channelsFor(alert.Chain, news.Channels, usual); err != nil {
		return p, err
	}
	if len(p.alert.Channels) == 0 {
		return p, usererr.Invalid.Errorf("the update would go out on no channel: name the channels to use")
	}
	p.message, err = s.render(r, alert, templates.Draft{Kind: templates.Update}, news.Words)
	p.excesses, p.warnings = p.message.Measure.Excesses(), append(p.warnings, p.message.Warnings...)
	return p, err
}

// Resend repeats an alert to those who have not answered it.
func (s *Service) Resend(ctx context.Context, by auth.Caller, id ID) (Sent, error) {
	if err := s.mayFollowUp(by.Actor, auth.IssueAction, id); err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("resend", id), func(d *decision) (Sent, error) {
		alert, err := d.loadActive(id)
		if err != nil {
			return Sent{}, err
		}
		if alert.Chain.Silent() {
			return Sent{}, usererr.Conflict.Errorf(
				"nobody is chased for a reply during a Lockdown, since they may be hiding: send an update if there is news")
		}
		if objections := s.quietObjections(alert.Drill); objections != nil {
			return Sent{}, usererr.Conflict.Errorf("%s Resend it when they are over.", objections[0])
		}
		return d.resend(alert)
	})
}

func (d *decision) resend(alert Alert) (Sent, error) {
	earlier, err := messagesOf(d.tx, alert.ID)
	if err != nil {
		return Sent{}, err
	}
	versions, err := outbox.VersionsOf(d.tx, earlier[0])
	if err != nil {
		return Sent{}, err
	}
	standing, err := InForce(d.tx)
	if err != nil {
		return Sent{}, err
	}
	audience := alert.Audience
	audience.Except = alert.Lost
	for _, other := range standing {
		if other.Chain.Silent() {
			audience.Except = slices.Concat(audience.Except, other.Held)
		}
	}
	return d.post(posting{
		alert:    alert,
		kind:     Resend,
		message:  templates.Message{Text: alert.Text},
		versions: slices.DeleteFunc(versions, func(v outbox.Version) bool { return v.Channel == notify.PA }),
		plan:     plan{Audiences: []directory.Audience{audience}, Chasing: &chase{Alert: alert.ID, Original: earlier[0]}},
	})
}
