package incidentsim

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// A generator writes a random story. It keeps a model of its own, so that most follow-ups are about something in force.
type generator struct {
	*rand.Rand
	model   *model
	story   story
	labels  label
	actions []*action
	held    []label
}

// choices are the kinds of step, each with its weight.
var choices = []struct {
	weight int
	write  func(*generator)
}{
	{20, (*generator).issue},
	{6, (*generator).fireTrigger},
	{3, (*generator).drill},
	{7, (*generator).update},
	{10, (*generator).release},
	{6, (*generator).retract},
	{3, (*generator).advise},
	{10, (*generator).approve},
	{3, (*generator).callOutOrSchedule},
	{8, (*generator).changeRoster},
	{14, (*generator).send},
	{6, (*generator).failSends},
	{4, (*generator).wait},
	{3, (*generator).restart},
	{5, func(g *generator) { g.add(step{verb: settle}) }},
}

func generate(seed uint64) story {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), model: newModel(startTime)}
	total := 0
	for _, choice := range choices {
		total += choice.weight
	}
	for length := 6 + g.IntN(14); len(g.story) < length; {
		n := g.IntN(total)
		for _, choice := range choices {
			if n -= choice.weight; n < 0 {
				choice.write(g)
				break
			}
		}
	}
	return g.story
}

