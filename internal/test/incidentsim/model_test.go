package incidentsim

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// quietPeriod is how long responders are given to open rooms after a Lockdown.
const quietPeriod = 30 * time.Minute

// An action is one alert that orders something.
type action struct {
	label    label
	kind     *actionKind
	drill    bool
	named    []zone
	reach    reach
	channels []notify.Kind
	// step is the number of the step that issued it.
	step int
	// released lists the zones that it may never have again.
	released []zone
	// reissuedAs lists the later actions of the same kind that replaced it somewhere.
	reissuedAs []*action
	endedDrill bool
}

func newAction(s step) *action {
	a := &action{label: s.label, kind: s.kind, drill: s.verb == drills, named: s.zones, reach: s.reach, channels: s.channels}
	if a.kind == hold {
		a.reach = cmp.Or(a.reach, members)
	}
	a.reach = cmp.Or(a.reach, wholeSite)
	if len(a.channels) == 0 {
		a.channels = channels
	}
	a.silence()
	return a
}

func (a *action) live() bool           { return a != nil && !a.drill }
func (a *action) locks() bool          { return a.live() && a.kind == lockdown }
func (a *action) has(term string) bool { return a != nil && slices.Contains(a.kind.terms, term) }
func (a *action) atSite(site zone) bool {
	return slices.ContainsFunc(a.named, func(z zone) bool { return z.site() == site })
}

// outranks reports whether a replaces b in a zone inside those that it names.
func (a *action) outranks(b *action) bool {
	return a.kind == b.kind || a.kind.severity > b.kind.severity
}

// An ending is a release or a retraction.
type ending struct {
	action     *action
	step       int
	retraction bool
	// zones are those in which the action was in force until then.
	zones []zone
}

// A quietSpell follows a Lockdown that was released or replaced.
type quietSpell struct {
	lockdown *action
	site     zone
	step     int
	until    time.Time
}

// The model is what is in force, by rules 1 to 4. It knows nothing of queues or wording.
type model struct {
	now  time.Time
	step int
	// stacks has, for each zone, the actions that a retraction would bring back, and last the one in force.
	stacks  map[zone][]*action
	endings []ending
	quiet   []quietSpell
}

func newModel(now time.Time) *model { return &model{now: now, stacks: make(map[zone][]*action)} }

// in returns the action in force in a zone, or nil.
func (m *model) in(z zone) *action {
	if stack := m.stacks[z]; len(stack) > 0 {
		return stack[len(stack)-1]
	}
	return nil
}

func (m *model) zonesOf(a *action) []zone {
	return zonesWhere(func(z zone) bool { return m.in(z) == a })
}

func (m *model) inForce(a *action) bool { return a != nil && len(m.zonesOf(a)) > 0 }

// actionsIn returns the actions in force in some zones.
func (m *model) actionsIn(some []zone) (found []*action) {
	for _, z := range some {
		if a := m.in(z); a != nil && !slices.Contains(found, a) {
			found = append(found, a)
		}
	}
	return found
}

// sitesOf returns every zone at the sites of some zones.
func sitesOf(some []zone) []zone {
	return zonesWhere(func(z zone) bool { return slices.ContainsFunc(some, func(s zone) bool { return s.site() == z.site() }) })
}

func (m *model) locked(some []zone) bool {
	return slices.ContainsFunc(m.actionsIn(some), (*action).locks)
}

// quietSince returns the step that began the latest quiet period that is still running in any of some zones.
func (m *model) quietSince(some []zone) (step int, quiet bool) {
	for _, spell := range m.quiet {
		if m.now.Before(spell.until) && slices.Contains(some, spell.site) {
			step, quiet = spell.step, true
		}
	}
	return step, quiet
}

// hushed reports whether people at some sites may be hiding.
func (m *model) hushed(sites []zone) bool {
	_, quiet := m.quietSince(sites)
	return quiet || m.locked(sites)
}

// wouldTake returns the zones in which a new action would be in force (rule 1). listed is an inner action to end on purpose.
func (m *model) wouldTake(a, listed *action) []zone {
	return zonesWhere(func(z zone) bool {
		old := m.in(z)
		switch {
		case !z.within(a.named...):
			return false
		case old == nil, old.drill && a.live(), old == listed, a.outranks(old):
			return true
		}
		return slices.ContainsFunc(a.named, func(named zone) bool { return m.holdsByWayOf(old, z, named) })
	})
}

// holdsByWayOf reports whether an action is in force in z only because it is in force in the outer zone.
func (m *model) holdsByWayOf(a *action, z, outer zone) bool {
	for ; z != outer; z = parents[z] {
		if z == "" || slices.Contains(a.named, z) {
			return false
		}
	}
	return m.in(outer) == a
}

func (m *model) issue(a, listed *action) {
	a.step = m.step
	taken := m.wouldTake(a, listed)
	for _, old := range m.actionsIn(sitesOf(a.named)) {
		if old.drill && a.live() {
			a.endedDrill = true
			m.remove(old)
		}
	}
	for _, old := range m.actionsIn(taken) {
		a.inherit(old, taken)
	}
	for _, z := range taken {
		if a.live() { // a drill that it uncovered is over too
			m.stacks[z] = slices.DeleteFunc(m.stacks[z], func(old *action) bool { return old.drill })
		}
		m.beginQuiet(z)
		m.stacks[z] = append(m.stacks[z], a)
	}
}

