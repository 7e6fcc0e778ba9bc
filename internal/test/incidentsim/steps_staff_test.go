package incidentsim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
	drillservice "github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// These are the steps that staff and machines take. One that follows up something that never went is skipped.

// A heldRequest is a draft or an offer.
type heldRequest struct {
	step  step
	draft drafts.ID
	offer intake.OfferID
}

func freeText(l label) alerts.FreeText {
	return alerts.FreeText{Detail: l.marker(), Override: "simulation"}
}

func request(s step) alerts.Request {
	req := alerts.Request{Zones: zoneIDs(s.zones), Reach: string(s.reach), Drill: s.verb == drills}
	for _, channel := range s.channels {
		req.Channels = append(req.Channels, string(channel))
	}
	return req
}

func (r *runner) issue(s step) {
	if s.actor == machine {
		r.fireTrigger(s)
		return
	}
	req, listed := request(s), r.issued[s.target]
	if listed.action != nil {
		req.Replace = []alerts.ID{listed.id}
	}
	want := r.check.judge(s.actor, newAction(s), listed.action)
	var sent alerts.Sent
	var err error
	if s.actor == pio {
		req.Template, req.Fills = s.kind.template, []templates.Fill{{Name: "area", Value: s.label.marker()}}
		sent.Alert, err = r.submit(s, req)
	} else {
		req.FreeText = freeText(s.label)
		for _, term := range s.kind.terms {
			req.Chain = append(req.Chain, protocols.Step{Action: protocols.Action(strings.ToLower(term))})
		}
		req.Chain[len(req.Chain)-1].Hazard = s.kind.hazard
		sent, err = r.alerts.Issue(r.ctx, s.actor.caller(), req)
	}
	if r.decided(s, want, err) {
		r.noteIssued(s, sent.Alert)
	}
}

func (r *runner) noteIssued(s step, id alerts.ID) {
	a := newAction(s)
	r.check.issue(a, r.issued[s.target].action)
	r.check.owe(order, s.label, a)
	r.issued[s.label] = issuedAction{a, id}
	r.compareInForce()
}

// submit sends a template. Waiting for the director counts as a refusal.
func (r *runner) submit(s step, req alerts.Request) (alerts.ID, error) {
	draft, err := r.drafts.Submit(r.ctx, s.actor.caller(), drafts.Submission{Request: req})
	if err == nil && draft.Alert == 0 {
		r.held[s.label] = heldRequest{step: s, draft: draft.ID}
		err = usererr.Conflict.Errorf("it waits for the director: %s", draft.Why)
	}
	return draft.Alert, err
}

// fireTrigger is rule 3.
func (r *runner) fireTrigger(s step) {
	trigger, err := r.triggers.Authenticate(r.ctx, s.kind.name, triggerSecret+s.kind.name)
	if r.must(err); err != nil {
		return
	}
	alarmBefore, err := r.lastAlarm()
	r.must(err)
	arrival, err := trigger.Fire(r.ctx, triggers.Message{Text: fmt.Sprintf("at %s, %s", s.zones[0], s.label.marker())})
	r.must(err)
	r.log("%s: %s", arrival.Outcome, arrival.Explanation)
	r.count("machine " + string(arrival.Outcome))

	want := r.check.judge(machine, newAction(s), nil)
	if arrival.Outcome == intake.Joined {
		joinsOffer := arrival.Alert == 0 && s.kind != lockdown
		if now := r.check.in(s.zones[0]); !joinsOffer && (!now.live() || now.kind != s.kind) {
			r.check.fail(ruleDecision, "it was taken for a repeat, but no %s is in force in %s", s.kind.name, s.zones[0])
		}
		return
	}
	r.check.expect(want, arrival.Outcome == intake.Sent, arrival.Explanation)
	needsAlarm := arrival.Outcome != intake.Sent
	if needsAlarm {
		r.held[s.label] = heldRequest{step: s, offer: arrival.Offer}
	} else {
		r.noteIssued(s, arrival.Alert)
		inside := r.check.actionsIn(zonesWhere(func(z zone) bool { return z.within(s.zones...) }))
		needsAlarm = slices.ContainsFunc(inside, func(a *action) bool { return a.kind != s.kind })
	}
	alarmAfter, err := r.lastAlarm()
	if r.must(err); needsAlarm && alarmAfter <= alarmBefore {
		r.check.fail(ruleAlarm, "no alarm was raised")
	}
}