func pick[T any](g *generator, from ...T) T { return from[g.IntN(len(from))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) add(s step) {
	g.model.step++
	g.story = append(g.story, s)
}

func (g *generator) nextLabel() label {
	g.labels++
	return g.labels
}

// zone favors one branch of the tree, so that actions overlap.
func (g *generator) zone() zone {
	if g.oneIn(2) {
		return pick[zone](g, "North", "Science", "Science", "Labs")
	}
	return pick(g, zones...)
}

func (g *generator) zones() []zone {
	if first, second := g.zone(), g.zone(); first != second && g.oneIn(4) {
		return []zone{first, second}
	}
	return []zone{g.zone()}
}

func (g *generator) kind() *actionKind {
	if g.oneIn(4) {
		return lockdown
	}
	return pick(g, actionKinds...)
}

// target returns an action to follow up: usually one in force, and nil if there has been none.
func (g *generator) target() *action {
	if inForce := g.model.actionsIn(zones); len(inForce) > 0 && !g.oneIn(6) {
		return pick(g, inForce...)
	}
	if len(g.actions) == 0 {
		return nil
	}
	return pick(g, g.actions...)
}

func (g *generator) addAction(s step, listed *action) {
	s.label = g.nextLabel()
	g.add(s)
	if a := newAction(s); g.model.judge(s.actor, a, listed) != mustNotGo {
		g.model.issue(a, listed)
		g.actions = append(g.actions, a)
	} else if s.actor == pio || s.actor == machine {
		g.held = append(g.held, s.label)
	}
}

func (g *generator) issue() {
	s := step{actor: pick(g, dispatch, dispatch, dispatch, director, director, pio), verb: issues, kind: g.kind(), zones: g.zones()}
	if s.actor == pio {
		s.kind = pick(g, secure, hazmat)
	}
	if g.oneIn(8) {
		s.reach = pick(g, members, wholeSite, everyone)
	}
	if g.oneIn(10) {
		s.channels = pick(g, []notify.Kind{notify.SMS}, []notify.Kind{notify.SMS, notify.PA}, []notify.Kind{notify.Email, notify.PA})
	}
	var listed *action
	inside := g.model.actionsIn(zonesWhere(func(z zone) bool { return parents[z].within(s.zones...) }))
	if len(inside) > 0 && g.oneIn(4) {
		listed = pick(g, inside...)
		s.target = listed.label
	}
	g.addAction(s, listed)
}

func (g *generator) fireTrigger() {
	s := step{actor: machine, verb: issues, kind: pick(g, machineKinds...), zones: []zone{g.zone()}}
	if i := slices.IndexFunc(g.story, func(s step) bool { return s.actor == machine }); i >= 0 && g.oneIn(2) {
		s = g.story[i]
	}
	g.addAction(s, nil)
}

func (g *generator) drill() {
	g.addAction(step{actor: dispatch, verb: drills, kind: g.kind(), zones: g.zones(), reach: pick(g, "", "", everyone)}, nil)
}

func (g *generator) update() {
	if a := g.target(); a != nil {
		g.add(step{label: g.nextLabel(), actor: pick(g, dispatch, director), verb: updates, target: a.label})
	}
}

func (g *generator) release() {
	a := g.target()
	if a == nil {
		return
	}
	by := pick(g, director, director, director, director, director, dispatch, dispatch, pio)
	s := step{actor: by, verb: releases, target: a.label}
	if held := g.model.zonesOf(a); len(held) > 1 && g.oneIn(2) {
		s.zones = []zone{pick(g, held...)}
	}
	g.add(s)
	if g.model.judgeRelease(s.actor, a, s.zones) == mustGo {
		g.model.release(a, s.zones)
	}
}

func (g *generator) retract() {
	if a := g.target(); a != nil {
		g.add(step{actor: pick(g, dispatch, director, pio), verb: retracts, target: a.label})
		g.model.retract(a)
	}
}

func (g *generator) advise() {
	s := step{label: g.nextLabel(), actor: pick(g, pio, pio, dispatch, director), verb: advises, zones: g.zones()}
	g.add(s)
	if g.model.locked(sitesOf(s.zones)) {
		g.held = append(g.held, s.label)
	}
}

func (g *generator) approve() {
	if len(g.held) > 0 {
		g.add(step{actor: director, verb: approves, target: g.held[len(g.held)-1]})
		g.held = g.held[:len(g.held)-1]
	}
}

func (g *generator) callOutOrSchedule() {
	if g.oneIn(2) {
		g.add(step{label: g.nextLabel(), actor: dispatch, verb: callsOut})
	} else {
		g.add(step{actor: dispatch, verb: schedules, zones: []zone{g.zone()}})
	}
}

func (g *generator) changeRoster() {
	stopped := slices.IndexFunc(g.story, func(s step) bool { return s.verb == stops })
	switch n := g.IntN(5); {
	case n < 2 && stopped >= 0:
		g.add(step{person: g.story[stopped].person, verb: starts})
	case n == 0:
		g.add(step{person: pick(g, "ana", "ben", "dee", "hal", "kim"), verb: stops})
	case n == 1:
		g.add(step{person: "visitor", verb: visits, zones: []zone{g.zone()}})
	default:
		g.add(step{person: pick(g, "pat", "pat", "quin", "ana", "dee", "ivy", "lee", "oli"), verb: moves, zones: g.zones()})
	}
}

func (g *generator) send() {
	if g.oneIn(6) {
		g.add(step{verb: speak})
		return
	}
	on := pick(g, channels, channels[:1], channels[:1], []notify.Kind{pick(g, channels...)})
	g.add(step{verb: send, count: pick(g, 1, 2, 3, 5, 12), channels: on})
}

func (g *generator) failSends() {
	s := step{verb: pick(g, fail, fail, lose, lose, bounce), count: 1 + g.IntN(6)}
	if s.verb == fail {
		s.channels = []notify.Kind{pick(g, notify.SMS, pick(g, channels...))}
	}
	g.add(s)
}

func (g *generator) wait() {
	duration := pick(g, 30*time.Second, 30*time.Second, 3*time.Minute, 12*time.Minute, 35*time.Minute, 3*time.Hour)
	g.add(step{verb: wait, duration: duration})
}

func (g *generator) restart() {
	s := step{verb: restart, count: g.IntN(3), duration: pick(g, 10*time.Second, 20*time.Minute, 45*time.Minute, 5*time.Hour)}
	g.add(s)
	if s.duration > longStop && g.oneIn(2) {
		g.send()
		g.add(step{actor: dispatch, verb: pick(g, resumes, resumes, discards)})
	}
}
