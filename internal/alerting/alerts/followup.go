package alerts

import (
	"context"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

// An UpdateRequest asks to send an update to an alert.
type UpdateRequest struct {
	Alert ID
	FreeText
	// Channels, if set, overrides the alert's channels.
	Channels []string
	// Guardians, if set, includes guardians or leaves them out, whatever the alert did.
	Guardians *bool `json:",omitempty"`
	// GuardianNote is free text for guardians, who do not get an action's detail, since that is written for people on site.
	GuardianNote FreeText `json:",omitzero"`
}

// Update sends new information to an alert's audience. It does not change the action.
func (s *Service) Update(ctx context.Context, by auth.Caller, update UpdateRequest) (Sent, error) {
	if err := s.authorizeFollowUp(by.Actor, auth.IssueAction, update.Alert); err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("update", update), func(d *decision) (Sent, error) {
		alert, err := d.loadActive(update.Alert)
		if err != nil {
			return Sent{}, err
		}
		p, err := s.proposeUpdate(d.tx, alert, update)
		if err != nil {
			return Sent{}, err
		}
		if err := p.restrictions.Check(d.by); err != nil {
			return Sent{}, err
		}
		audiences, err := withLatecomers(d.tx, p.alert.Audience)
		if err != nil {
			return Sent{}, err
		}
		if err := update.requireOverride(usererr.Invalid, p.limitViolations); err != nil {
			return Sent{}, err
		}
		sent, err := d.enqueue(outgoingMessage{
			alert:        alert,
			kind:         Update,
			message:      p.message,
			versions:     versionsOn(p.message, p.alert.Channels),
			recipients:   recipientPlan{Audiences: audiences, Zones: alert.affectedZones()},
			speakers:     d.speakersIn(alert.affectedZones()),
			override:     update.Override,
			guardians:    p.guardians,
			guardianNote: p.guardianNote,
		})
		sent.Warnings = p.warnings
		return sent, err
	})
}

// PreviewUpdate renders an update and counts its audience.
func (s *Service) PreviewUpdate(update UpdateRequest) (Preview, error) {
	alert, err := Load(s.DB, update.Alert)
	if err != nil {
		return Preview{}, err
	}
	p, err := s.proposeUpdate(s.DB, alert, update)
	if err != nil {
		return Preview{}, err
	}
	counts, err := p.alert.Audience.CountByZones(s.DB)
	if err != nil {
		return Preview{}, err
	}
	p.setCounts(counts)
	if p.guardians, err = p.alert.Audience.CountGuardians(s.DB); err != nil {
		return Preview{}, err
	}
	return s.preview(s.DB, p, Update, update.Override)
}

// proposeUpdate returns a proposal whose alert has the update's channels and audience.
func (s *Service) proposeUpdate(r db.Reader, alert Alert, update UpdateRequest) (p proposal, err error) {
	if strings.TrimSpace(update.Detail) == "" {
		return p, usererr.Invalid.Errorf("the update has no detail: say what is new")
	}
	defaults := alert.Channels
	if alert.Chain.Silent() { // an intruder hears the speakers too
		defaults = channels.Without(defaults, channels.ReachesPlaces)
	}
	situation, err := Situation(r, s.Site.Zones, s.Clock.Now())
	if err != nil {
		return p, err
	}
	p.alert, p.change = alert, inforce.Change{Before: situation, After: situation}
	p.alert.Audience = alert.followUpAudience(situation)
	if alert.Advisory() {
		p.restrictions = s.advisoryRestrictions(situation, alert)
	}
	if p.alert.Channels, p.warnings, err = s.channelsFor(alert.Chain, update.Channels, defaults); err != nil {
		return p, err
	}
	if len(p.alert.Channels) == 0 {
		return p, usererr.Invalid.Errorf("the update would go out on no channel: name the channels to use")
	}
	if err := s.addGuardiansTo(r, &p, update); err != nil {
		return p, err
	}
	p.message, err = s.render(r, alert, templates.Draft{Kind: templates.Update}, update.FreeText)
	p.limitViolations = p.message.Measure.Excesses()
	p.warnings = slices.Concat(p.warnings, p.message.Warnings, alert.updateWarnings())
	return p, err
}

