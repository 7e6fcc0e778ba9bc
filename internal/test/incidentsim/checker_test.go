package incidentsim

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// A rule is one of the things that are checked, by its number in docs/simulation.md. Shrinking keeps to the same one.
type rule string

const (
	ruleDecision    rule = "rules 1-4: a request goes or is held as the rules say"
	ruleInForce     rule = "rules 1-2: the right action is in force in each zone"
	ruleEndsDrill   rule = "rule 1: a live alert says that it ends a drill"
	ruleAudience    rule = "rule 1: a message goes only to its audience"
	ruleAlarm       rule = "rules 3 and 6: dispatch is alarmed"
	ruleNamesLock   rule = "rule 4: every message names the Lockdown"
	ruleStayAway    rule = "rule 4: those outside a Lockdown are told to stay away"
	ruleLockFirst   rule = "rule 4: members hear of their Lockdown first"
	ruleSpeakers    rule = "rule 4: speakers keep to the Lockdown"
	ruleAdvisory    rule = "rule 4: an advisory waits for the director"
	ruleQuiet       rule = "rule 4: no call, drill or reminder reaches people who may be hiding"
	ruleStillTrue   rule = "rule 5: nothing is sent that is no longer true"
	ruleNotLost     rule = "rules 5-6: nothing that is still true is lost"
	ruleLastMessage rule = "rule 5: the last message agrees with the current instruction"
	ruleLastIsTrue  rule = "rule 5: nobody is left under an action that is over"
	rulePause       rule = "rule 6: the queue waits after a long stop, and only then"
	ruleOrder       rule = "rule 7: the more urgent goes first"
	ruleShares      rule = "rule 7: the allowance is shared"
	ruleNoError     rule = "the services do not fail"
)

// rulesOfDecision are broken by a step itself, whatever was sent before it.
var rulesOfDecision = []rule{ruleDecision, ruleInForce, ruleAlarm}

type violation struct {
	rule   rule
	detail string
	// to is the recipient that was wronged, if it was only one.
	to *recipient
}

// A note is a step that wrote a message with a label.
type note struct {
	step int
	// action is set for an order or an update.
	action *action
	// zones and byDirector are set for an advisory.
	zones      []zone
	byDirector bool
}

// The checker holds the model beside what was really received, and collects the differences.
type checker struct {
	*model
	roster     []person
	recipients []*recipient
	notes      map[label]note
	// sent has every attempt since sending last settled, in order.
	sent       []*receipt
	violations []violation

	// lastEvent is the last step that was not just sending. lastRequeue is the last that may have queued an old message anew.
	lastEvent, lastRequeue int
	// endingQueuedAt is when the first release or retraction since sending last settled was made.
	endingQueuedAt time.Time
}

func newChecker(now time.Time) *checker {
	c := &checker{model: newModel(now), notes: make(map[label]note)}
	for _, p := range people {
		if !p.late {
			c.enroll(p)
		}
	}
	for _, z := range speakerZones {
		at := address{notify.PA, z.id()}
		c.recipients = append(c.recipients, &recipient{address: at, name: "the speaker", zones: []zone{z}, sites: sitesOf([]zone{z})})
	}
	return c
}

func (c *checker) fail(broken rule, format string, args ...any) {
	c.violations = append(c.violations, violation{rule: broken, detail: fmt.Sprintf(format, args...)})
}

func (c *checker) failRecipient(broken rule, to *recipient, format string, args ...any) {
	c.violations = append(c.violations, violation{broken, fmt.Sprintf("%v %s", to, fmt.Sprintf(format, args...)), to})
}

func (c *checker) failMessage(broken rule, got *receipt, format string, args ...any) {
	c.failRecipient(broken, got.to, "got %q: %s", got.text, fmt.Sprintf(format, args...))
}

// expect compares what happened to a request with what the rules say.
func (c *checker) expect(want verdict, went bool, why string) {
	switch {
	case want == mustGo && !went:
		c.fail(ruleDecision, "it should have gone, but: %s", why)
	case want == mustNotGo && went:
		c.fail(ruleDecision, "it should not have gone")
	}
}

