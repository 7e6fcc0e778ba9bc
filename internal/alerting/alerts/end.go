package alerts

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// Release sends the All Clear. It goes first to those who may have received the alert or one
// that it replaced, then to the rest of the audience, who may have heard of it some other way.
func (s *Service) Release(ctx context.Context, by auth.Caller, id ID) (Sent, error) {
	// Authorize first, so that an unauthorized caller is never given the result of a duplicate request.
	alert, err := Load(s.DB, id)
	if err != nil {
		return Sent{}, err
	}
	if err := s.authorizeFollowUp(by.Actor, alert.ReleasePermission(), id); err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("release", id), func(d *decision) (Sent, error) { return d.release(id) })
}

// ReleasePermission returns the permission needed to release the alert.
func (a Record) ReleasePermission() auth.Permission {
	if a.Chain.OnlyHold() {
		return auth.ReleaseHold
	}
	return auth.GiveAllClear
}

func (d *decision) release(id ID) (Sent, error) {
	alert, err := d.loadActive(id)
	if err != nil {
		return Sent{}, err
	}
	if alert.Advisory() {
		return Sent{}, usererr.Conflict.Errorf("alert %d is an advisory, with no action to release: update it or retract it", id)
	}
	recipients := recipientPlan{Audiences: []directory.Audience{alert.Audience}, Channels: alert.Channels}
	if recipients.Prior, err = lineageMessages(d.tx, id); err != nil {
		return Sent{}, err
	}
	if err := d.endAlert(id, Released, outbox.Released, 0); err != nil {
		return Sent{}, err
	}
	// A building that comes out of Lockdown is still on a campus that is Secure.
	if _, err := d.reinstate(alert, Active); err != nil {
		return Sent{}, err
	}
	return d.announceEnd(alert, Release, recipients)
}

// Retract tells everybody who may have received an alert that it was false. Any action that
// it replaced is reinstated, and that action's audience is told so.
func (s *Service) Retract(ctx context.Context, by auth.Caller, id ID) (Sent, error) {
	if err := s.authorizeFollowUp(by.Actor, auth.Retract, id); err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("retract", id), func(d *decision) (Sent, error) { return d.retract(id) })
}

func (d *decision) retract(id ID) (Sent, error) {
	alert, err := d.loadActive(id)
	if err != nil {
		return Sent{}, err
	}
	var recipients recipientPlan
	if recipients.Prior, err = messagesOf(d.tx, id); err != nil {
		return Sent{}, err
	}
	if err := d.endAlert(id, Retracted, outbox.Retracted, 0); err != nil {
		return Sent{}, err
	}
	reinstated, err := d.reinstate(alert, Active, Superseded)
	if err != nil {
		return Sent{}, err
	}
	for _, restored := range reinstated {
		recipients.Audiences = append(recipients.Audiences, restored.Audience)
	}
	return d.announceEnd(alert, Retraction, recipients)
}

// endAlert ends an alert and cancels its queued deliveries.
func (d *decision) endAlert(id ID, state State, cause notify.Cause, replacedBy ID) error {
	messages, err := messagesOf(d.tx, id)
	if err != nil {
		return err
	}
	for _, message := range messages {
		if err := d.Outbox.Stop(d.tx, message, cause); err != nil {
			return err
		}
	}
	return d.tx.Exec(`UPDATE alerts SET state = ?, ended_by = ?, ended_at = ?, replaced_by = ? WHERE id = ?`,
		state, d.by.Name, d.now, replacedBy, id)
}

func (d *decision) announceEnd(alert Alert, kind Kind, recipients recipientPlan) (Sent, error) {
	draft := templates.Draft{Kind: templates.Release}
	if kind == Retraction {
		draft = templates.Draft{Kind: templates.Retraction, Places: alert.Places}
	}
	var err error
	if draft.StillInForce, err = d.stillInForce(alert); err != nil {
		return Sent{}, err
	}
	message, err := d.render(d.tx, alert, draft, FreeText{})
	if err != nil {
		return Sent{}, err
	}
	// An update can add a channel, so earlier recipients may be on any of them.
	channels := slices.DeleteFunc(allChannels(), func(c notify.Kind) bool { return !d.Outbox.HasChannel(c) })
	if !slices.Contains(alert.Channels, notify.PA) {
		channels = without(channels, notify.PA)
	}
	return d.enqueue(outgoingMessage{
		alert: alert, kind: kind, message: message, versions: versionsOn(message, channels), recipients: recipients,
	})
}

// messagesOf returns an alert's messages, the original first.
func messagesOf(r db.Reader, id ID) ([]outbox.MessageID, error) {
	return db.All[outbox.MessageID](r, `SELECT message_id FROM alert_messages WHERE alert_id = ? ORDER BY message_id`, id)
}

// lineageMessages returns the messages of an alert and of the alerts that it replaced, newest alert first.
func lineageMessages(r db.Reader, id ID) ([]outbox.MessageID, error) {
	return db.All[outbox.MessageID](r, `
		WITH RECURSIVE line (id, drill) AS (
		    SELECT id, drill FROM alerts WHERE id = ?
		    UNION
		    SELECT alerts.id, alerts.drill FROM alerts JOIN line ON alerts.replaced_by = line.id AND alerts.drill = line.drill
		)
		SELECT message_id FROM alert_messages WHERE alert_id IN (SELECT id FROM line)
		ORDER BY alert_id DESC, message_id`, id)
}
