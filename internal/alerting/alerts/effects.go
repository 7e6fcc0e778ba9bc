package alerts

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// maxReplace bounds a request's list of inner alerts.
const maxReplace = 1000

// An Outcome is what is in force in a zone, and those inside it that have no Outcome of their own, before and after a decision.
type Outcome struct {
	Zone, Place   string
	Before, After ActionInForce
}

// An ActionInForce names an action for staff. The zero value is none. An action that is only proposed has no Alert.
type ActionInForce struct {
	Alert  ID
	Action protocols.Action
	Drill  bool
	// LiveLockdown is set if people are hiding because of it.
	LiveLockdown bool
}

// An InnerAlert is an action that is in force inside the zones of a proposed one, and that the rules would leave standing.
type InnerAlert struct {
	ActionInForce
	// Zones is where listing it in Replace would end it, and Places names the outermost of those.
	Zones, Places []string
	// Replaced is set if the request lists it, to end it on purpose.
	Replaced bool
}

// Restrictions is what about a proposal calls for more authority than sending it usually would.
type Restrictions struct {
	// Replaces names a live action that it would replace.
	Replaces string
	// Lockdown names a live Lockdown at a site that an advisory would reach.
	Lockdown string
}

// Check refuses a sender who must leave the proposal to the director.
func (r Restrictions) Check(by auth.Actor) error {
	switch {
	case r.Replaces != "" && by.May(auth.IssueAction.AtOwnSite()) != nil:
		return usererr.Forbidden.Errorf(
			"this would replace %s, which the %s role may not do: ask dispatch, or submit it for the director's approval",
			r.Replaces, by.Role)
	case r.Lockdown != "" && by.May(auth.Approve.AtOwnSite()) != nil:
		return usererr.Forbidden.Errorf(
			"people may be hiding because of %s, so an advisory needs the director: submit it for approval", r.Lockdown)
	default:
		return nil
	}
}

// findEffects asks the rules what a proposal would do to the actions in force.
func (s *Service) findEffects(r db.Reader, p *proposal, req Request) error {
	situation, err := Situation(r, s.Site.Zones, s.Clock.Now())
	if err != nil {
		return err
	}
	p.change = inforce.Change{Before: situation, After: situation}
	if p.alert.Advisory() {
		return s.findAdvisoryEffects(p, req)
	}
	last, err := db.LastID(r, "alerts")
	if err != nil {
		return err
	}
	asked := inforce.Proposal{Action: p.alert.action(), Automatic: req.Automatic && !req.accepted}
	asked.ID = inforce.ID(last + 1)
	byRules, _ := situation.Issue(asked)
	if asked.Replace, err = s.innerAlertsToEnd(r, p.alert, req.Replace); err != nil {
		return err
	}
	var conflict *inforce.Conflict
	p.change, conflict = situation.Issue(asked)
	p.conflict = s.refusal(situation, conflict)
	p.alert.ActiveZones = p.change.Zones

	for _, inner := range byRules.Keeps {
		zones := slices.DeleteFunc(s.Site.Zones.Within(p.alert.Zones...), func(zone string) bool {
			holder, _ := byRules.After.In(zone)
			return holder.ID != inner.ID
		})
		places, replaced := s.Site.placeNames(situation.Outermost(zones)), slices.Contains(asked.Replace, inner.ID)
		p.inner = append(p.inner, InnerAlert{actionInForce(inner), zones, places, replaced})
	}
	s.describeEffects(p)
	s.warnOfDestinations(p)
	return nil
}

// warnOfDestinations asks the sender to check that no evacuation leads into a Lockdown. A destination is free text,
// so only a person can tell.
func (s *Service) warnOfDestinations(p *proposal) {
	after := p.change.After
	if p.conflict != nil || p.alert.Drill || len(after.Lockdowns(p.alert.Zones)) == 0 {
		return
	}
	for _, action := range after.LiveAt(p.alert.Zones) {
		isNew := len(p.change.Zones) > 0 && slices.Contains(action.Held(), p.change.Zones[0])
		for _, step := range action.Chain {
			switch {
			case step.Destination == "" || action.Chain.Silent():
			case isNew:
				p.warnings = append(p.warnings, fmt.Sprintf(
					"There is a Lockdown at this site. Check that the way to %q is safe.", step.Destination))
			case p.alert.Chain.Silent():
				p.warnings = append(p.warnings, fmt.Sprintf(
					"People under %s are going to %q. If that is no longer safe, issue a new Evacuate with another destination.",
					s.Site.describe(after, action), step.Destination))
			}
		}
	}
}

