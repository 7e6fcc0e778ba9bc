// Package replyrouter passes each incoming text, keypress and link response to the EOC callout or the alert that
// it answers. Every reply is stored, whether or not it can be understood.
package replyrouter

import (
	"context"
	"log/slog"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// drillLabel begins every answer about a drill, in every language.
const drillLabel = "DRILL"

// Router is the notify.Listener for every provider.
type Router struct {
	DB     *db.DB
	Clock  clock.Clock
	Log    *slog.Logger
	Outbox *outbox.Outbox
	EOC    *eoc.Service
	// Gate has the last word on answers, which go back in the provider's webhook and not through the outbox.
	Gate alerts.Gate
	// Join acts on a text if it is a visitors' keyword, and reports whether it was. It may be nil.
	Join func(*db.Tx, notify.Reply) (bool, error)
}

// Report implements notify.Listener.
func (i *Router) Report(ctx context.Context, report notify.Report) error {
	return i.Outbox.Report(context.WithoutCancel(ctx), report)
}

// Reply implements notify.Listener.
func (i *Router) Reply(ctx context.Context, in notify.Reply) (string, error) {
	reply := replies.Reply{Source: replies.Source(in.Channel), ProviderID: in.ProviderID, Address: in.From, Text: in.Text}
	answer, err := i.store(ctx, reply, func(tx *db.Tx, reply *replies.Reply) ([]replies.AlertMatch, error) {
		if in.Channel == notify.Voice {
			return i.handleKeypress(tx, in, reply)
		}
		return i.handleText(tx, in, reply)
	})
	if err != nil || answer == "" {
		return "", err
	}
	if answer, err = i.screen(in.From, answer); err != nil { // the reply is stored, so the provider need not repeat it
		i.Log.Error("a reply was stored, but could not be answered", "error", err)
	}
	return answer, nil
}

// screen passes an answer through the gate, which words any reminder in the sender's language.
func (i *Router) screen(number, answer string) (string, error) {
	roster, err := directory.Current(i.DB)
	if err != nil {
		return "", err
	}
	people, err := roster.WithPhone(i.DB, number)
	if err != nil {
		return "", err
	}
	content := notify.Content{Language: "en", Text: answer, Drill: strings.HasPrefix(answer, drillLabel)}
	if len(people) > 0 {
		content.Language = people[0].Language
	}
	return i.Gate.Answer(i.DB, number, content)
}

// A handler sets a reply's meaning and answer, acts on it, and returns the alerts that it answers.
type handler func(*db.Tx, *replies.Reply) ([]replies.AlertMatch, error)

// store handles and saves a reply once, even if the provider repeats it, and returns the answer.
func (i *Router) store(ctx context.Context, reply replies.Reply, handle handler) (string, error) {
	// The reply must be saved even if the request is canceled.
	return db.Result(context.WithoutCancel(ctx), i.DB, db.Durable, func(tx *db.Tx) (string, error) {
		if first, repeat, err := replies.FindByProviderID(tx, reply.ProviderID); err != nil || repeat {
			return first.Answer, err
		}
		reply.At = i.Clock.Now()
		var matches []replies.AlertMatch
		failed, err := tx.Try(func(tx *db.Tx) (err error) {
			matches, err = handle(tx, &reply)
			return err
		})
		if err != nil {
			return "", err
		}
		if failed != nil { // the reply is still stored, for a person to read
			i.Log.Error("a reply was stored, but could not be acted on", "error", failed)
			reply.Answer, matches = "Your reply could not be processed. Phone dispatch, or 911 in an emergency.", nil
			if !reply.Meaning.NeedsHelp() {
				reply.Meaning = replyparse.Unclear
			}
		}
		if err := i.moveAcknowledgedToBack(tx, reply, matches); err != nil {
			return "", err
		}
		return reply.Answer, replies.Save(tx, reply, matches)
	})
}

// moveAcknowledgedToBack only changes the order of sending, so its failure must not lose the reply.
func (i *Router) moveAcknowledgedToBack(tx *db.Tx, reply replies.Reply, matches []replies.AlertMatch) error {
	failed, err := tx.Try(func(tx *db.Tx) (err error) {
		for _, match := range matches {
			if err == nil && match.Recipient && reply.Meaning.Acknowledges() {
				err = alerts.MoveToBack(tx, alerts.ID(match.Alert), match.Person)
			}
		}
		return err
	})
	if failed != nil {
		i.Log.Error("cannot move an acknowledged text to the back of the queue", "error", failed)
	}
	return err
}
