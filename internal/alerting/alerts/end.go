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

// Release gives the All Clear: first to those who may have had the alert or one
// that it replaced, then to the rest of its audience, who may have heard it some other way.
func (s *Service) Release(ctx context.Context, by auth.Caller, id ID) (Sent, error) {
	// Before anything else, so that a repeat cannot tell a caller yes who had no right to ask.
	asked, err := Load(s.DB, id)
	if err != nil {
		return Sent{}, err
	}
	if err := s.mayFollowUp(by.Actor, asked.ReleasePermission(), id); err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("release", id), func(d *decision) (Sent, error) { return d.release(id) })
}

// ReleasePermission returns what it takes to release the alert.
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
	whom := plan{Audiences: []directory.Audience{alert.Audience}, Channels: alert.Channels}
	if whom.Had, err = lineage(d.tx, id); err != nil {
		return Sent{}, err
	}
	if err := d.close(id, Released, outbox.Released, 0); err != nil {
		return Sent{}, err
	}
	// A building that comes out of Lockdown is still on a campus that is Secure.
	if _, err := d.reinstate(alert, Active); err != nil {
		return Sent{}, err
	}
	return d.announceEnd(alert, Release, whom)
}

// Retract says that an alert was false, to everybody who may have had it. An
// action that it replaced stands again, and that action's audience is told so.
func (s *Service) Retract(ctx context.Context, by auth.Caller, id ID) (Sent, error) {
	if err := s.mayFollowUp(by.Actor, auth.Retract, id); err != nil {
		return Sent{}, err
	}
	return s.decide(ctx, by, idempotency.Fingerprint("retract", id), func(d *decision) (Sent, error) { return d.retract(id) })
}

func (d *decision) retract(id ID) (Sent, error) {
	alert, err := d.loadActive(id)
	if err != nil {
		return Sent{}, err
	}
	var whom plan
	if whom.Had, err = messagesOf(d.tx, id); err != nil {
		return Sent{}, err
	}
	if err := d.close(id, Retracted, outbox.Retracted, 0); err != nil {
		return Sent{}, err
	}
	reinstated, err := d.reinstate(alert, Active, Superseded)
	if err != nil {
		return Sent{}, err
	}
	for _, again := range reinstated {
		whom.Audiences = append(whom.Audiences, again.Audience)
	}
	return d.announceEnd(alert, Retraction, whom)
}

// close ends an alert and cancels all of it that is still queued.
func (d *decision) close(id ID, state State, why notify.Cause, replacedBy ID) error {
	messages, err := messagesOf(d.tx, id)
	if err != nil {
		return err
	}
	for _, message := range messages {
		if err := d.Outbox.Stop(d.tx, message, why); err != nil {
			return err
		}
	}
	return d.tx.Exec(`UPDATE alerts SET state = ?, ended_by = ?, ended_at = ?, replaced_by = ? WHERE id = ?`,
		state, d.by.Name, d.now, replacedBy, id)
}

func (d *decision) announceEnd(alert Alert, how Kind, whom plan) (Sent, error) {
	draft := templates.Draft{Kind: templates.Release}
	if how == Retraction {
		draft = templates.Draft{Kind: templates.Retraction, Places: alert.Places}
	}
	var err error
	if draft.StillInForce, err = d.stillInForce(alert); err != nil {
		return Sent{}, err
	}
	message, err := d.render(d.tx, alert, draft, Words{})
	if err != nil {
		return Sent{}, err
	}
	// Any channel may be needed for those who had it, since an update can add one.
	channels := slices.DeleteFunc(allChannels(), func(c notify.Kind) bool { return !d.Outbox.Has(c) })
	if !slices.Contains(alert.Channels, notify.PA) {
		channels = without(channels, notify.PA)
	}
	return d.post(posting{alert: alert, kind: how, message: message, versions: versionsOn(message, channels), plan: whom})
}

// messagesOf returns an alert's messages, the original first.
func messagesOf(r db.Reader, id ID) ([]outbox.MessageID, error) {
	return db.All[outbox.MessageID](r, `SELECT message_id FROM alert_messages WHERE alert_id = ? ORDER BY message_id`, id)
}

// lineage returns the messages of an alert and of those that it took over from, newest alert first.
func lineage(r db.Reader, id ID) ([]outbox.MessageID, error) {
	return db.All[outbox.MessageID](r, `
		WITH RECURSIVE line (id, drill) AS (
		    SELECT id, drill FROM alerts WHERE id = ?
		    UNION
		    SELECT alerts.id, alerts.drill FROM alerts JOIN line ON alerts.replaced_by = line.id AND alerts.drill = line.drill
		)
		SELECT message_id FROM alert_messages WHERE alert_id IN (SELECT id FROM line)
		ORDER BY alert_id DESC, message_id`, id)
}
