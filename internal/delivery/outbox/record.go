package outbox

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// congestionDelay is the pause before resending what a provider accepted and then dropped because of congestion.
const congestionDelay = 5 * time.Second

// Record implements notify.Queue.
func (o *Outbox) Record(ctx context.Context, outcomes []notify.Outcome) error {
	var successes []success
	var unattempted []DeliveryID
	var failures []failedOutcome
	for _, outcome := range outcomes {
		id, err := ParseDeliveryID(outcome.ID)
		switch {
		case err != nil:
			return err
		case outcome.Failure != nil:
			failures = append(failures, failedOutcome{id, outcome})
		case outcome.Attempted:
			successes = append(successes, success{id, outcome.Receipt.ProviderID, o.Clock.Now().UnixMilli()})
		default:
			unattempted = append(unattempted, id)
		}
	}
	if len(successes) == len(outcomes) && o.sentLog.append(successes) {
		return nil
	}
	return o.DB.Write(ctx, db.Progress, func(tx *db.Tx) error {
		for _, failure := range failures {
			if err := o.markFailed(tx, failure); err != nil {
				return err
			}
		}
		return errors.Join(markSent(tx, successes), o.releaseUnattempted(tx, unattempted))
	})
}

// markSent skips a row whose provider report arrived first: its state has advanced, or it already has this provider id.
func markSent(tx *db.Tx, successes []success) error {
	add := func(values []any, s success) []any { return append(values, int64(s.ID), s.ProviderID, s.AtMillis) }
	return db.ExecRows(tx, `
		UPDATE deliveries SET state = 'sent', provider_id = sent.column2, sent_at = sent.column3, cause = '', detail = ''
		FROM (VALUES ?...) AS sent
		WHERE id = sent.column1 AND state = 'sending' AND (provider_id = '' OR provider_id <> sent.column2)`,
		"(CAST(? AS INTEGER), ?, CAST(? AS INTEGER))", successes, add)
}

// releaseUnattempted requeues claimed deliveries that were never tried. It must be fast, since a new alert waits for it.
func (o *Outbox) releaseUnattempted(tx *db.Tx, ids []DeliveryID) error {
	if len(ids) == 0 {
		return nil
	}
	err := db.ExecIn(tx, `
		UPDATE deliveries SET attempts = attempts - 1, state = CASE withdrawn WHEN '' THEN 'queued' ELSE state END
		WHERE state = 'sending' AND id IN (?...)`, ids)
	if err != nil {
		return err
	}
	withdrawn, err := db.All[DeliveryID](tx, `SELECT id FROM deliveries WHERE state = 'sending' AND withdrawn <> ''`)
	for _, id := range withdrawn {
		if err == nil && slices.Contains(ids, id) {
			err = o.requeue(tx, id, retry{})
		}
	}
	return err
}

type failedOutcome struct {
	id DeliveryID
	notify.Outcome
}

func (o *Outbox) markFailed(tx *db.Tx, f failedOutcome) error {
	if !f.Attempted {
		if err := tx.Exec(`UPDATE deliveries SET attempts = attempts - 1 WHERE id = ? AND state = 'sending'`, int64(f.id)); err != nil {
			return err
		}
	}
	if f.RetryAt.IsZero() {
		return o.end(tx, f.id, *f.Failure)
	}
	return o.requeue(tx, f.id, retry{at: f.RetryAt, failure: f.Failure})
}

// A retry holds when to try again, and the failure that caused it. The zero value requeues a row unchanged.
type retry struct {
	at      time.Time
	failure *notify.Failure
}

// requeue gives up a claim. A delivery that was withdrawn meanwhile ends instead.
func (o *Outbox) requeue(tx *db.Tx, id DeliveryID, next retry) error {
	withdrawn, claimed, err := db.Find[notify.Cause](tx,
		`SELECT withdrawn FROM deliveries WHERE id = ? AND state = 'sending'`, int64(id))
	switch {
	case err != nil || !claimed:
		return err
	case withdrawn != "":
		return o.end(tx, id, notify.Failure{Cause: withdrawn})
	case next.failure == nil:
		return tx.Exec(`UPDATE deliveries SET state = 'queued' WHERE id = ?`, int64(id))
	}
	return tx.Exec(`
		UPDATE deliveries SET state = 'queued', not_before = ?, doubts = doubts + ?, cause = ?, detail = ? WHERE id = ?`,
		next.at, next.failure.Cause == notify.Unconfirmed, next.failure.Cause, next.failure.Detail, int64(id))
}

