package replyrouter

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

var keyRecorded = localizedText{"Thank you. Your answer was recorded.", "Gracias. Registramos su respuesta."}

// handleKeypress acts on a key pressed during a call: 1 is yes or safe, and 2 is no or help.
func (i *Router) handleKeypress(tx *db.Tx, in notify.Reply, reply *replies.Reply) ([]replies.AlertMatch, error) {
	reply.Meaning = replyparse.Unclear
	id, err := outbox.ParseDeliveryID(in.MessageID)
	if err != nil {
		return nil, err
	}
	call, found, err := outbox.Get(tx, id)
	if err != nil || !found {
		return nil, err
	}
	reply.ContactIDs = []string{call.ContactID}
	answer, understood := replyparse.ParseCalloutReply(in.Text)
	if !understood {
		return nil, nil
	}

	source, forCallout, err := eoc.SourceOf(tx, id.Message())
	if err != nil {
		return nil, err
	}
	if forCallout {
		return nil, i.respondToCallout(tx, source, call, answer, reply)
	}
	alert, _, err := alerts.ForMessage(tx, id.Message())
	if err != nil {
		return nil, err
	}
	reply.Meaning = replyparse.Safe
	if answer.Verb == replyparse.Decline {
		reply.Meaning = replyparse.Help
	}
	who := alerts.Respondent{ContactID: call.ContactID, Alert: alert.ID, Address: call.Address}
	matches, err := alerts.MatchReply(tx, reply.At, who, reply.Meaning)
	if reply.Answer = keyRecorded.forLanguage(call.Language); reply.Meaning.NeedsHelp() {
		reply.Answer = helpReply(matches).forLanguage(call.Language)
	}
	return matches, err
}

func (i *Router) respondToCallout(
	tx *db.Tx, from eoc.Source, to outbox.Delivery, answer replyparse.Answer, reply *replies.Reply,
) error {
	outcome, err := i.EOC.Respond(tx, from, to.ContactID, answer)
	reply.Meaning, reply.Answer = replyparse.ForCallout, outcome.Answer
	return err
}
