package replyrouter

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// minRepeatInterval prevents an endless exchange with a phone that replies automatically.
const minRepeatInterval = 10 * time.Minute

// A localizedText is a reply in English and Spanish. The Spanish is model-written, and uses only GSM-7 characters.
type localizedText struct{ english, spanish string }

var (
	helpForwarded = localizedText{
		"Your message was passed to dispatch. Call 911 if you can.",
		"Pasamos su mensaje a la central. Llame al 911 si puede.",
	}
	helpForwardedInDrill = localizedText{
		"DRILL. Your message was passed to dispatch. If this is a real emergency, call 911.",
		"DRILL / SIMULACRO. Pasamos su mensaje a la central. Si es una emergencia real, llame al 911.",
	}
	noActiveAlert = localizedText{
		"There is no alert for you right now, and this number is not always watched. In an emergency, call 911.",
		"No hay ninguna alerta para usted y no siempre se leen estos mensajes. En una emergencia, llame al 911.",
	}
)

// autoReply returns the text to send back, or "". It replies rarely, because a reply uses the carrier's allowance
// and may make a hidden phone sound. hint is the EOC's suggested reply.
func (i *Router) autoReply(
	r db.Reader, reply replies.Reply, people []contacts.Person, matches []replies.AlertMatch, hint string,
) (string, error) {
	matched := len(matches) > 0
	var person contacts.Person // an unknown sender may be at any site
	if len(people) > 0 {
		person = people[0]
	}
	var text string
	switch {
	case reply.Meaning == replyparse.Stop || reply.Meaning == replyparse.Start:
		return "", nil // the carrier has confirmed it, or keywordAnswer would have
	case reply.Meaning.NeedsHelp() && matched:
		text = helpReply(matches).forLanguage(person.Language)
	case hint != "" && !reply.Meaning.NeedsHelp():
		return unlessRecentlySent(r, reply, hint)
	case !matched:
		text = noActiveAlert.forLanguage(person.Language)
	default:
		return "", nil
	}
	if situation, err := alerts.Situation(r, i.EOC.Config.Tree, reply.At); err != nil || !situation.MayRing(person.Zones) {
		return "", err
	}
	return unlessRecentlySent(r, reply, text)
}

// helpReply picks the reply to a request for help. In a drill, it must not prompt a real call to 911.
func helpReply(matches []replies.AlertMatch) localizedText {
	if slices.ContainsFunc(matches, func(c replies.AlertMatch) bool { return !c.Drill }) {
		return helpForwarded
	}
	return helpForwardedInDrill
}

func (s localizedText) forLanguage(language string) string {
	if language == "es" {
		return s.spanish
	}
	return s.english
}

func unlessRecentlySent(r db.Reader, reply replies.Reply, text string) (string, error) {
	if sent, err := replies.AnswerSentSince(r, reply.Address, text, reply.At.Add(-minRepeatInterval)); err != nil || sent {
		return "", err
	}
	return text, nil
}
