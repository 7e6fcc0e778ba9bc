package alerts

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
)

// retryBatchSize keeps each transaction short, so that a large retry holds up no new alert.
const retryBatchSize = 250

// A retryBatch is some failed deliveries of one message.
type retryBatch struct {
	message copySource
	failed  []outbox.Delivery
}

// Retry queues an alert's failed deliveries again, and returns how many. Unlike Resend it repeats nothing that arrived
// and asks nobody for a reply, so it is allowed for a Lockdown. The gate still drops what must not go.
func (s *Service) Retry(ctx context.Context, by auth.Caller, id ID) (int, error) {
	if err := s.authorizeFollowUp(by.Actor, auth.IssueAction, id); err != nil {
		return 0, err
	}
	alert, err := Load(s.DB, id)
	if err != nil {
		return 0, err
	}
	if objections := s.quietHoursObjections(alert.Drill); objections != nil {
		return 0, usererr.Conflict.Errorf("%s Retry it when they are over.", objections[0])
	}
	batches, total, err := s.planRetry(id)
	if err != nil {
		return 0, err
	}
	ctx = context.WithoutCancel(ctx) // it goes on even if the caller disconnects
	var owed []retryBatch
	total, err = db.Result(ctx, s.DB, db.Decision, func(tx *db.Tx) (int, error) {
		d := s.begin(tx, by.Actor)
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: idempotency.Fingerprint("retry", id), At: d.now}
		return idempotency.Do(tx, request, func() (int, error) {
			if total == 0 {
				return 0, nil
			}
			type facts struct {
				Deliveries int `json:"deliveries"`
			}
			if err := journal.Append(tx, d.act("alert.retried", id), facts{total}); err != nil {
				return 0, err
			}
			owed = batches[1:]
			return total, d.requeue(id, batches[0])
		})
	})
	// After a crash here the rest still show as failed, and can be retried again.
	for i := 0; i < len(owed) && err == nil; i++ {
		err = s.DB.Write(ctx, db.Bulk, func(tx *db.Tx) error { return s.begin(tx, by.Actor).requeue(id, owed[i]) })
	}
	return total, err
}

// CanRetry reports whether a message has failures that Retry would consider.
func (s *Service) CanRetry(m Message) (bool, error) {
	if !m.Kind.retriable() || !slices.ContainsFunc(m.Troubles, outbox.FailureGroup.Retriable) {
		return false, nil
	}
	return s.Outbox.Sendable(s.DB, m.ID)
}

// retriable leaves out the two kinds that only repeat the original, whose own failures are retried.
func (k Kind) retriable() bool { return k != Resend && k != Repeat }

func (m copySource) isInstruction() bool { return m.Kind == Original || m.Plan.CopyOfKind == Original }

func copySources(r db.Reader, id ID) ([]copySource, error) {
	return db.All[copySource](r, `
		SELECT message_id, kind, text, wordings, plan FROM alert_messages WHERE alert_id = ? AND kind <> ? ORDER BY message_id`,
		id, Repeat)
}

// planRetry lists what to queue again, oldest message first. It only reads, since it may take a while.
func (s *Service) planRetry(id ID) (batches []retryBatch, total int, err error) {
	messages, err := copySources(s.DB, id)
	if err != nil {
		return nil, 0, err
	}
	toGuardians, err := guardianMessagesOf(s.DB, id)
	if err != nil {
		return nil, 0, err
	}
	for _, message := range toGuardians { // with no Kind, since the gate words each afresh
		messages = append(messages, copySource{ID: message})
	}
	for i, message := range messages {
		if sendable, err := s.Outbox.Sendable(s.DB, message.ID); err != nil {
			return nil, 0, err
		} else if !sendable || !message.Kind.retriable() {
			continue
		}
		failed, err := outbox.RetriableFailures(s.DB, message.ID)
		if err != nil {
			return nil, 0, err
		}
		var owed []outbox.Delivery
		for _, delivery := range failed {
			if covered, err := coveredByLater(s.DB, message, messages[i+1:], delivery); err != nil {
				return nil, 0, err
			} else if !covered {
				owed = append(owed, delivery)
			}
		}
		slices.SortFunc(owed, func(a, b outbox.Delivery) int { return int(a.ID - b.ID) }) // zone members were listed first
		for chunk := range slices.Chunk(owed, retryBatchSize) {
			batches = append(batches, retryBatch{message, chunk})
		}
		total += len(owed)
	}
	return batches, total, nil
}

// coveredByLater reports whether a later copy of an instruction has reached the same address, or will be retried in its place.
func coveredByLater(r db.Reader, message copySource, later []copySource, failed outbox.Delivery) (bool, error) {
	if !message.isInstruction() {
		return false, nil // the queue itself drops an update that a later message has overtaken
	}
	for _, other := range later {
		if other.Kind != Resend && !other.isInstruction() {
			continue
		}
		repeated, found, err := outbox.DeliveryTo(r, other.ID, failed.Channel, failed.Address)
		if err != nil {
			return false, err
		}
		lost := repeated.State == outbox.Cancelled || repeated.State == outbox.Failed && !other.Kind.retriable()
		if found && !lost {
			return true, nil
		}
	}
	return false, nil
}

// requeue queues a batch. Whoever has had the latest update gets it again after the instruction, whose detail is older.
func (d *decision) requeue(id ID, batch retryBatch) error {
	queued, err := d.Outbox.RequeueFailed(d.tx, batch.message.ID, batch.failed)
	if err != nil || !queued || !batch.message.isInstruction() {
		return err
	}
	messages, err := copySources(d.tx, id)
	if err != nil {
		return err
	}
	for _, update := range slices.Backward(messages) {
		if update.Kind == Update {
			return d.repeatUpdate(id, update, messages, batch.failed)
		}
	}
	return nil
}

func (d *decision) repeatUpdate(id ID, update copySource, messages []copySource, retried []outbox.Delivery) error {
	alert, err := Load(d.tx, id)
	if err != nil || alert.Advisory() { // an advisory's original is dropped for those who have had an update
		return err
	}
	var recipients []outbox.Recipient
	for _, delivery := range retried {
		arrived, err := arrivedAt(d.tx, update.ID, delivery.Channel, delivery.Address)
		if err != nil {
			return err
		}
		if arrived && !channels.ReachesPlaces(delivery.Channel) {
			recipients = append(recipients, delivery.Recipient())
		}
	}
	if len(recipients) == 0 {
		return nil
	}
	return d.sendCopy(alert, update, messages, recipients)
}

func arrivedAt(r db.Reader, message outbox.MessageID, channel notify.Kind, address string) (bool, error) {
	delivery, _, err := outbox.DeliveryTo(r, message, channel, address)
	return delivery.State == outbox.Sent || delivery.State == outbox.Delivered, err
}
