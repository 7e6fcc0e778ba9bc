package templates

import (
	"fmt"
	"strings"
)

// The 27/9/3 rule. "About 9 seconds" is over only above 10.
const (
	maxWords   = 27
	maxSeconds = 10.0
	maxPoints  = 3
)

// A Measure is a message's size under the 27/9/3 rule.
type Measure struct {
	Words int
	// Seconds is how long it takes to say at 180 words a minute, estimated to a tenth.
	Seconds float64
	// Points counts each action with its directive, the place, and each further sentence.
	Points int
}

// Excesses returns one sentence for each limit that the message exceeds, with the fix. It is empty if there is none.
func (m Measure) Excesses() []string {
	var excesses []string
	if m.Words > maxWords {
		excesses = append(excesses, fmt.Sprintf(
			"The message has %d words and the limit is %d: cut %d.", m.Words, maxWords, m.Words-maxWords))
	}
	if m.Seconds > maxSeconds {
		excesses = append(excesses, fmt.Sprintf(
			"The message takes %.1f seconds to say and the limit is %.0f: cut words, numbers or web addresses.",
			m.Seconds, maxSeconds))
	}
	if m.Points > maxPoints {
		excesses = append(excesses, fmt.Sprintf(
			"The message makes %d points and the limit is %d: keep what matters most, and send the rest as an update.",
			m.Points, maxPoints))
	}
	return excesses
}

// MeasureText measures any English text. It knows SRP's directives by their
// words, and does not count a leading drill label or "This is NOT a drill."
func MeasureText(text string) Measure {
	var counted []string
	for i, sentence := range sentences(clean(text)) {
		isLabel := i == 0 && sentence == "DRILL."
		if !isLabel && comparisonKey(sentence) != "this is not a drill" {
			counted = append(counted, sentence)
		}
	}
	return measure(join(counted...), countPoints(counted))
}

func measure(text string, points int) Measure {
	m := Measure{Seconds: spokenSeconds(text), Points: points}
	for word := range strings.FieldsSeq(text) {
		if hasWord(word) {
			m.Words++
		}
	}
	return m
}

// directives gives, for each term, how the sentences of its directive begin. A strategy can begin with anything.
var directives = map[string][]string{
	"hold":     {"in your room or area", "clear the halls"},
	"secure":   {"get inside", "lock outside doors"},
	"lockdown": {"locks, lights, out of sight"},
	"evacuate": {"to "},
	"shelter":  {"for ", ""},
}

var releaseDirective = []string{"all clear", "stay until responders open"}

func countPoints(sentences []string) int {
	points := 0
	var expected []string // the rest of the last action's directive
	for _, sentence := range sentences {
		words := comparisonKey(sentence)
		if len(expected) > 0 && strings.HasPrefix(words, expected[0]) {
			expected = expected[1:]
			continue
		}
		points++
		if directive, isTerm := directives[words]; isTerm {
			expected = directive
		} else if strings.HasSuffix(words, " is released") {
			expected = releaseDirective
			if strings.Contains(words, ": ") {
				points++ // the place, which comes before the colon
			}
		}
	}
	return points
}