func (r *runner) update(s step) {
	target, found := r.issued[s.target]
	if !found {
		return
	}
	want := mayGo
	if r.check.inForce(target.action) && s.actor != pio {
		want = mustGo
	}
	_, err := r.alerts.Update(r.ctx, s.actor.caller(), alerts.UpdateRequest{Alert: target.id, FreeText: freeText(s.label)})
	if r.decided(s, want, err) {
		r.check.owe(update, s.label, target.action)
	}
}

func (r *runner) release(s step) {
	target, found := r.issued[s.target]
	if !found {
		return
	}
	_, err := r.alerts.Release(r.ctx, s.actor.caller(), target.id, zoneIDs(s.zones)...)
	if r.decided(s, r.check.judgeRelease(s.actor, target.action, s.zones), err) {
		r.check.release(target.action, s.zones)
		r.noteEnded()
	}
}

func (r *runner) retract(s step) {
	target, found := r.issued[s.target]
	if !found {
		return
	}
	want := mayGo
	if r.check.inForce(target.action) {
		want = mustGo
	}
	if _, err := r.alerts.Retract(r.ctx, s.actor.caller(), target.id); r.decided(s, want, err) {
		r.check.oweRetraction(target.action)
		r.check.retract(target.action)
		r.noteEnded()
	}
}

func (r *runner) noteEnded() {
	r.check.noteEnding()
	r.check.lastRequeue = r.check.step
	r.compareInForce()
}

func (r *runner) advise(s step) {
	want := mustGo
	if s.actor != director && r.check.locked(sitesOf(s.zones)) {
		want = mustNotGo
	}
	req := request(s)
	req.Template, req.Fills = "reopening", []templates.Fill{{Name: "when", Value: "with " + s.label.marker()}}
	if _, err := r.submit(s, req); r.decided(s, want, err) {
		r.check.notes[s.label] = note{step: r.check.step, zones: s.zones, byDirector: s.actor == director}
	}
}

// approve may be refused, since drafts and offers lapse.
func (r *runner) approve(s step) {
	held, found := r.held[s.target]
	if !found {
		return
	}
	delete(r.held, s.target)
	want := mayGo
	if held.step.kind != nil && r.check.judge(director, newAction(held.step), r.issued[held.step.target].action) == mustNotGo {
		want = mustNotGo
	}
	id, err := r.sendHeld(s.actor, held)
	switch {
	case !r.decided(s, want, err):
	case held.step.kind != nil:
		r.noteIssued(held.step, id)
	default:
		r.check.notes[s.target] = note{step: r.check.step, zones: held.step.zones, byDirector: true}
	}
}

func (r *runner) sendHeld(by actor, held heldRequest) (alerts.ID, error) {
	if held.draft == 0 {
		sent, err := r.intake.Accept(r.ctx, by.caller().Actor, held.offer)
		return sent.Alert, err
	}
	draft, err := r.drafts.Get(held.draft)
	if err != nil {
		return 0, err
	}
	if draft.Review == nil {
		return 0, usererr.Conflict.Errorf("%v", draft.Warnings)
	}
	draft, err = r.drafts.Approve(r.ctx, by.caller(), held.draft, draft.Review.Digest)
	return draft.Alert, err
}

func (r *runner) callOut(s step) {
	_, err := r.eoc.Start(r.ctx, s.actor.caller(), eoc.CalloutRequest{Level: "full", Reason: s.label.marker()})
	r.timers = r.decided(s, mustGo, err) || r.timers
}

func (r *runner) schedule(s step) {
	at := r.clock.Now().Add(4*time.Hour + 10*time.Minute)
	_, err := r.drills.Plan(r.ctx, s.actor.caller(), drillservice.DrillPlan{
		About:        drillservice.About{Kind: "fire", Zones: zoneIDs(s.zones), Announced: true},
		Arrangements: drillservice.Arrangements{Reminders: []protocols.Lead{"4h"}},
		At:           drillservice.MomentOf(at),
	})
	r.timers = r.decided(s, mayGo, err) || r.timers
}
