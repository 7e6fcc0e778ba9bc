package replyrouter

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

func (i *Router) handleText(tx *db.Tx, in notify.Reply, reply *replies.Reply) ([]replies.AlertMatch, error) {
	reply.Meaning = replyparse.ParseAlertReply(in.Text)
	roster, err := directory.Current(tx)
	if err != nil {
		return nil, err
	}
	people, err := roster.WithPhone(tx, in.From)
	if err != nil {
		return nil, err
	}
	for _, person := range people {
		reply.ContactIDs = append(reply.ContactIDs, person.ID)
	}
	reply.ContactIDs = append(reply.ContactIDs, i.EOC.PartnersWith(in.From)...)
	wasOut, err := directory.OptedOut(tx, in.From)
	if err != nil {
		return nil, err
	}
	if err := recordConsent(tx, in, reply); err != nil {
		return nil, err
	}
	if i.Join != nil && reply.Meaning == replyparse.Unclear {
		if joined, err := i.Join(tx, in); err != nil || joined {
			reply.Meaning = replies.Joined
			return nil, err
		}
	}
	callout, err := i.EOC.HandleText(tx, reply.ContactIDs, in.Text)
	if err != nil {
		return nil, err
	}
	if callout.Handled {
		reply.Meaning, reply.Answer = replyparse.ForCallout, callout.Answer
		return nil, nil
	}
	matches, err := alerts.MatchReply(tx, reply.At, alerts.Respondent{Number: in.From}, reply.Meaning)
	if err != nil {
		return nil, err
	}
	text := keywordText{in, *reply, people, matches, wasOut && replyparse.IsYes(in.Text)}
	if reply.Answer, err = i.keywordAnswer(tx, text); err != nil || reply.Answer != "" {
		return matches, err
	}
	reply.Answer, err = i.autoReply(tx, *reply, people, matches, callout.Answer)
	return matches, err
}

// recordConsent records STOP and START. YES opts a number back in too, as it does at the carrier.
func recordConsent(tx *db.Tx, in notify.Reply, reply *replies.Reply) error {
	wasOut, err := directory.OptedOut(tx, in.From)
	if err != nil {
		return err
	}
	out := in.OptOut || reply.Meaning == replyparse.Stop
	back := reply.Meaning == replyparse.Start || wasOut && (in.OptIn || replyparse.IsYes(in.Text))
	if !out && !back {
		return nil
	}
	if out && !reply.Meaning.NeedsHelp() {
		reply.Meaning = replyparse.Stop
	}
	consent := directory.Consent{Number: in.From, OptedOut: out, At: reply.At, Source: "text", SentTo: in.To}
	return directory.RecordConsent(tx, consent)
}
