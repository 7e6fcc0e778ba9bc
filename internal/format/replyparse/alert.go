// Package replyparse classifies text replies to alerts and EOC callouts, in English or Spanish. It keeps no state, and
// reads only the first 8 KiB of a text.
package replyparse

import (
	"regexp"
	"slices"
)

// A Meaning is what a reply to an alert says.
type Meaning string

// The meanings.
const (
	Safe    Meaning = "safe"
	Help    Meaning = "help"
	Green   Meaning = "green"
	Red     Meaning = "red"
	Medical Meaning = "medical"
	Stop    Meaning = "stop"
	Start   Meaning = "start"
	// ForCallout marks a stored reply that was routed to the EOC. Alert never returns it.
	ForCallout Meaning = "callout"
	// Unclear means that a person must read the reply.
	Unclear Meaning = "unclear"
)

// NeedsHelp reports whether somebody must act on the reply.
func (m Meaning) NeedsHelp() bool { return m == Help || m == Red || m == Medical }

// Acknowledges reports whether the reply says that all is well.
func (m Meaning) Acknowledges() bool { return m == Safe || m == Green }

// ParseAlertReply classifies a reply to an alert. A false Safe is the worst mistake and a missed Help the next, so one word of
// danger is enough to need help, while Safe and Green need every word to be known and harmless.
func ParseAlertReply(text string) Meaning {
	folded := fold(text)
	switch soleWord(tokenize(folded)) {
	case "stop", "stopall", "unsubscribe", "cancel", "end", "quit", "revoke", "optout":
		return Stop
	case "start", "unstop":
		return Start
	}
	own := drivingAutoReply.ReplaceAllString(stripReaction(folded), unreadable)
	return gatherEvidence(normalizeKeywords(tokenize(own))).meaning()
}

// IsYes reports whether text is the one word YES, which carriers also take as an opt-in. Alert reads it as Safe.
func IsYes(text string) bool {
	return soleWord(tokenize(fold(text))) == "yes"
}

// drivingAutoReply matches the text that a phone adds when it replies for a driver. Its "urgent" and "911" are not
// requests for help.
var drivingAutoReply = regexp.MustCompile(`(if +(this +is|it +is|its)|si +es) +` +
	`(urgente?|an +emergency|una +emergencia)` +
	`[ ,]*(please +)?((reply|responde|responda|envia)[ "“«]+urgente?|(call|dial|llam[ae] +al) +911)`)

// evidence is what has been found in a reply.
type evidence struct {
	found map[category]bool
	// negated is set by "not safe", and dangling by a "not" that ends its clause: "I'm ok, Sam is not".
	negated, dangling bool
}

func gatherEvidence(words []string) evidence {
	e := evidence{found: map[category]bool{}}
	previous, negating := unknown, false
	for len(words) > 0 {
		if isBreak(words[0]) {
			words, negating = words[1:], false
			continue
		}
		current, length := categoryOf(words, previous)
		switch current {
		case negation:
			negating = true
			e.dangling = e.dangling || isDangling(words)
		case safe, green:
			e.negated = e.negated || negating
		default:
			negating = negating && words[0] != question
		}
		e.found[current] = true
		words, previous = words[length:], current
	}
	return e
}

// categoryOf returns the category of the phrase that starts words, and its length.
func categoryOf(words []string, previous category) (category, int) {
	const shortestRoom = 3 // "ok in 5" is a time
	word := words[0]
	current, length := vocabulary.match(words)
	switch {
	case isLetter(word) && previous == place && length <= 1:
		return place, 1 // even "building K"
	case length > 0:
		return current, length
	case isNumber(word) && (previous == place || previous == preposition && len(word) >= shortestRoom):
		return place, 1
	case isLetter(word) && previous == preposition && len(words) > 1 && isNumber(words[1]):
		return place, 1
	default:
		return unknown, 1
	}
}

func isDangling(words []string) bool {
	endsClause := len(words) == 1 || isBreak(words[1])
	return endsClause && slices.Contains([]string{"not", "isnt", "arent", "aint"}, words[0])
}

func (e evidence) meaning() Meaning {
	saysSafe := e.found[safe] || e.found[green]
	switch {
	case e.found[injury]:
		return Medical
	case e.found[red]:
		return Red
	case e.found[danger], e.negated, e.dangling && saysSafe, e.found[denial] && e.found[exception]:
		return Help
	case !saysSafe, e.found[unknown], e.found[negation], e.found[exception]:
		return Unclear
	case e.found[green]:
		return Green
	default:
		return Safe
	}
}