// checkInForce compares the program's own view with the model's.
func (c *checker) checkInForce(actual map[zone]label) {
	for _, z := range zones {
		var want label
		if a := c.in(z); a != nil {
			want = a.label
		}
		if actual[z] != want {
			c.fail(ruleInForce, "%s should have #%d in force, but has #%d (#0 is nothing)", z, want, actual[z])
			return
		}
	}
}

// identify works out from a message's words which action it is about, and fills in the places that a speaker leaves out.
func (c *checker) identify(got *receipt) {
	got.statements = slices.Clone(got.statements)
	for i, s := range got.statements {
		if s.form == standing {
			continue
		}
		if got.action = c.notes[got.label].action; s.ends() {
			got.action = c.endingOf(got, s).action
		}
		if len(s.places) == 0 {
			got.statements[i].places = got.to.zones
		}
	}
}

// endingOf returns the latest release or retraction that a statement could be announcing.
func (c *checker) endingOf(got *receipt, s statement) ending {
	places := s.places
	if len(places) == 0 {
		places = got.to.zones
	}
	for _, e := range slices.Backward(c.endings) {
		fits := !slices.ContainsFunc(places, func(z zone) bool {
			return !z.within(e.action.named...) || !e.retraction && !slices.Contains(e.zones, z)
		})
		if fits && e.retraction == (s.form == retraction) && e.action.has(s.term) && e.action.drill == got.drill {
			return e
		}
	}
	return ending{}
}

// attempted notes a message's place in the order of sending, whether or not it arrives.
func (c *checker) attempted(got *receipt) {
	got.step = c.step
	c.identify(got)
	got.place = c.placeOf(got)
	c.sent = append(c.sent, got)
}

// received checks a message against what is in force at this moment.
func (c *checker) received(got *receipt) {
	c.checkAudience(got)
	c.checkStillTrue(got)
	c.checkLockdown(got)
	c.checkNotPaused(got)
	c.keep(got)
}

// finishedPlaying checks a page that began before the latest decisions. It cannot be reworded, only cut short.
func (c *checker) finishedPlaying(got *receipt) {
	c.checkSubjectIsTrue(got)
	c.checkLockedSpeaker(got)
	excused := got.to.excused // a Lockdown that was released meanwhile is still never announced
	c.keep(got)
	got.to.excused = excused
}

func (c *checker) keep(got *receipt) {
	got.to.inbox = append(got.to.inbox, got)
	if len(got.statements) > 0 {
		got.to.excused = false
	}
}

// lost takes back a message that the provider accepted and then dropped.
func (c *checker) lost(got *receipt) {
	got.to.inbox = slices.DeleteFunc(got.to.inbox, func(other *receipt) bool { return other == got })
}

// afterStep brings what each recipient is owed up to date.
func (c *checker) afterStep() {
	for _, r := range c.recipients {
		r.owed = slices.DeleteFunc(r.owed, func(d debt) bool { return !c.stillOwed(r, d) })
		if r.optedOut || r.channel == notify.Voice && c.hushed(r.sites) {
			r.excused, r.owed = true, nil
		}
		// A Lockdown that reaches other sites rings no phone there either, so it cannot correct an earlier call.
		concerns := func(a *action) bool { return a.locks() && (c.inAudience(r, a) || r.wasToldOf(c.zonesOf(a))) }
		if r.channel == notify.Voice && slices.ContainsFunc(c.actionsIn(zones), concerns) {
			r.excused = true
		}
	}
	c.excuseExpired()
}

// settled checks what is left once nothing more will be sent.
func (c *checker) settled() {
	for _, r := range c.recipients {
		c.checkNothingLost(r)
		c.checkLastMessage(r)
	}
	c.checkOrder()
	c.sent, c.endingQueuedAt = nil, time.Time{}
}
