package console

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A pausedQueue is what waits for dispatch after Tocsin was stopped for a long time.
type pausedQueue struct {
	Waiting  bool
	Messages []alerts.MessageRecord
}

// pausedQueue returns as much of it as the user may see.
func (r *pageRequest) pausedQueue() (pausedQueue, error) {
	messages, waiting, err := r.console.Alerts.PausedMessages()
	if err != nil || !r.Actor.Limited() {
		return pausedQueue{waiting, messages}, err
	}
	var queue pausedQueue
	for _, message := range messages {
		alert, err := alerts.Load(r.console.DB, message.Alert)
		if err != nil {
			return queue, err
		}
		if alert.VisibleTo(r.Actor) {
			queue = pausedQueue{true, append(queue.Messages, message)}
		}
	}
	return queue, nil
}

func pausedBanners(r *pageRequest) ([]banner, error) {
	queue, err := r.pausedQueue()
	if err != nil || !queue.Waiting {
		return nil, err
	}
	text := "Notices to other systems are NOT being sent"
	if len(queue.Messages) > 0 {
		age := formatDuration(r.console.Clock.Now().Sub(queue.Messages[0].SentAt))
		text = plural(len(queue.Messages), "message is", "messages are") + " NOT being sent, queued " + age + " ago"
	}
	return []banner{{"alarm", "Paused", text, "/#paused"}}, nil
}

func (c *Console) resolvePaused(send bool, notice string) func(*pageRequest) (nextPage, error) {
	return func(r *pageRequest) (nextPage, error) {
		queue, err := r.pausedQueue()
		if err != nil {
			return stay, err
		}
		if !queue.Waiting {
			return stay, usererr.Conflict.Errorf("nothing is paused any more: it has already been sent or discarded")
		}
		return r.reload(notice), c.Alerts.ResolvePaused(r.Context(), r.Actor, send)
	}
}
