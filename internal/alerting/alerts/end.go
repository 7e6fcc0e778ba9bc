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
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// Release gives the All Clear in some of an alert's zones and those inside them, or everywhere if none is named.
// Each released zone returns to whatever is still in force around it, and the message says what that is.
func (s *Service) Release(ctx context.Context, by auth.Caller, id ID, zones ...string) (Sent, error) {
	// Before the check for a duplicate, which would tell a caller yes who had no right to ask.
	alert, err := Load(s.DB, id)
	if err != nil {
		return Sent{}, err
	}
	if zones, err = s.authorizeEnd(by.Actor, alert.ReleasePermission(), alert, zones); err != nil {
		return Sent{}, err
	}
	fingerprint := idempotency.Fingerprint("release", id)
	if len(zones) > 0 {
		fingerprint = idempotency.Fingerprint("release "+strings.Join(zones, ";"), id)
	}
	return s.decide(ctx, by, fingerprint, func(d *decision) (Sent, error) { return d.release(id, zones) })
}

// ReleasePermission returns the permission needed to release the alert.
func (a Record) ReleasePermission() auth.Permission {
	if a.Chain.OnlyHold() || a.Drill {
		return auth.ReleaseHold
	}
	return auth.GiveAllClear
}

// authorizeEnd returns the ids of the named zones. Somebody limited to a site may release that site's part of a wider alert.
func (s *Service) authorizeEnd(by auth.Actor, permission auth.Permission, alert Alert, names []string) ([]string, error) {
	if err := by.May(permission.AtOwnSite()); err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return nil, alert.CheckWithinSite(by)
	}
	zones, _, err := s.placesOf(Request{Zones: names})
	if err != nil {
		return nil, err
	}
	return zones, by.Covers(zones...)
}

func (d *decision) release(id ID, zones []string) (Sent, error) {
	alert, err := d.loadActive(id)
	if err != nil {
		return Sent{}, err
	}
	if alert.Advisory() {
		return Sent{}, usererr.Conflict.Errorf("alert %d is an advisory, with no action to release: update it or retract it", id)
	}
	for _, zone := range zones {
		if !overlap(d.Site.Zones.Within(zone), alert.ActiveZones) {
			return Sent{}, usererr.Conflict.Errorf("alert %d is not in force at %s: name zones where it is, or none to release them all",
				id, d.Site.placeNames([]string{zone})[0])
		}
	}
	situation, err := Situation(d.tx, d.Site.Zones, d.now)
	if err != nil {
		return Sent{}, err
	}
	ending := outgoingMessage{alert: alert, kind: Release}
	d.change = situation.Release(inforce.ID(id), zones)
	if len(d.change.Zones) < len(alert.ActiveZones) {
		ending.kind = PartialRelease
	}
	if ending.recipients, err = d.releaseRecipients(ending); err != nil {
		return Sent{}, err
	}
	if err := d.apply(d.change, id); err != nil {
		return Sent{}, err
	}
	return d.announceEnd(ending)
}

// releaseRecipients starts with those who may have had the alert or one that it replaced, and goes on to the
// rest of its audience, who may have heard it some other way. A partial release goes only to the sites concerned.
func (d *decision) releaseRecipients(ending outgoingMessage) (plan recipientPlan, err error) {
	alert := ending.alert
	plan = recipientPlan{Channels: d.endingChannels(alert), Zones: d.change.Zones, NamedZones: alert.activeNamedZones()}
	audience := alert.Audience
	if ending.kind == PartialRelease {
		plan.NamedZones = d.change.Before.Outermost(d.change.Zones)
		audience = directory.NewAudience(audience.Roster, d.Site.Zones, plan.NamedZones, audience.Reach)
		audience.Guardians = alert.Audience.Guardians
	} else {
		if err := d.addLineage(&plan, alert); err != nil {
			return plan, err
		}
		audience.Zones = append(slices.Clone(audience.Zones), alert.ActiveZones...) // with any that it has gained
	}
	plan.Audiences, err = withLatecomers(d.tx, audience)
	return plan, err
}

