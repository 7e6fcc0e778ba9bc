package replyrouter

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// These are the answers that carriers require. Each takes the site's name, and some take its contact.
var (
	optedOut = localizedText{
		"%[1]s alerts: You are unsubscribed and will get no more texts, even in an emergency. Reply START to get them again.",
		"Alertas de %[1]s: Se dio de baja. No le enviaremos mensajes, ni en una emergencia. Responda START para recibirlos.",
	}
	optedIn = localizedText{
		"%[1]s alerts: You are subscribed. Frequency varies. Msg & data rates may apply. Reply HELP for help, STOP to end.",
		"Alertas de %[1]s: Suscrito. Frecuencia variable. Puede haber cargos. Responda HELP para ayuda, STOP para cancelar.",
	}
	notOnRoster = "%[1]s alerts: This number is not on our list, so it gets no alerts. To be added: %[2]s"
	programHelp = localizedText{
		"%[1]s alerts. Help: %[2]s Msg & data rates may apply. Reply STOP to end.",
		"Alertas de %[1]s. Ayuda: %[2]s Puede haber cargos. Responda STOP para cancelar.",
	}
	call911 = localizedText{"In an emergency, call 911.", "En una emergencia, llame al 911."}
)

// A keywordText is an incoming text, with what is known of its sender.
type keywordText struct {
	in      notify.Reply
	reply   replies.Reply
	people  []contacts.Person
	matches []replies.AlertMatch
	// optedInByYes is set if the text is a YES from a number that had opted out.
	optedInByYes bool
}

// keywordAnswer returns the answer to STOP, START or HELP if the provider gives none, or "". These answers are
// never rate limited, since carriers test them and no phone sends a bare keyword by itself.
func (i *Router) keywordAnswer(r db.Reader, t keywordText) (string, error) {
	if t.in.AnsweredByProvider {
		return "", nil
	}
	var person contacts.Person
	if len(t.people) > 0 {
		person = t.people[0]
	}
	fill := func(format string) string {
		settings := i.EOC.Config
		return fmt.Sprintf(format, settings.Name, cmp.Or(settings.HelpContact(), settings.PublicURL, "ask "+settings.Name))
	}
	starts := t.reply.Meaning == replyparse.Start || t.optedInByYes
	switch word := strings.ToUpper(strings.TrimSpace(t.in.Text)); {
	case t.reply.Meaning == replyparse.Stop:
		return fill(optedOut.forLanguage(person.Language)), nil
	case starts && len(t.reply.ContactIDs) == 0:
		return fill(notOnRoster), nil
	case starts:
		return fill(optedIn.forLanguage(person.Language)), nil
	case word != "HELP" && word != "INFO":
		return "", nil
	}
	// Somebody who texts HELP during a Lockdown may be hiding, and our answer would make their phone sound.
	if situation, err := alerts.Situation(r, i.EOC.Config.Tree, t.reply.At); err != nil || !situation.MayRing(person.Zones) {
		return "", err
	}
	first := call911
	if t.reply.Meaning.NeedsHelp() && len(t.matches) > 0 {
		first = helpReply(t.matches)
	}
	return first.forLanguage(person.Language) + " " + fill(programHelp.forLanguage(person.Language)), nil
}
