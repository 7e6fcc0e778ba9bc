// Package replyrouter takes what people send back and passes it to whatever it
// answers. Every reply is stored, whether or not it can be understood.
package replyrouter

import (
	"context"
	"log/slog"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Inbox is the notify.Listener for every provider.
type Inbox struct {
	DB     *db.DB
	Clock  clock.Clock
	Log    *slog.Logger
	Outbox *outbox.Outbox
	EOC    *eoc.Service
	// Join acts on a text if it is a visitors' keyword, and reports whether it was. It may be nil.
	Join func(*db.Tx, notify.Reply) (bool, error)
}

// Report implements notify.Listener.
func (i *Inbox) Report(ctx context.Context, report notify.Report) error {
	return i.Outbox.Report(context.WithoutCancel(ctx), report)
}

// Reply implements notify.Listener.
func (i *Inbox) Reply(ctx context.Context, in notify.Reply) (string, error) {
	reply := replies.Reply{Source: replies.Source(in.Channel), ProviderID: in.ProviderID, Address: in.From, Text: in.Text}
	return i.store(ctx, reply, func(tx *db.Tx, reply *replies.Reply) ([]replies.AlertMatch, error) {
		if in.Channel == notify.Voice {
			return i.readKey(tx, in, reply)
		}
		return i.readText(tx, in, reply)
	})
}

// A reader fills in a reply's meaning and answer, acts on it, and says which alerts it answers.
type reader func(*db.Tx, *replies.Reply) ([]replies.AlertMatch, error)

// store reads and saves a reply once, however often it comes, and returns the answer.
func (i *Inbox) store(ctx context.Context, reply replies.Reply, read reader) (string, error) {
	// The sender hanging up must not lose what they said.
	return db.Result(context.WithoutCancel(ctx), i.DB, db.Durable, func(tx *db.Tx) (string, error) {
		if first, repeat, err := replies.Seen(tx, reply.ProviderID); err != nil || repeat {
			return first.Answer, err
		}
		reply.At = i.Clock.Now()
		var credits []replies.AlertMatch
		failed, err := tx.Try(func(tx *db.Tx) (err error) {
			credits, err = read(tx, &reply)
			return err
		})
		if err != nil {
			return "", err
		}
		if failed != nil { // the words are kept even so, for a person to read
			i.Log.Error("a reply was stored, but could not be acted on", "error", failed)
			reply.Answer, credits = "Your reply could not be processed. Phone dispatch, or 911 in an emergency.", nil
			if !reply.Meaning.NeedsHelp() {
				reply.Meaning = replyparse.Unclear
			}
		}
		return reply.Answer, replies.Save(tx, reply, credits)
	})
}