// addLineage adds to a plan everybody who was told of an alert, or of one that it took over from at its own sites.
func (d *decision) addLineage(plan *recipientPlan, alert Alert) (err error) {
	if plan.Reminded, err = lineage(d.tx, alert.ID); err != nil {
		return err
	}
	if plan.Prior, err = messagesOf(d.tx, plan.Reminded...); err != nil || alert.Audience.Reach == protocols.Everyone {
		return err
	}
	for _, id := range plan.Reminded {
		older, err := Load(d.tx, id)
		if err != nil {
			return err
		}
		if others := d.change.After.OtherSites(older.Zones, alert.Zones); len(others) > 0 {
			plan.Replaced, plan.OtherSites = append(plan.Replaced, id), append(plan.OtherSites, others...)
		}
	}
	plan.ReplacedPrior, err = messagesOf(d.tx, plan.Replaced...)
	return err
}

// endingChannels returns an alert's channels, and those of the actions that its zones return to.
func (d *decision) endingChannels(alert Alert) []notify.Kind {
	all := slices.Clone(alert.Channels)
	for _, action := range d.change.Reinstated() {
		for _, channel := range action.Channels {
			if !slices.Contains(all, channel) {
				all = append(all, channel)
			}
		}
	}
	return all
}

// Retract says that an alert was false, to everybody who may have had it. An
// action that it replaced is in force again, and that action's audience is told so.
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
	plan := recipientPlan{Zones: alert.affectedZones(), NamedZones: alert.Zones, Reminded: []ID{id}}
	if plan.Prior, err = messagesOf(d.tx, id); err != nil {
		return Sent{}, err
	}
	if err := d.end(alert, Retracted); err != nil {
		return Sent{}, err
	}
	if !alert.Advisory() { // with any that it had released, and that another action is now back in
		plan.Zones = d.change.Zones
	}
	for _, action := range d.change.Reinstated() {
		reinstated, err := Load(d.tx, ID(action.ID))
		if err != nil {
			return Sent{}, err
		}
		if err := d.reinstateMessages(reinstated.ID); err != nil {
			return Sent{}, err
		}
		// Its audience gains the zones that the false action had kept from it, and loses the sites where nothing changes.
		audience := reinstated.Audience
		audience.Zones = slices.Concat(audience.Zones, reinstated.ActiveZones)
		if others := d.change.After.OtherSites(reinstated.Zones, plan.Zones); len(others) > 0 {
			isOther := func(zone string) bool { return slices.Contains(others, zone) }
			audience.Zones = slices.DeleteFunc(audience.Zones, isOther)
			audience.Elsewhere = slices.Concat(audience.Elsewhere, others)
		}
		audiences, err := withLatecomers(d.tx, audience)
		if err != nil {
			return Sent{}, err
		}
		plan.Audiences = append(plan.Audiences, audiences...)
	}
	if err := d.holdAdvisoriesSince(alert); err != nil {
		return Sent{}, err
	}
	if err := d.requeueOvertakenBy(alert); err != nil {
		return Sent{}, err
	}
	return d.announceEnd(outgoingMessage{alert: alert, kind: Retraction, recipients: plan})
}

// reinstateMessages sends an action and its updates to those who had yet to get them when a false action replaced it.
// The retraction repeats only its directive, and not what the danger is or where.
func (d *decision) reinstateMessages(id ID) error {
	messages, err := messagesOf(d.tx, id)
	for i := 0; i < len(messages) && err == nil; i++ {
		err = d.Outbox.Reinstate(d.tx, messages[i])
	}
	return err
}

// end releases or retracts a whole alert, and sends nothing.
func (d *decision) end(alert Alert, state State) error {
	situation, err := situationSince(d.tx, d.Site.Zones, d.now, alert.IssuedAt)
	switch {
	case err != nil:
		return err
	case alert.Advisory():
		d.change = inforce.Change{Before: situation, After: situation}
		if err := d.stopMessages(alert.ID, stopCauses[state], false); err != nil {
			return err
		}
		return d.markEnded(alert.ID, state, 0)
	case state == Retracted:
		d.change = situation.Retract(inforce.ID(alert.ID))
	default:
		d.change = situation.Release(inforce.ID(alert.ID), nil)
	}
	return d.apply(d.change, alert.ID)
}

