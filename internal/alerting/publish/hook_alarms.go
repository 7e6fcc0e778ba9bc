package publish

import (
	"context"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify/webhook"
)

const (
	// checkAfter is how long a webhook has to accept a message before dispatch gets an alarm.
	checkAfter = 30 * time.Second
	checkRetry = time.Second

	hookPosted db.Signal = "webhooks"
)

// Run raises an alarm for each hook that is late or has lost a message, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next, err := db.One[time.Time](s.DB, `SELECT MIN(check_at) FROM webhook_posts`)
		if err == nil && !next.IsZero() && !s.Clock.Now().Before(next) {
			err = s.DB.Write(ctx, db.Progress, s.checkPosts)
		}
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot check on the webhooks", "error", err)
			next = s.Clock.Now().Add(checkRetry)
		}
		s.DB.Wakeup(hookPosted).Wait(ctx, s.Clock, next)
	}
}

func (s *Service) checkPosts(tx *db.Tx) error {
	due, err := db.All[pendingPost](tx, selectPosts+`WHERE check_at <= ? ORDER BY message_id`, s.Clock.Now())
	if err != nil {
		return err
	}
	for _, p := range due {
		delivery, _, err := outbox.DeliveryTo(tx, p.Message, webhook.Kind, p.Hook)
		if err != nil {
			return err
		}
		if delivery.Pending() {
			err = s.rescheduleCheck(tx, p, delivery)
		} else {
			err = s.finishPost(tx, p, delivery)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// The lateTopic alarm clears when the webhook recovers. The lost alarm needs a person, because the message was never delivered.
func (p pendingPost) lateTopic() alarms.Topic { return alarms.Topic("webhook/" + p.Hook + "/late") }
func (p pendingPost) lostTopic() alarms.Topic { return alarms.Topic("webhook/" + p.Hook + "/lost") }

func (s *Service) rescheduleCheck(tx *db.Tx, p pendingPost, delivery outbox.Delivery) error {
	// A delivery with no cause has not been tried yet. The delivery ahead of it raises the alarm.
	if delivery.Cause != "" && !p.Alarmed {
		text := fmt.Sprintf("The webhook %q has not yet taken a message about alert %d, and is still being tried: %s.",
			p.Hook, p.Alert, failureReason(delivery))
		if err := s.Alarms.Raise(tx, p.lateTopic(), text, p.Drill); err != nil {
			return err
		}
		p.Alarmed = true
	}
	return tx.Exec(`UPDATE webhook_posts SET check_at = ?, alarmed = ? WHERE message_id = ?`,
		s.Clock.Now().Add(checkAfter), p.Alarmed, p.Message)
}

func (s *Service) finishPost(tx *db.Tx, p pendingPost, delivery outbox.Delivery) error {
	err := tx.Exec(`DELETE FROM webhook_posts WHERE message_id = ?`, p.Message)
	if err != nil || delivery.State == outbox.Cancelled {
		return err
	}
	if err := s.Alarms.Clear(tx, p.lateTopic()); err != nil || delivery.State != outbox.Failed {
		return err
	}
	text := fmt.Sprintf("The webhook %q did not get a message about alert %d, so tell its readers another way: %s.",
		p.Hook, p.Alert, failureReason(delivery))
	return s.Alarms.Raise(tx, p.lostTopic(), text, p.Drill)
}

func failureReason(delivery outbox.Delivery) string {
	if delivery.Detail != "" {
		return delivery.Detail
	}
	return outbox.Explain(delivery.Cause)
}