// end finishes a pending delivery that will not be sent.
func (o *Outbox) end(tx *db.Tx, id DeliveryID, cause notify.Failure) error {
	tx.Signal(Failures)
	return tx.Exec(`
		UPDATE deliveries SET state = ?, cause = ?, detail = COALESCE(NULLIF(?, ''), detail), settled_at = ?
		WHERE id = ? AND state IN ('queued', 'sending')`,
		finalStateFor(cause.Cause), cause.Cause, cause.Detail, o.Clock.Now(), int64(id))
}

// Withdrawn implements notify.Queue.
func (o *Outbox) Withdrawn(_ context.Context, channel notify.Kind) ([]string, error) {
	var ids []string
	keep := func(id DeliveryID) error {
		ids = append(ids, id.String())
		return nil
	}
	err := db.Each(o.DB, keep, `SELECT id FROM deliveries WHERE state = 'sending' AND channel = ? AND withdrawn <> ''`, channel)
	return ids, err
}

// Report records a provider's status report. Reports may arrive in any order, so the state
// only advances: from sent to failed, and from either to delivered.
func (o *Outbox) Report(ctx context.Context, report notify.Report) error {
	id, err := ParseDeliveryID(report.MessageID)
	if err != nil {
		return nil //nolint:nilerr // not one of ours, and an error would only make the provider repeat it
	}
	return o.DB.Write(ctx, db.Progress, func(tx *db.Tx) error {
		d, found, err := Get(tx, id)
		if err != nil || !found || d.Attempts == 0 || d.State == Delivered {
			return err
		}
		dropped := d.Pending() && d.ProviderID != "" && d.ProviderID == report.ProviderID
		switch {
		case report.Delivered:
			return o.advance(tx, d, Delivered, report)
		case d.State == Failed || dropped:
			return nil
		case report.Failure == nil && d.State == Sent:
			return nil
		case report.Failure == nil:
			return o.advance(tx, d, Sent, report)
		case report.Failure.Cause.Temporary():
			return o.resend(tx, d, report)
		default:
			return o.advance(tx, d, Failed, report)
		}
	})
}

func (o *Outbox) advance(tx *db.Tx, d Delivery, state State, report notify.Report) error {
	var cause notify.Failure
	if report.Failure != nil {
		cause = *report.Failure
		tx.Signal(Failures)
	}
	now := o.Clock.Now()
	settledAt := now
	if state == Sent {
		settledAt = time.Time{}
	}
	if d.SentAt.IsZero() {
		d.SentAt = now
	}
	if d.State == Queued {
		tx.Signal(moreToSend) // a newer message may have been waiting for this one
	}
	return tx.Exec(`
		UPDATE deliveries SET state = ?, cause = ?, detail = ?, provider_id = ?, sent_at = ?, settled_at = ? WHERE id = ?`,
		state, cause.Cause, cause.Detail, report.ProviderID, d.SentAt, settledAt, int64(d.ID))
}

// resend requeues what the provider dropped. The row keeps the dropped attempt's provider
// id, so that late reports about that attempt can be ignored.
func (o *Outbox) resend(tx *db.Tx, d Delivery, report notify.Report) error {
	if d.State == Sent && d.ProviderID != report.ProviderID {
		return nil
	}
	now := o.Clock.Now()
	reopened, err := tx.ExecCount(`UPDATE messages SET open = 1 WHERE id = ? AND stopped = '' AND expires_at > ?`,
		d.ID.Message(), now)
	if err != nil {
		return err
	}
	if reopened == 0 {
		return o.advance(tx, d, Failed, report)
	}
	tx.Signal(moreToSend)
	tx.Signal(maintenanceDue)
	return tx.Exec(`UPDATE deliveries SET state = 'queued', not_before = ?, cause = ?, detail = ?, provider_id = ? WHERE id = ?`,
		now.Add(congestionDelay), report.Failure.Cause, report.Failure.Detail, report.ProviderID, int64(d.ID))
}