func (s *Service) findAdvisoryEffects(p *proposal, req Request) error {
	if len(req.Replace) > 0 {
		return usererr.Invalid.Errorf("an advisory ends no action: remove replace, or release the action")
	}
	p.restrictions = s.advisoryRestrictions(p.change.Before, p.alert)
	if p.alert.Drill {
		p.conflict = s.refusal(p.change.Before, p.change.Before.DrillConflict(p.alert.Zones))
	}
	return nil
}

func (s *Service) advisoryRestrictions(situation *inforce.Situation, advisory Alert) (r Restrictions) {
	if lockdowns := situation.Lockdowns(accessZones(advisory.Zones, advisory.Audience)); len(lockdowns) > 0 && !advisory.Drill {
		r.Lockdown = s.Site.describe(situation, lockdowns[0])
	}
	return r
}

func (s *Service) refusal(situation *inforce.Situation, conflict *inforce.Conflict) error {
	if conflict == nil {
		return nil
	}
	return usererr.Conflict.Errorf("%v; see %s", conflict.Reason, s.Site.describe(situation, conflict.With))
}

// innerAlertsToEnd checks a request's Replace. One that has ended meanwhile is no error, since that would delay the alert.
func (s *Service) innerAlertsToEnd(r db.Reader, alert Alert, ids []ID) (checked []inforce.ID, err error) {
	if len(ids) > maxReplace {
		return nil, usererr.Invalid.Errorf("replace lists %d alerts: the limit is %d", len(ids), maxReplace)
	}
	inside := s.Site.Zones.Within(alert.Zones...)
	for _, id := range ids {
		inner, err := Load(r, id)
		if usererr.ReasonOf(err) == usererr.NotFound {
			return nil, usererr.Invalid.Errorf("replace lists alert %d, which does not exist: take the id from the preview", id)
		}
		if err != nil {
			return nil, err
		}
		if !overlap(slices.Concat(inner.ActiveZones, inner.ReplacedZones), inside) {
			return nil, usererr.Invalid.Errorf(
				"replace lists alert %d, which is not an action inside %s: remove it, and release that alert if it is over",
				id, strings.Join(alert.Places, ", "))
		}
		checked = append(checked, inforce.ID(id))
	}
	return checked, nil
}

func (s *Service) describeEffects(p *proposal) {
	warn := func(format string, action inforce.Action) {
		p.outcomeWarnings = append(p.outcomeWarnings, fmt.Sprintf(format, s.Site.describe(p.change.Before, action)))
	}
	for _, drill := range p.change.EndsDrills {
		warn("This ends a drill: %s.", drill)
	}
	for _, older := range p.change.Replaces {
		warn("In its own zones, this replaces %s.", older)
		if !older.Drill {
			p.restrictions.Replaces = s.Site.describe(p.change.Before, older)
		}
	}
	for _, inner := range p.change.Keeps {
		warn("This leaves %s in force.", inner)
	}
	p.warnings = append(p.warnings, p.outcomeWarnings...)
}

// reachesNarrowestFirst orders the reaches.
var reachesNarrowestFirst = []protocols.Reach{protocols.Members, protocols.Site, protocols.Everyone}

// widen makes an action go at least wherever those that it replaces went. Otherwise
// somebody's last message would be an instruction that is no longer true.
func (s *Service) widen(p *proposal) {
	alert := &p.alert
	for _, older := range p.change.Replaces {
		name := s.Site.describe(p.change.Before, older)
		wider := slices.Index(reachesNarrowestFirst, older.Reach) > slices.Index(reachesNarrowestFirst, alert.Audience.Reach)
		if wider && overlap(older.Named, alert.ActiveZones) {
			alert.Audience.Reach = older.Reach
			p.warnings = append(p.warnings,
				fmt.Sprintf("This has the reach %q, so that everybody who got %s hears of it.", older.Reach, name))
		}
		for _, channel := range older.Channels {
			usable := s.Outbox.CanQueue(channel) && (!channels.Rings(channel) || !alert.Chain.Silent())
			if usable && !slices.Contains(alert.Channels, channel) {
				alert.Channels = append(alert.Channels, channel)
				p.warnings = append(p.warnings, fmt.Sprintf("This also goes by %s, as %s did.", channel, name))
			}
		}
	}
}

func (s Site) outcomes(change inforce.Change) (outcomes []Outcome) {
	if len(change.Zones) == 0 {
		return nil
	}
	for _, o := range change.Outcomes() {
		after := actionInForce(o.After)
		if _, issued := change.Before.Action(o.After.ID); !issued {
			after.Alert = 0
		}
		outcomes = append(outcomes, Outcome{o.Zone, s.placeNames([]string{o.Zone})[0], actionInForce(o.Before), after})
	}
	return outcomes
}

func actionInForce(a inforce.Action) ActionInForce {
	return ActionInForce{Alert: ID(a.ID), Action: a.Chain.Final(), Drill: a.Drill, LiveLockdown: a.Chain.Silent() && !a.Drill}
}
