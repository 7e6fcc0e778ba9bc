package api

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
)

// PausedQueue is what was still unsent when Tocsin was stopped for over 30 minutes.
type PausedQueue struct {
	Waiting  bool            `json:"waiting" doc:"Whether anything waits. Webhooks can, and they are not listed"`
	Messages []PausedMessage `json:"messages" doc:"Oldest first"`
}

// PausedMessage is a message that waits to be sent or discarded.
type PausedMessage struct {
	Alert    string      `json:"alert" doc:"The alert's id"`
	Kind     alerts.Kind `json:"kind" enum:"original,update,resend,repeat,catch_up,partial_release,release,retraction,drill_ended"`
	Text     string      `json:"text"`
	SentBy   string      `json:"sent_by"`
	QueuedAt time.Time   `json:"queued_at"`
}

func (s *server) pausedQueueRoutes() {
	handle(s, endpoint{"getPausedQueue", "GET /paused-queue", "See what waits after a long stop", 0}, s.getPausedQueue)
	handle(s, endpoint{"sendPausedQueue", "POST /paused-queue/send", "Send all that waits", 0}, s.resolvePaused(true))
	handle(s, endpoint{"discardPausedQueue", "POST /paused-queue/discard", "Discard all that waits", 0}, s.resolvePaused(false))
}

func (s *server) getPausedQueue(context.Context, auth.Actor, *struct{}) (PausedQueue, error) {
	messages, waiting, err := s.Alerts.PausedMessages()
	view := func(m alerts.MessageRecord) PausedMessage {
		return PausedMessage{formatID(m.Alert), m.Kind, m.Text, m.SentBy, m.SentAt}
	}
	return PausedQueue{waiting, mapSlice(messages, view)}, err
}

type emptyInput struct {
	Body *Empty
}

// resolvePaused answers with what was waiting, so that a caller can tell if somebody else got there first.
func (s *server) resolvePaused(send bool) func(context.Context, auth.Actor, *emptyInput) (PausedQueue, error) {
	return func(ctx context.Context, by auth.Actor, _ *emptyInput) (PausedQueue, error) {
		queue, err := s.getPausedQueue(ctx, by, nil)
		if err != nil {
			return queue, err
		}
		return queue, s.Alerts.ResolvePaused(ctx, by, send)
	}
}
