package replyrouter

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// An AppAnswer is a button pressed in the app, with any note typed beside it.
type AppAnswer struct {
	// Key is the same on every retry of this answer, and on no other.
	Key       string
	ContactID string
	// Alert is the one that the app was showing, which may have ended since.
	Alert   alerts.ID
	Meaning replyparse.Meaning
	Note    string
	// Age is how long the answer waited for a connection.
	Age time.Duration
}

// AnswerFromApp stores an answer once, and returns the meaning that was recorded.
func (i *Router) AnswerFromApp(ctx context.Context, answer AppAnswer) (replyparse.Meaning, error) {
	meaning := withNote(answer.Meaning, answer.Note)
	text := strings.TrimSpace(strings.ToUpper(string(meaning)) + " " + answer.Note)
	if answer.Age >= time.Minute {
		text += fmt.Sprintf(" (given %d min before it arrived)", answer.Age/time.Minute)
	}
	reply := replies.Reply{
		Source: replies.App, ProviderID: "app/" + answer.Key, ContactIDs: []string{answer.ContactID}, Text: text, Meaning: meaning,
	}
	_, err := i.store(ctx, reply, func(tx *db.Tx, reply *replies.Reply) ([]replies.AlertMatch, error) {
		return alerts.MatchReply(tx, reply.At, alerts.Respondent{ContactID: answer.ContactID, Alert: answer.Alert}, meaning)
	})
	return meaning, err
}
