package incidentsim

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/notify"
)

// These checks are made on each message, at the moment that it is sent.

func (c *checker) checkAudience(got *receipt) {
	r, a := got.to, got.action
	if r.optedOut {
		c.failMessage(ruleAudience, got, "they have texted STOP")
	}
	s, found := got.subject()
	if !found || s.form != order || a == nil {
		return
	}
	if a.endedDrill && !strings.Contains(got.text, "NOT a drill") {
		c.failMessage(ruleEndsDrill, got, "it ended a drill")
	}
	// Somebody at another site hears of it only if they were told of an action that it may have replaced.
	concerned := slices.ContainsFunc(r.sites, a.atSite) || r.moved || a.reach == everyone || r.wasToldOf(sitesOf(a.named))
	if r.speaker() && !r.inAny(a.named) || !concerned {
		c.failMessage(ruleAudience, got, "it is for %v", a.named)
	}
}

func (c *checker) checkStillTrue(got *receipt) {
	c.checkSubjectIsTrue(got)
	c.checkEndingKeepsToTheirSite(got)
	from, own := c.instruction(got.to)
	if s, _ := got.subject(); s.ends() && own && slices.ContainsFunc(from, s.covers) && !c.agrees(got, from) {
		c.failMessage(ruleStillTrue, got, "it does not say that their instruction is #%d", c.in(from[0]).label)
	}
	for _, s := range got.statements {
		for _, z := range s.places {
			if s.form == standing && !c.in(z).has(s.term) {
				c.failMessage(ruleStillTrue, got, "there is no %s in %s", s.term, z)
			}
		}
	}
}

func (c *checker) checkSubjectIsTrue(got *receipt) {
	s, found := got.subject()
	switch a := got.action; {
	case !found:
	case a == nil:
		c.failMessage(ruleStillTrue, got, "nobody decided that")
	case s.ends():
		c.checkEndingIsTrue(got, s)
	default:
		c.checkOrderIsTrue(got, s)
	}
}

// lineage returns an action and the later ones that issued it again.
func (a *action) lineage() []*action {
	all := []*action{a}
	for _, later := range a.reissuedAs {
		all = append(all, later.lineage()...)
	}
	return all
}

func (c *checker) checkOrderIsTrue(got *receipt, s statement) {
	r, current := got.to, []*action{got.action}
	if s.form == update {
		current = got.action.lineage()
	}
	isMember := slices.ContainsFunc(current, func(a *action) bool { return c.isMember(r, a) })
	if !slices.ContainsFunc(current, c.inForce) || r.speaker() && !isMember {
		c.failMessage(ruleStillTrue, got, "#%d is not in force there", got.action.label)
		return
	}
	// The words take in the recipient's zone, but something else is in force there.
	from, own := c.instruction(r)
	if own && !isMember && slices.ContainsFunc(from, s.covers) && !c.agrees(got, from) {
		c.failMessage(ruleStillTrue, got, "their instruction is #%d", c.in(from[0]).label)
	}
}

// checkEndingIsTrue refuses an All Clear or "False alarm" for a place where something has been ordered since.
func (c *checker) checkEndingIsTrue(got *receipt, s statement) {
	e, r := c.endingOf(got, s), got.to
	overtaken := func(z zone) bool {
		a := c.in(z)
		return a.live() && a.step > e.step && a.kind.severity >= e.action.kind.severity && c.reaches(r, a) && s.covers(z)
	}
	allOvertaken := func(some []zone) bool {
		return len(some) > 0 && !slices.ContainsFunc(some, func(z zone) bool { return !overtaken(z) })
	}
	if e.action.live() && (allOvertaken(s.places) || allOvertaken(r.zones)) {
		c.failMessage(ruleStillTrue, got, "a new action has been issued there since")
	}
}

// agrees reports whether a message gives the action in force in one of some zones.
func (c *checker) agrees(got *receipt, from []zone) bool {
	return slices.ContainsFunc(from, func(z zone) bool { return got.says(c.in(z), z) })
}

