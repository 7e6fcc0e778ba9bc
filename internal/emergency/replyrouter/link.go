package replyrouter

import (
	"context"
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
)

// A ButtonPress is a button pressed on the page behind a delivery's link, with any note typed beside it.
type ButtonPress struct {
	Delivery outbox.Delivery
	Meaning  replyparse.Meaning
	Note     string
}

// AnswerAlert stores a button press on an alert's page, and returns the meaning that was recorded.
func (i *Router) AnswerAlert(ctx context.Context, alert alerts.ID, press ButtonPress) (replyparse.Meaning, error) {
	press.Meaning = withNote(press.Meaning, press.Note)
	reply := i.linkReply(press.Delivery, strings.TrimSpace(strings.ToUpper(string(press.Meaning))+" "+press.Note))
	reply.Meaning = press.Meaning
	_, err := i.store(ctx, reply, func(tx *db.Tx, reply *replies.Reply) ([]replies.AlertMatch, error) {
		who := alerts.Respondent{ContactID: press.Delivery.ContactID, Alert: alert, Address: press.Delivery.Address}
		return alerts.MatchReply(tx, reply.At, who, reply.Meaning)
	})
	return press.Meaning, err
}

// AnswerCallout stores a press on a callout's page, and returns what to say back.
func (i *Router) AnswerCallout(
	ctx context.Context, from eoc.Source, to outbox.Delivery, answer replyparse.Answer,
) (string, error) {
	reply := i.linkReply(to, strings.ToUpper(string(answer.Verb)))
	reply.ProviderID = "" // no deduplication: checking in, out and in again must all count
	return i.store(ctx, reply, func(tx *db.Tx, reply *replies.Reply) ([]replies.AlertMatch, error) {
		return nil, i.respondToCallout(tx, from, to, answer, reply)
	})
}

func (i *Router) linkReply(delivery outbox.Delivery, text string) replies.Reply {
	window := i.Clock.Now().Truncate(idempotency.DoubleClick).Unix()
	return replies.Reply{
		Source:     replies.Link,
		ProviderID: fmt.Sprintf("link/%s/%d/%s", delivery.ID, window, idempotency.Fingerprint("press", text)),
		Address:    delivery.Address,
		ContactIDs: []string{delivery.ContactID},
		Text:       text,
	}
}

// withNote lets a note overrule a button. Somebody who types "he is bleeding" and presses the wrong one still needs help.
func withNote(pressed replyparse.Meaning, note string) replyparse.Meaning {
	if noted := replyparse.ParseAlertReply(note); noted.NeedsHelp() && !pressed.NeedsHelp() {
		return noted
	}
	return pressed
}
