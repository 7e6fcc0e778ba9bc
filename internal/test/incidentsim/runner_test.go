package incidentsim

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// handlers carry out each verb, on the system and on the model.
var handlers = map[verb]func(*runner, step){
	issues: (*runner).issue, drills: (*runner).issue, updates: (*runner).update,
	releases: (*runner).release, retracts: (*runner).retract,
	advises: (*runner).advise, approves: (*runner).approve, callsOut: (*runner).callOut, schedules: (*runner).schedule,
	stops: (*runner).text, starts: (*runner).text, visits: (*runner).visit, moves: (*runner).move,
	send: (*runner).send, fail: (*runner).send, lose: (*runner).report, bounce: (*runner).report, speak: (*runner).speak,
	wait: (*runner).wait, restart: (*runner).restart, resumes: (*runner).resolve, discards: (*runner).resolve,
	settle: (*runner).settle,
}

// A runner plays one story.
type runner struct {
	*system
	check *checker
	// issued holds the actions that went, and held the drafts and offers that wait for somebody.
	issued map[label]issuedAction
	held   map[label]heldRequest
	// timers is set once a callout or a scheduled drill has timers to fire.
	timers bool
	sender senderState
	result result
}

type issuedAction struct {
	*action
	id alerts.ID
}

// A result is what came of a story.
type result struct {
	// violations are those of the first step that had any.
	violations []violation
	transcript []line
	// outcomes counts what happened, so that a test can tell that the stories are not all refused or skipped.
	outcomes map[string]int
}

// A line of a transcript is a step, its answer, or a message to somebody.
type line struct {
	to   *recipient
	text string
}

func (r result) broke(which rule) bool {
	return len(r.violations) > 0 && r.violations[0].rule == which
}

// String tells the story. If somebody was wronged, it leaves out the messages to everybody else.
func (r result) String() string {
	var lines []string
	var first violation
	if len(r.violations) > 0 {
		first = r.violations[0]
	}
	for _, l := range r.transcript {
		if l.to == nil {
			lines = append(lines, l.text)
		} else if first.to == l.to || first.to == nil && !slices.Contains(rulesOfDecision, first.rule) {
			lines = append(lines, fmt.Sprintf("    %v %s", l.to, l.text))
		}
	}
	if first.rule != "" {
		lines = append(lines, "BROKEN "+string(first.rule), "    "+first.detail)
	}
	return strings.Join(lines, "\n")
}

// play runs a story on a new database, up to the first step that breaks a rule.
func (f *fixture) play(ctx context.Context, steps story) result {
	s, err := f.open(ctx)
	if err != nil {
		return result{violations: []violation{{rule: ruleNoError, detail: err.Error()}}}
	}
	r := &runner{
		system: s, check: newChecker(startTime), result: result{outcomes: make(map[string]int)},
		issued: make(map[label]issuedAction), held: make(map[label]heldRequest),
	}
	for _, next := range append(slices.Clone(steps), step{verb: settle}) {
		if r.take(next); len(r.check.violations) > 0 {
			break
		}
	}
	r.must(s.close())
	r.result.violations = r.check.violations
	return r.result
}

func (r *runner) take(s step) {
	r.check.step++
	r.result.transcript = append(r.result.transcript, line{text: s.String()})
	sending := slices.Contains([]verb{send, fail, speak, settle}, s.verb)
	if !sending {
		r.advance(time.Second)
		r.check.lastEvent = r.check.step
	}
	handlers[s.verb](r, s)
	if !sending {
		r.must(r.runWorkers())
		r.cutPagesShort()
	}
	r.check.afterStep()
	if r.errorLog.Len() > 0 {
		r.check.fail(ruleNoError, "%s", r.errorLog.String())
	}
}

func (r *runner) advance(d time.Duration) {
	r.clock.Advance(d)
	r.check.now = r.clock.Now()
}

func (r *runner) must(err error) {
	if err != nil {
		r.check.fail(ruleNoError, "%v", err)
	}
}

func (r *runner) log(format string, args ...any) {
	r.result.transcript = append(r.result.transcript, line{text: "    " + fmt.Sprintf(format, args...)})
}

// logMessage notes what became of a message, and counts it.
func (r *runner) logMessage(outcome string, a attempt) {
	r.result.transcript = append(r.result.transcript, line{a.to, outcome + ": " + a.text})
	r.count(outcome)
}

func (r *runner) count(outcome string) { r.result.outcomes[outcome]++ }

// decided checks the answer to a request, and reports whether it went.
func (r *runner) decided(s step, want verdict, refusal error) bool {
	if refusal == nil {
		r.check.expect(want, true, "")
		r.count(string(s.verb))
		return true
	}
	if usererr.ReasonOf(refusal) == 0 {
		r.must(refusal)
	}
	r.log("not sent: %v", refusal)
	r.check.expect(want, false, refusal.Error())
	r.count("refused")
	return false
}

func (r *runner) compareInForce() {
	active, err := alerts.InForce(r.db)
	r.must(err)
	actual := make(map[zone]label)
	for _, issued := range r.issued {
		if i := slices.IndexFunc(active, func(a alerts.Alert) bool { return a.ID == issued.id }); i >= 0 {
			for _, z := range zonesWhere(func(z zone) bool { return slices.Contains(active[i].ActiveZones, z.id()) }) {
				actual[z] = issued.label
			}
		}
	}
	r.check.checkInForce(actual)
}
