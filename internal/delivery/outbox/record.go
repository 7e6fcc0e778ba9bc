package outbox

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Record implements notify.Queue.
func (o *Outbox) Record(ctx context.Context, outcomes []notify.Outcome) error {
	var successes []success
	var unattempted []DeliveryID
	var failures, untried []failedOutcome
	for _, outcome := range outcomes {
		id, err := ParseDeliveryID(outcome.ID)
		switch {
		case err != nil:
			return err
		case outcome.Failure != nil && outcome.Failure.Untried:
			untried = append(untried, failedOutcome{id, outcome})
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
		if err := o.postponeUntried(tx, untried); err != nil {
			return err
		}
		for _, failure := range failures {
			if err := o.markFailed(tx, failure); err != nil {
				return err
			}
		}
		if err := errors.Join(markSent(tx, successes), o.releaseUnattempted(tx, unattempted)); err != nil || len(failures) == 0 {
			return err
		}
		return o.reviewProviders(tx)
	})
}

// markSent skips a row whose provider report arrived first: its state has advanced, or it already knows this provider id.
func markSent(tx *db.Tx, successes []success) error {
	add := func(values []any, s success) []any { return append(values, int64(s.ID), s.ProviderID, s.AtMillis) }
	return db.ExecRows(tx, `
		UPDATE deliveries SET state = 'sent', provider_id = sent.column2, sent_at = sent.column3, cause = '', detail = ''
		FROM (VALUES ?...) AS sent
		WHERE id = sent.column1 AND state = 'sending' AND (provider_id = '' OR provider_id <> sent.column2)
		  AND (failures = '' OR failures NOT LIKE '%"id":"' || sent.column2 || '"%')`,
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
	d, found, err := Get(tx, f.id)
	if err != nil || !found || d.State != Sending && f.Attempted {
		return err // a report has overtaken it
	}
	if f.Failure.Cause == notify.OptedOut { // the dispatcher cannot know of a later opt-in
		if f.RetryAt, err = o.retryAt(tx, d, f.Failure, false); err != nil {
			return err
		}
	}
	if err := o.logFailure(tx, d, f.Failure, ""); err != nil {
		return err
	}
	shown := o.describe(d.Channel, f.Failure)
	if f.RetryAt.IsZero() {
		return o.end(tx, f.id, shown)
	}
	return o.requeue(tx, f.id, retry{at: f.RetryAt, failure: &shown})
}

// retryAt asks the retry policy about a delivery whose latest attempt has just failed.
func (o *Outbox) retryAt(tx *db.Tx, d Delivery, failure *notify.Failure, reported bool) (_ time.Time, err error) {
	failed := notify.FailedAttempt{
		Attempts: max(d.countedAttempts()-1, 0), Doubts: d.Doubts, History: d.Failures.history(), Failure: failure, Reported: reported,
	}
	if failure.Cause == notify.OptedOut {
		if failed.OptedIn, err = directory.OptedIn(tx, d.Address); err != nil {
			return time.Time{}, err
		}
	}
	return o.providers[d.Channel].RetryAt(o.Clock.Now(), failed), nil
}

// describe names the provider in a failure's detail, on a channel that has several.
func (o *Outbox) describe(channel notify.Kind, failure *notify.Failure) notify.Failure {
	shown := *failure
	if len(o.providers[channel]) > 1 && shown.Provider != "" && shown.Detail != "" {
		shown.Detail = shown.Provider + ": " + shown.Detail
	}
	return shown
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