// checkLockdown is rule 4.
func (c *checker) checkLockdown(got *receipt) {
	r := got.to
	c.checkQuiet(got)
	if s, _ := got.subject(); s.form == release && s.term == "Lockdown" && (r.speaker() || r.channel == notify.Voice) {
		c.failMessage(ruleSpeakers, got, "a Lockdown's release is never spoken")
	}
	if !c.locked(r.sites) {
		return
	}
	c.checkAdvisory(got)
	c.checkLockedSpeaker(got)
	hiding, toName := c.locked(r.zones), r.sites
	if hiding && r.speaker() {
		toName = r.zones
	}
	for _, z := range toName {
		if c.in(z).locks() && !got.says(c.in(z), z) {
			c.failMessage(ruleNamesLock, got, "there is a Lockdown in %s", z)
			return
		}
	}
	if hiding && !c.beginsWithOwnLockdown(got) {
		c.failMessage(ruleLockFirst, got, "they are in a Lockdown")
	}
	c.checkStayAway(got, hiding)
}

// checkStayAway requires the warning in every email, whatever it is about. Somebody who is hiding must never get it.
func (c *checker) checkStayAway(got *receipt, hiding bool) {
	told := strings.Contains(got.text, "stay away")
	lockedBuilding := func(z zone) bool {
		return z != z.site() && slices.Contains(got.to.sites, z.site()) && c.in(z).locks() && !c.in(z.site()).locks()
	}
	switch {
	case hiding && told:
		c.failMessage(ruleStayAway, got, "they are hiding")
	case !hiding && !told && got.to.channel == notify.Email && slices.ContainsFunc(zones, lockedBuilding):
		c.failMessage(ruleStayAway, got, "they are outside the Lockdown")
	}
}

// checkEndingKeepsToTheirSite refuses an ending that brings news of another site's action, or somebody else's directive.
func (c *checker) checkEndingKeepsToTheirSite(got *receipt) {
	r := got.to
	ending, _ := got.subject()
	if !ending.ends() || got.drill {
		return
	}
	atTheirSite := func(z zone) bool { return slices.Contains(r.sites, z.site()) }
	for _, s := range got.statements {
		if s.form == standing && slices.ContainsFunc(ending.places, atTheirSite) && !slices.ContainsFunc(s.places, atTheirSite) {
			c.failMessage(ruleAudience, got, "the %s is at another site", s.term)
		}
	}
	if strings.Contains(got.text, "Locks, Lights") && !c.locked(r.zones) {
		c.failMessage(ruleStillTrue, got, "they are not in a Lockdown")
	}
	if ending.form == release && ending.term == "Lockdown" && strings.Contains(got.text, "Lock outside doors") {
		c.failMessage(ruleStillTrue, got, "they must wait for responders")
	}
}

func (c *checker) beginsWithOwnLockdown(got *receipt) bool {
	if len(got.statements) == 0 {
		return false
	}
	first := got.statements[0]
	before := strings.TrimSpace(got.text[:first.at])
	own := slices.ContainsFunc(got.to.zones, func(z zone) bool { return c.in(z).locks() && first.covers(z) })
	return own && first.term == "Lockdown" && !first.ends() && (before == "" || before == "Sim College:")
}

func (c *checker) checkLockedSpeaker(got *receipt) {
	r := got.to
	if !r.speaker() || !c.locked(r.zones) {
		return
	}
	s, found := got.subject()
	switch {
	case found && !s.covers(r.zones[0]), got.advisory && !r.inAny(c.notes[got.label].zones):
		c.failMessage(ruleSpeakers, got, "it is about another zone")
	case !c.agrees(got, r.zones):
		c.failMessage(ruleSpeakers, got, "its zone is in a Lockdown")
	}
}

func (c *checker) checkQuiet(got *receipt) {
	r := got.to
	if !c.hushed(r.sites) {
		return
	}
	if got.reminder || got.drill && !got.drillStopped {
		c.failMessage(ruleQuiet, got, "people at the site may be hiding")
	}
	since, _ := c.quietSince(r.sites)
	s, _ := got.subject()
	newAction := got.action.live() && got.action.step >= since && !s.ends()
	if r.channel == notify.Voice && (c.locked(r.sites) || !newAction) {
		c.failMessage(ruleQuiet, got, "the phone rang while people at the site may be hiding")
	}
}

// checkAdvisory allows one that a director sent knowing of a Lockdown, or that was sent since for another site.
func (c *checker) checkAdvisory(got *receipt) {
	if !got.advisory {
		return
	}
	advisory := c.notes[got.label]
	allowed := slices.ContainsFunc(c.actionsIn(got.to.sites), func(a *action) bool {
		elsewhere := !slices.Contains(c.actionsIn(sitesOf(advisory.zones)), a)
		return a.locks() && a.step < advisory.step && (advisory.byDirector || elsewhere)
	})
	if !allowed {
		c.failMessage(ruleAdvisory, got, "no director has approved it since the Lockdown began")
	}
}
