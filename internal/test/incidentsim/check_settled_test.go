package incidentsim

import (
	"slices"
	"time"
)

// These checks are made once sending has settled: rules 5 and 6.

// How long a release or retraction may wait for a stalled sender. Rule 6 keeps only the messages of an action in force.
const (
	pageLifetime   = 10 * time.Minute
	endingLifetime = 24 * time.Hour
)

// A debt is a message that a recipient must get, for as long as it stays true for them.
type debt struct {
	form   form
	label  label
	action *action
	step   int
	// member is set if the action was in force in a zone of theirs, and zones is everywhere that it was.
	member bool
	zones  []zone
	// paused is set while it must wait for dispatch after a long stop.
	paused, wasPaused bool
}

// owe notes an order or update for everybody in its audience. Those for whom another action holds in its zones may be left out.
func (c *checker) owe(f form, l label, a *action) {
	c.notes[l] = note{step: c.step, action: a}
	for _, r := range c.recipients {
		member := c.isMember(r, a)
		unspoken := r.speaker() && f == update && a.locks() // an intruder hears the speakers too
		if a.live() && !unspoken && c.reaches(r, a) && (member || !r.inAny(a.named)) {
			r.owed = append(r.owed, debt{form: f, label: l, action: a, step: c.step, member: member, zones: c.zonesOf(a)})
		}
	}
}

// oweRetraction notes a retraction for everybody who has had the false order. Call it before the model retracts.
func (c *checker) oweRetraction(a *action) {
	for _, r := range c.recipients {
		misled := r.has(debt{form: order, label: a.label})
		if a.live() && misled && c.reaches(r, a) && (!r.speaker() || !c.hushed(r.sites)) {
			r.owed = append(r.owed, debt{form: retraction, action: a, step: c.step})
		}
	}
}

func (c *checker) stillOwed(r *recipient, d debt) bool {
	if d.form == retraction {
		return !slices.ContainsFunc(c.actionsIn(sitesOf(d.action.named)), func(a *action) bool {
			return a.step > d.step && a.kind.severity >= d.action.kind.severity
		})
	}
	current := []*action{d.action}
	if d.form == update && !c.hasEnding(d.action) {
		current = d.action.lineage()
	}
	holds := func(z zone) bool { return slices.Contains(current, c.in(z)) }
	if d.member {
		return slices.ContainsFunc(r.zones, func(z zone) bool { return holds(z) && slices.Contains(d.zones, z) })
	}
	return !slices.ContainsFunc(d.zones, func(z zone) bool { return !holds(z) })
}

func (m *model) hasEnding(a *action) bool {
	return slices.ContainsFunc(m.endings, func(e ending) bool { return e.action == a })
}

func (r *recipient) has(d debt) bool { return slices.ContainsFunc(r.inbox, d.paidBy) }

func (d debt) paidBy(got *receipt) bool {
	s, found := got.subject()
	if d.form == retraction {
		return s.form == retraction && d.action.has(s.term) && got.step > d.step
	}
	return found && s.form == d.form && got.label == d.label
}

func (c *checker) checkNothingLost(r *recipient) {
	for _, d := range r.owed {
		switch {
		case r.has(d):
		case d.form == update && (r.retried || d.wasPaused) && c.hasLaterUpdate(r, d):
		case d.form == retraction:
			c.failRecipient(ruleNotLost, r, "was never told that #%d was false", d.action.label)
		default:
			c.failRecipient(ruleNotLost, r, "never got #%d", d.label)
		}
	}
}

// hasLaterUpdate reports whether an update that was held up is too late to send, since old news must not follow new.
func (c *checker) hasLaterUpdate(r *recipient, d debt) bool {
	return slices.ContainsFunc(r.inbox, func(got *receipt) bool {
		s, _ := got.subject()
		return s.form == update && got.action == d.action && c.notes[got.label].step > d.step
	})
}

// lastAboutActions returns the last message that said anything about an action.
// A callout or advisory that says nothing of one leaves it standing.
func (r *recipient) lastAboutActions() *receipt {
	for _, got := range slices.Backward(r.inbox) {
		if len(got.statements) > 0 {
			return got
		}
	}
	return nil
}

func (c *checker) checkLastMessage(r *recipient) {
	if r.excused {
		return
	}
	last := r.lastAboutActions()
	from, _ := c.instruction(r)
	// A sender who narrows the channels chooses to leave some addresses out.
	if len(from) > 0 && !slices.ContainsFunc(from, func(z zone) bool { return !c.reaches(r, c.in(z)) }) {
		switch want := c.in(from[0]).label; {
		case last == nil:
			c.failRecipient(ruleLastMessage, r, "got nothing, but their instruction is #%d", want)
		case !c.agrees(last, from):
			c.failMessage(ruleLastMessage, last, "that was the last message, but their instruction is #%d", want)
		}
		return
	}
	if last == nil {
		return
	}
	for _, s := range last.inForce() {
		over := !slices.ContainsFunc(zones, func(z zone) bool { return s.covers(z) && c.in(z).live() && c.in(z).has(s.term) })
		unspoken := r.speaker() && s.form == standing && !s.covers(r.zones[0]) // a speaker hears only its own zone's endings
		if over && !unspoken {
			c.failMessage(ruleLastIsTrue, last, "that was the last message, but the %s is over", s.term)
		}
	}
}

// noteEnding excuses the speakers of a Lockdown that was just released, since they say nothing of that.
func (c *checker) noteEnding() {
	e := c.endings[len(c.endings)-1]
	if c.endingQueuedAt.IsZero() {
		c.endingQueuedAt = c.now
	}
	for _, r := range c.recipients {
		if r.speaker() && e.action.kind == lockdown && !e.retraction && slices.Contains(e.zones, r.zones[0]) {
			r.excused = true
		}
	}
}

func (c *checker) excuseExpired() {
	if c.endingQueuedAt.IsZero() {
		return
	}
	waited := c.now.Sub(c.endingQueuedAt)
	for _, r := range c.recipients {
		if waited >= endingLifetime || r.speaker() && waited >= pageLifetime {
			_, own := c.instruction(r)
			r.excused = r.excused || !own
			r.owed = slices.DeleteFunc(r.owed, func(d debt) bool { return d.form == retraction })
		}
	}
}

// setPaused marks or unmarks the orders and updates that are still to be sent, and reports whether there are any.
func (c *checker) setPaused(paused bool) (some bool) {
	for _, r := range c.recipients {
		for i, d := range r.owed {
			r.owed[i].paused = paused && d.form != retraction && !r.has(d)
			r.owed[i].wasPaused = d.wasPaused || r.owed[i].paused
			some = some || r.owed[i].paused
		}
	}
	return some
}

func (c *checker) checkNotPaused(got *receipt) {
	if slices.ContainsFunc(got.to.owed, func(d debt) bool { return d.paused && d.paidBy(got) }) {
		c.failMessage(rulePause, got, "it was queued before a long stop, and dispatch has not resumed it")
	}
}

// discarded excuses everybody, since dispatch has chosen to leave messages unsent.
func (c *checker) discarded() {
	for _, r := range c.recipients {
		r.excused, r.owed = true, nil
	}
}
