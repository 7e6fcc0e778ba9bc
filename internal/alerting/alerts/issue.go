package alerts

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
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
	if err := d.checkShown(p, req); err != nil {
		return Sent{}, err
	}
	if err := p.restrictions.Check(d.by); err != nil {
		return Sent{}, err
	}
	if err := req.requireOverride(usererr.Invalid, p.limitViolations); err != nil {
		return Sent{}, err
	}
	if err := req.requireOverride(usererr.Conflict, d.quietHoursObjections(req.Drill)); err != nil {
		return Sent{}, err
	}
	sent, err := d.issue(p, req.Override)
	if err == nil && req.Automatic {
		err = d.alarmOnOverlap(p, sent.Alert)
	}
	return sent, err
}

func (d *decision) issue(p proposal, override string) (Sent, error) {
	alert := p.alert
	if err := d.insert(&alert); err != nil {
		return Sent{}, err
	}
	if err := d.apply(p.change, alert.ID); err != nil {
		return Sent{}, err
	}
	for _, drill := range p.change.EndsDrills {
		if err := d.announceDrillEnded(ID(drill.ID), drill.Held(), alert); err != nil {
			return Sent{}, err
		}
	}
	recipients, err := d.originalRecipients(alert, p.change)
	if err != nil {
		return Sent{}, err
	}
	sent, err := d.enqueue(outgoingMessage{
		alert:      alert,
		kind:       Original,
		message:    p.message,
		versions:   versionsOn(p.message, alert.Channels),
		recipients: recipients,
		speakers:   d.speakersIn(alert.affectedZones()),
		override:   override,
		guardians:  p.guardians,
		replaces:   replacedChain(p),
	})
	sent.Warnings = p.warnings
	return sent, err
}

// originalRecipients is an alert's audience, and then anybody else who would be left with an
// action that it replaces: those who have moved away since, and those whom another message told of it.
func (d *decision) originalRecipients(alert Alert, change inforce.Change) (recipientPlan, error) {
	plan := recipientPlan{Audiences: []directory.Audience{alert.Audience}, Zones: alert.affectedZones()}
	for _, action := range change.Replaces {
		if !overlap(action.Named, alert.ActiveZones) {
			continue
		}
		// The replaced action may never have reached somebody who had the one before it.
		ids, err := lineage(d.tx, ID(action.ID))
		if err != nil {
			return plan, err
		}
		for _, id := range ids {
			older, err := Load(d.tx, id)
			if err != nil {
				return plan, err
			}
			if change.After.ShareSite(older.Zones, alert.Zones) {
				plan.addThoseToldOf(older, alert, change.After)
			}
		}
	}
	return plan, nil
}

func (p *recipientPlan) addThoseToldOf(older, alert Alert, situation *inforce.Situation) {
	p.Reminded, p.Replaced = append(p.Reminded, older.ID), append(p.Replaced, older.ID)
	if alert.Audience.Reach != protocols.Everyone {
		p.OtherSites = append(p.OtherSites, situation.OtherSites(older.Zones, alert.Zones)...)
	}
	if !slices.ContainsFunc(p.Audiences, func(a directory.Audience) bool { return a.Roster == older.Audience.Roster }) {
		former := alert.Audience
		former.Roster = older.Audience.Roster
		p.Audiences = append(p.Audiences, former)
	}
}

// alarmOnOverlap tells dispatch that a machine's action has met a different one, since no person saw a preview.
func (d *decision) alarmOnOverlap(p proposal, id ID) error {
	var effects []string
	for _, inner := range p.change.Keeps {
		effects = append(effects, fmt.Sprintf("It left %s in force.", d.Site.describe(p.change.Before, inner)))
	}
	for _, older := range p.change.Replaces {
		if !older.Chain.Same(p.alert.Chain) && !older.Chain.OnlyHold() {
			effects = append(effects, fmt.Sprintf("It replaced %s.", d.Site.describe(p.change.Before, older)))
		}
	}
	if len(effects) == 0 {
		return nil
	}
	text := fmt.Sprintf("%s sent %s at %s automatically (alert %d). %s Check that each place has the right instruction.",
		d.by.Name, p.alert.Chain.Final().Title(), strings.Join(p.alert.Places, ", "), id, strings.Join(effects, " "))
	return d.Alarms.Raise(d.tx, alarms.Topic("overlap/"+id.Subject()), text, p.alert.Drill)
}

// announceDrillEnded tells those who had a drill that a live alert has stopped it. The
// gate drops this for everybody who gets the live alert, which says so itself.
func (d *decision) announceDrillEnded(id ID, zones []string, live Alert) error {
	drill, err := Load(d.tx, id)
	if err != nil {
		return err
	}
	if live.Chain.Silent() {
		drill.Channels = channels.Without(drill.Channels, channels.Rings)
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
		recipients: recipientPlan{Prior: messages, Zones: zones, After: live.ID - 1},
		speakers:   d.speakersIn(zones),
	})
	return err
}
