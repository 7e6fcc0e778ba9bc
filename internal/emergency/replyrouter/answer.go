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

// repeatAfter keeps us from trading texts for ever with a phone that answers by itself.
const repeatAfter = 10 * time.Minute

// A saying is an answer in English and Spanish. The Spanish is model-written, and keeps to GSM-7.
type saying struct{ english, spanish string }

var (
	helpPassedOn = saying{
		"Your message was passed to dispatch. Call 911 if you can.",
		"Pasamos su mensaje a la central. Llame al 911 si puede.",
	}
	helpInADrill = saying{
		"DRILL. Your message was passed to dispatch. If this is a real emergency, call 911.",
		"DRILL / SIMULACRO. Pasamos su mensaje a la central. Si es una emergencia real, llame al 911.",
	}
	nothingInForce = saying{
		"There is no alert for you right now, and this number is not always watched. In an emergency, call 911.",
		"No hay ninguna alerta para usted y no siempre se leen estos mensajes. En una emergencia, llame al 911.",
	}
)

// answer says as little as it can: an answer uses the carrier's allowance, and
// may make a hidden phone sound. hint is what the EOC would like to say.
func answer(r db.Reader, reply replies.Reply, people []contacts.Person, credits []replies.AlertMatch, hint string) (string, error) {
	credited := len(credits) > 0
	var person contacts.Person // a stranger may be at any site
	if len(people) > 0 {
		person = people[0]
	}
	var words string
	switch {
	case reply.Meaning == replyparse.Stop || reply.Meaning == replyparse.Start:
		return "", nil // the carrier confirms these itself
	case reply.Meaning.NeedsHelp() && credited:
		words = forHelp(credits).in(person.Language)
	case hint != "" && !reply.Meaning.NeedsHelp():
		return unlessTold(r, reply, hint)
	case !credited:
		words = nothingInForce.in(person.Language)
	default:
		return "", nil
	}
	if hushed, err := alerts.UnderLockdown(r, person); err != nil || hushed {
		return "", err
	}
	return unlessTold(r, reply, words)
}

// forHelp keeps a red card in a drill from becoming a call to 911.
func forHelp(credits []replies.AlertMatch) saying {
	if slices.ContainsFunc(credits, func(c replies.AlertMatch) bool { return !c.Drill }) {
		return helpPassedOn
	}
	return helpInADrill
}

func (s saying) in(language string) string {
	if language == "es" {
		return s.spanish
	}
	return s.english
}

func unlessTold(r db.Reader, reply replies.Reply, words string) (string, error) {
	if told, err := replies.Told(r, reply.Address, words, reply.At.Add(-repeatAfter)); err != nil || told {
		return "", err
	}
	return words, nil
}
