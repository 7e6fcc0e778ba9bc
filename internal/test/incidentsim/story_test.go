package incidentsim

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// A story is an incident, step by step. It prints in the form that parseStory reads.
type story []step

// A label names a step, as in #3, so that later steps can refer to it. Its message carries it, as in "Ref 3".
type label int

func (l label) marker() string { return fmt.Sprintf("Ref %d", l) }

type actor string

const (
	dispatch actor = "dispatch"
	director actor = "director"
	pio      actor = "pio"
	machine  actor = "machine"
)

type reach string

const (
	members   reach = "members"
	wholeSite reach = "site"
	everyone  reach = "everyone"
)

// A verb is what a step does. The table in runner_test.go carries each one out.
type verb string

const (
	issues    verb = "issues"    // #1 dispatch issues lockdown in Science
	drills    verb = "drills"    // #1 dispatch drills evacuate in Gym reaching everyone
	updates   verb = "updates"   // #2 dispatch updates #1
	releases  verb = "releases"  // director releases #1 in Labs
	retracts  verb = "retracts"  // pio retracts #1
	advises   verb = "advises"   // #1 pio advises in North: the reopening template
	approves  verb = "approves"  // director approves #1: a draft or a machine's offer
	callsOut  verb = "calls-out" // #1 dispatch calls-out
	schedules verb = "schedules" // dispatch schedules in North: a drill, whose reminder is due in 10 minutes

	stops  verb = "stops"  // ben stops: texts STOP
	starts verb = "starts" // ben starts: texts START
	visits verb = "visits" // visitor visits in Science: texts its keyword
	moves  verb = "moves"  // pat moves in Gym: a roster import adds or moves them

	send     verb = "send"     // send 2 on sms: the sender gets through only this many
	fail     verb = "fail"     // fail 2 on sms: the provider defers this many
	lose     verb = "lose"     // lose 2: receipts say that the last texts were dropped, and may be tried again
	bounce   verb = "bounce"   // bounce 2: receipts say that the last texts failed for good
	speak    verb = "speak"    // speak: pages begin, and are still playing during the next decisions
	wait     verb = "wait"     // wait 5m: time passes and nothing is sent
	restart  verb = "restart"  // restart 2 after 45m: a crash with this many texts claimed, of which the first was sent
	resumes  verb = "resumes"  // dispatch resumes: sends what a long stop has paused
	discards verb = "discards" // dispatch discards: drops it
	settle   verb = "settle"   // settle: everything is sent. Every story ends with this.
)

// A step is one line of a story. Its verb says which fields matter.
type step struct {
	label    label
	actor    actor
	person   string
	verb     verb
	kind     *actionKind
	count    int
	zones    []zone
	channels []notify.Kind
	reach    reach
	// target is the step that this one follows up or, for an action, the inner action that it ends on purpose.
	target   label
	duration time.Duration
}

func (s step) String() string {
	var words []string
	add := func(present bool, format string, value any) {
		if present {
			words = append(words, strings.NewReplacer("[", "", "]", "").Replace(fmt.Sprintf(format, value)))
		}
	}
	add(s.label != 0, "#%d", s.label)
	add(s.actor != "", "%s", s.actor)
	add(s.person != "", "%s", s.person)
	add(true, "%s", s.verb)
	if s.kind != nil {
		add(true, "%s", s.kind.name)
	}
	add(s.target != 0 && s.kind == nil, "#%d", s.target)
	add(s.count != 0, "%d", s.count)
	add(len(s.zones) > 0, "in %s", s.zones)
	add(len(s.channels) > 0, "on %s", s.channels)
	add(s.reach != "", "reaching %s", s.reach)
	add(s.target != 0 && s.kind != nil, "replacing #%d", s.target)
	add(s.duration != 0 && s.verb == restart, "%s", "after")
	add(s.duration != 0, "%s", strings.Replace(s.duration.String(), "m0s", "m", 1))
	return strings.Join(words, " ")
}

func (s story) String() string {
	lines := make([]string, len(s))
	for i, step := range s {
		lines[i] = step.String()
	}
	return strings.Join(lines, "; ")
}

// parseStory reads steps that are separated by line breaks or semicolons.
func parseStory(text string) (parsed story, err error) {
	for line := range strings.Lines(strings.ReplaceAll(text, ";", "\n")) {
		var s step
		words := strings.Fields(line)
		for _, word := range words {
			if !s.read(word) {
				return nil, fmt.Errorf("%q is not a word of the step language, in %q", word, line)
			}
		}
		if s.verb != "" {
			parsed = append(parsed, s)
		} else if len(words) > 0 {
			return nil, fmt.Errorf("%q has no verb", line)
		}
	}
	return parsed, nil
}

// read adds one word to the step. No word has two meanings, so their order hardly matters.
func (s *step) read(word string) bool {
	number, notNumber := strconv.Atoi(strings.TrimPrefix(word, "#"))
	duration, notDuration := time.ParseDuration(word)
	kind := slices.IndexFunc(actionKinds, func(k *actionKind) bool { return k.name == word })
	_, isPerson := personNamed(word)
	switch {
	case notNumber == nil && word[0] != '#':
		s.count = number
	case notNumber == nil && s.verb == "":
		s.label = label(number)
	case notNumber == nil:
		s.target = label(number)
	case notDuration == nil:
		s.duration = duration
	case kind >= 0:
		s.kind = actionKinds[kind]
	case isPerson:
		s.person = word
	case handlers[verb(word)] != nil:
		s.verb = verb(word)
	case slices.Contains([]actor{dispatch, director, pio, machine}, actor(word)):
		s.actor = actor(word)
	case slices.Contains([]reach{members, wholeSite, everyone}, reach(word)):
		s.reach = reach(word)
	case slices.Contains(zones, zone(word)):
		s.zones = append(s.zones, zone(word))
	case slices.Contains(channels, notify.Kind(word)):
		s.channels = append(s.channels, notify.Kind(word))
	default:
		return slices.Contains([]string{"in", "on", "reaching", "replacing", "after"}, word)
	}
	return true
}