// holdAdvisoriesSince deals with advisories that were decided while a false action had taken a Lockdown's place. No director
// approved them for the Lockdown that is now back, so the gate must hold them.
func (d *decision) holdAdvisoriesSince(retracted Alert) error {
	type queued struct {
		Message outbox.MessageID
		Plan    recipientPlan
	}
	for _, action := range d.change.Reinstated() {
		if before, _ := d.change.Before.Action(action.ID); action.Drill || !action.Chain.Silent() || before.State == Active {
			continue
		}
		messages, err := db.All[queued](d.tx, `
			SELECT message_id, plan FROM alert_messages
			WHERE alert_id IN (SELECT id FROM alerts WHERE state = ? AND advisory = 1) AND sent_at >= ?`, Active, retracted.IssuedAt)
		for i := 0; i < len(messages) && err == nil; i++ {
			m := messages[i]
			m.Plan.HeldFor = append(m.Plan.HeldFor, action.ID)
			err = d.tx.Exec(`UPDATE alert_messages SET plan = ? WHERE message_id = ?`, m.Plan, m.Message)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// requeueOvertakenBy gives another turn to what was canceled in favor of an action that has turned out
// to be false. Otherwise somebody who missed an All Clear for its sake would never get one.
func (d *decision) requeueOvertakenBy(retracted Alert) error {
	if retracted.Advisory() {
		return nil
	}
	earlier, err := db.All[outbox.MessageID](d.tx, `
		SELECT message_id FROM alert_messages
		WHERE kind <> ? AND alert_id <> ? AND (sent_at > ? OR alert_id IN (SELECT id FROM alerts WHERE state = ? AND advisory = 0))`,
		Repeat, retracted.ID, d.now.Add(-endingLifetime), Active)
	for i := 0; i < len(earlier) && err == nil; i++ {
		err = d.Outbox.RequeueOvertaken(d.tx, earlier[i], retracted.IssuedAt)
	}
	return err
}

func (d *decision) announceEnd(m outgoingMessage) (sent Sent, err error) {
	alert, after := m.alert, d.change.After
	words := endingWords{d.Site, alert, m.kind, m.recipients, after}
	standing := after.LiveAt(m.recipients.Zones)
	if alert.Drill {
		standing = slices.DeleteFunc(after.InForce(), func(a inforce.Action) bool {
			return !a.Drill || !after.ShareSite(a.Held(), m.recipients.Zones)
		})
	}
	m.recipients.ListsStillInForce = len(standing) > 0 && !alert.Drill
	if m.message, err = d.Site.render(d.tx, alert, words.forEverybody(standing), FreeText{}); err != nil {
		return sent, err
	}
	// Any channel may be needed for those who had it, since an update can add one.
	usable := channels.Without(channels.Kinds(), func(c notify.Kind) bool {
		return !d.Outbox.CanQueue(c) || channels.ReachesPlaces(c) && !slices.Contains(d.endingChannels(alert), c)
	})
	m.versions, m.speakers = versionsOn(m.message, usable), d.speakersIn(m.recipients.Zones)

	// A Lockdown at one of an alert's sites leaves the message with no call, which people at the others are still owed.
	calls := channels.Without(usable, func(c notify.Kind) bool {
		return !channels.Rings(c) || slices.ContainsFunc(m.versions, func(v outbox.Version) bool { return v.Channel == c })
	})
	if m.recipients.ListsStillInForce && len(calls) > 0 {
		alone, err := d.Site.render(d.tx, alert, words.forEverybody(nil), FreeText{})
		if err != nil {
			return sent, err
		}
		m.versions = append(m.versions, versionsOn(alone, calls)...)
	}
	sent, err = d.enqueue(m)
	sent.Warnings = d.suspensionWarnings(d.endingChannels(alert))
	return sent, err
}

// messagesOf returns the messages of each alert in turn, its original first.
func messagesOf(r db.Reader, alerts ...ID) (all []outbox.MessageID, err error) {
	for _, id := range alerts {
		messages, err := db.All[outbox.MessageID](r, `
			SELECT message_id FROM alert_messages WHERE alert_id = ? AND kind <> ? ORDER BY message_id`, id, Repeat)
		if err != nil {
			return nil, err
		}
		all = append(all, messages...)
	}
	return all, nil
}

// lineage returns an alert and those that it took over from, newest first.
func lineage(r db.Reader, id ID) ([]ID, error) {
	return db.All[ID](r, `
		WITH RECURSIVE line (id, drill) AS (
		    SELECT id, drill FROM alerts WHERE id = ?
		    UNION
		    SELECT alerts.id, alerts.drill FROM alerts JOIN line ON alerts.replaced_by = line.id AND alerts.drill = line.drill
		)
		SELECT id FROM line ORDER BY id DESC`, id)
}
