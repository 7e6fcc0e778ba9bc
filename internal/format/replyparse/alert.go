// Package replyparse classifies text replies to alerts and EOC callouts, in English or Spanish, with the commonest
// words of some other languages. It keeps no state, and reads only the first 8 KiB of a text.
package replyparse

import "regexp"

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
	words := normalizeKeywords(applyGlossary(tokenize(own)))
	found := gatherEvidence(words, namesIn(text))
	meaning := found.meaning()
	if meaning.NeedsHelp() {
		return meaning
	}
	switch reported := dangerIn(found.undenied); {
	case reported != Unclear:
		return reported
	case found.saysSafe() && (found.excepted || meaning == Unclear) && exceptionPattern.MatchString(statementsOf(found.undenied)):
		return Help
	case isQuestion(words):
		return Unclear
	default:
		return meaning
	}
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