// addGuardiansTo decides whether guardians get an update, and in which words.
func (s *Service) addGuardiansTo(r db.Reader, p *proposal, update UpdateRequest) (err error) {
	audience := &p.alert.Audience
	switch {
	case update.Guardians != nil && !*update.Guardians:
		audience.Guardians = directory.NoGuardians
		return nil
	case update.Guardians != nil, update.GuardianNote.hasFreeText() && audience.Guardians == directory.NoGuardians:
		audience.Guardians = directory.AllGuardians
	}
	p.guardianNote = FreeText{Detail: update.GuardianNote.Detail, Translations: update.GuardianNote.Translations}
	if p.guardianNote.hasFreeText() {
		if _, err := s.render(r, p.alert, templates.Draft{Kind: templates.Update}, p.guardianNote); err != nil {
			return usererr.Invalid.Errorf("in the note for guardians, %v", err)
		}
	} else if p.alert.Advisory() {
		p.guardianNote = FreeText{Detail: update.Detail, Translations: update.Translations}
	}
	if len(audience.Groups) == 0 { // otherwise the count is too slow for the write lock
		p.guardians, err = audience.CountGuardians(r)
	}
	return err
}

// followUpAudience has the members of the zones where the alert is in force now, and then the rest of its
// audience. It leaves out those of its zones that have a more severe action, which its news could only muddle.
func (a Alert) followUpAudience(situation *inforce.Situation) directory.Audience {
	audience := a.Audience
	audience.Zones = a.affectedZones()
	for _, zone := range a.ReplacedZones {
		if holder, _ := situation.In(zone); holder.Chain.Severity() > a.Chain.Severity() {
			audience.NotNearby = append(audience.NotNearby, zone)
		}
	}
	return audience
}

// Resend repeats an alert to those who have not answered it.
func (s *Service) Resend(ctx context.Context, by auth.Caller, id ID) (Sent, error) {
	if err := s.authorizeFollowUp(by.Actor, auth.IssueAction, id); err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("resend", id), func(d *decision) (Sent, error) {
		alert, err := d.loadActive(id)
		if err != nil {
			return Sent{}, err
		}
		if alert.Chain.Silent() {
			return Sent{}, usererr.Conflict.Errorf(
				"an alert is not resent during a Lockdown, since people may be hiding: send an update if there is news")
		}
		if objections := s.quietHoursObjections(alert.Drill); objections != nil {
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
	message := templates.Message{Text: alert.Text}
	versions, err := outbox.VersionsOf(d.tx, earlier[0])
	if err == nil && alert.hasStaleDestination() {
		message, versions, err = d.withoutDestination(alert)
	}
	if err != nil {
		return Sent{}, err
	}
	situation, err := Situation(d.tx, d.Site.Zones, d.now)
	if err != nil {
		return Sent{}, err
	}
	if alert.Advisory() {
		if err := d.advisoryRestrictions(situation, alert).Check(d.by); err != nil {
			return Sent{}, err
		}
	}
	audience := alert.Audience
	audience.Zones, audience.Except = alert.affectedZones(), alert.ReplacedZones
	for _, lockdown := range situation.Lockdowns(nil) { // nobody who is hiding is asked again for a reply
		audience.Except = slices.Concat(audience.Except, lockdown.Held())
	}
	return d.enqueue(outgoingMessage{
		alert:    alert,
		kind:     Resend,
		message:  message,
		versions: slices.DeleteFunc(versions, func(v outbox.Version) bool { return channels.ReachesPlaces(v.Channel) }),
		recipients: recipientPlan{
			Audiences:    []directory.Audience{audience},
			ResendFilter: &resendFilter{Alert: alert.ID, Original: earlier[0]},
			Zones:        alert.affectedZones(),
		},
	})
}