// inherit makes an action go at least as far as one that it replaces. The reach carries over
// only with a zone that the old one named, since otherwise that is still true for everybody outside.
func (a *action) inherit(old *action, taken []zone) {
	if old.kind == a.kind {
		old.reissuedAs = append(old.reissuedAs, a)
	}
	widths := []reach{members, wholeSite, everyone}
	takesNamed := slices.ContainsFunc(old.named, func(z zone) bool { return slices.Contains(taken, z) })
	if takesNamed && slices.Index(widths, old.reach) > slices.Index(widths, a.reach) {
		a.reach = old.reach
	}
	a.channels = slices.Concat(a.channels, old.channels)
	a.silence()
}

// silence keeps a Lockdown off the phones, even at other sites.
func (a *action) silence() {
	if a.kind == lockdown {
		a.channels = slices.DeleteFunc(slices.Clone(a.channels), func(c notify.Kind) bool { return c == notify.Voice })
	}
}

func (m *model) beginQuiet(z zone) {
	if old := m.in(z); old.locks() {
		m.quiet = append(m.quiet, quietSpell{old, z.site(), m.step, m.now.Add(quietPeriod)})
	}
}

// remove ends an action everywhere, along with whatever it had replaced.
func (m *model) remove(a *action) {
	for z, stack := range m.stacks {
		m.stacks[z] = stack[slices.Index(stack, a)+1:]
	}
}

// release ends an action in some zones and those inside them, or everywhere (rule 2).
func (m *model) release(a *action, some []zone) {
	freed := zonesWhere(func(z zone) bool { return m.in(z) == a && (len(some) == 0 || z.within(some...)) })
	m.endings = append(m.endings, ending{action: a, step: m.step, zones: freed})
	for _, z := range zones {
		if len(some) > 0 && !z.within(some...) {
			continue
		}
		held := m.in(z) == a
		if held {
			m.beginQuiet(z)
		}
		a.released = append(a.released, z)
		around, at := m.around(z), slices.Index(m.stacks[z], a)
		for _, replaced := range m.stacks[z][:max(at, 0)] {
			if held && replaced != around && slices.Contains(replaced.named, z) {
				replaced.released = append(replaced.released, z)
			}
		}
		if m.stacks[z] = m.stacks[z][at+1:]; held && around != nil {
			m.stacks[z] = []*action{around}
		}
	}
}

// around returns the nearest action in force outside a zone that has not been released in it.
func (m *model) around(z zone) *action {
	for outer := parents[z]; outer != ""; outer = parents[outer] {
		if a := m.in(outer); a != nil && !slices.Contains(a.released, z) {
			return a
		}
	}
	return nil
}

// retract takes back a false alert. What it replaced is in force again, unless a later action around it would have replaced that.
func (m *model) retract(a *action) {
	m.endings = append(m.endings, ending{action: a, step: m.step, retraction: true, zones: m.zonesOf(a)})
	m.quiet = slices.DeleteFunc(m.quiet, func(spell quietSpell) bool { return spell.lockdown == a })
	for _, z := range zones {
		held := m.in(z) == a
		m.stacks[z] = slices.DeleteFunc(m.stacks[z], func(other *action) bool { return other == a })
		back, around := m.in(z), m.around(z)
		if !held && back != nil || around == nil || around == back {
			continue
		}
		if back == nil || around.step > back.step && (around.outranks(back) || !slices.Contains(back.named, z)) {
			m.stacks[z] = append(m.stacks[z], around)
		}
	}
}

// A verdict is what the rules say about a request.
type verdict int

const (
	mayGo verdict = iota // the rules leave it open
	mustGo
	mustNotGo
)

// judge says whether an action may be issued with no second person.
func (m *model) judge(by actor, a, listed *action) verdict {
	site, replaced := sitesOf(a.named), m.actionsIn(m.wouldTake(a, listed))
	replaces := func(test func(*action) bool) bool {
		return slices.ContainsFunc(replaced, func(old *action) bool { return (old.live() || a.drill) && test(old) })
	}
	switch {
	case a.kind == hold && replaces(func(old *action) bool { return old.kind != hold }):
		return mustNotGo
	case a.drill && (replaces((*action).live) || m.hushed(site)):
		return mustNotGo
	case a.drill && slices.ContainsFunc(m.actionsIn(site), (*action).live):
		return mayGo
	case by == pio && replaces((*action).live):
		return mustNotGo
	case by == machine && a.kind == lockdown:
		return mustGo
	case by == machine && (m.locked(site) || replaces(func(old *action) bool { return old.kind != a.kind && old.kind != hold })):
		return mustNotGo
	case listed != nil && !slices.Contains(replaced, listed), a.drill && a.reach == everyone:
		return mayGo
	default:
		return mustGo
	}
}

func (m *model) judgeRelease(by actor, a *action, some []zone) verdict {
	switch {
	case by != director && (by != dispatch || a.live() && a.kind != hold):
		return mustNotGo
	case !m.inForce(a), slices.ContainsFunc(some, func(z zone) bool { return m.in(z) != a }):
		return mayGo
	default:
		return mustGo
	}
}
