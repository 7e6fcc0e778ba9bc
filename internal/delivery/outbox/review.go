package outbox

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// reviewMargin allows for a failure that a standby node recorded a little before the leader heard of it.
const reviewMargin = 2 * time.Second

func (c *claim) reviewProviders() error {
	if err := c.observeForwarded(c.tx); err != nil {
		return err
	}
	return c.Outbox.reviewProviders(c.tx)
}

// reviewProviders acts on the retry policy's conclusions about providers. While they all work, it makes no query.
func (o *Outbox) reviewProviders(tx *db.Tx) error {
	for channel, providers := range o.providers {
		for _, provider := range providers {
			review, due := provider.TakeReview()
			if !due {
				continue
			}
			r := reviewer{Outbox: o, tx: tx, channel: channel, provider: provider.Name()}
			if err := r.apply(review); err != nil {
				return err
			}
		}
	}
	return nil
}

// A reviewer reconsiders the deliveries that one provider has failed.
type reviewer struct {
	*Outbox
	tx       *db.Tx
	channel  notify.Kind
	provider string
}

func (r reviewer) apply(review notify.Review) error {
	if err := r.eachFailedSince(review.ExcuseSince, r.excuse); err != nil {
		return err
	}
	excuseRefusal := func(d Delivery) error {
		switch refusals := review.Refusals; {
		case refusals.Includes(d.Cause, d.countedAttempts()):
			return r.excuse(d)
		case refusals.Blamed || !refusals.Includes(d.Cause, 0):
			return r.leaveWithAddress(d)
		default:
			return nil
		}
	}
	if err := r.eachFailedSince(review.Refusals.Since, excuseRefusal); err != nil {
		return err
	}
	if review.Intermittent {
		if err := r.restartBackoff(); err != nil {
			return err
		}
	}
	if review.Working {
		if err := r.bringRetriesForward(); err != nil {
			return err
		}
	}
	if review.Proven {
		return r.restoreExcused()
	}
	return nil
}

// eachFailedSince visits the provider's failures that have not been reviewed, unless since is zero.
func (r reviewer) eachFailedSince(since time.Time, visit func(Delivery) error) error {
	if since.IsZero() {
		return nil
	}
	if r.DB.Shared() {
		since = since.Add(-reviewMargin)
	}
	failed, err := db.All[Delivery](r.tx, selectDeliveries+`
		WHERE failed_at <> 0 AND failed_at >= ? AND channel = ? AND failed_by = ? AND state IN ('queued', 'failed')`,
		since, r.channel, r.provider)
	for _, d := range failed {
		if err == nil {
			err = visit(d)
		}
	}
	return err
}

// leaveWithAddress keeps a failure that is not the provider's out of later reviews.
func (r reviewer) leaveWithAddress(d Delivery) error {
	return r.tx.Exec(`UPDATE deliveries SET failed_at = 0, failed_by = '' WHERE id = ?`, int64(d.ID))
}

// excuse puts a delivery's failure down to the provider, and returns it to the queue if it had been given up.
func (r reviewer) excuse(d Delivery) (err error) {
	providers := r.providers[r.channel]
	cause, requeue := providers.Excuse(d.Cause, d.Attempts)
	if cause == "" {
		return r.leaveWithAddress(d)
	}
	d.Failures = d.Failures.excusing(r.provider)
	err = r.tx.Exec(`UPDATE deliveries SET cause = ?, failures = ?, failed_at = 0 WHERE id = ?`, cause, d.Failures, int64(d.ID))
	if err != nil || d.State == Failed && !requeue {
		return err
	}
	if reopened, err := r.reopen(r.tx, d.ID.Message()); err != nil || !reopened {
		return err
	}
	if providers.CanTakeOver(d.Failures.history()) {
		return r.restore(d)
	}
	if d.State == Queued {
		return nil
	}
	entries := d.Failures.entries()
	failure := &notify.Failure{Cause: notify.ProviderFailing, Provider: r.provider}
	at, err := r.retryAt(r.tx, d, failure, len(entries) > 0 && entries[len(entries)-1].ProviderID != "")
	if err != nil {
		return err
	}
	return r.tx.Exec(`UPDATE deliveries SET state = 'queued', not_before = ?, settled_at = 0 WHERE id = ?`, at, int64(d.ID))
}

// restore gives a delivery back its place among the first attempts. One doubt stays, since a copy may have arrived.
func (r reviewer) restore(d Delivery) error {
	return r.tx.Exec(`
		UPDATE deliveries
		SET state = 'queued', not_before = 0, settled_at = 0, uncounted = attempts, doubts = ?, failures = ?, failed_by = ''
		WHERE id = ?`, min(d.Doubts, 1), d.Failures, int64(d.ID))
}

// waitingAfterFailure selects the queued deliveries that any provider has failed, since one that works again can take
// those of another that is still down. It takes the channel.
const waitingAfterFailure = `
	WHERE message_id IN (SELECT id FROM messages WHERE open = 1) AND channel = ? AND state = 'queued'
	  AND (cause <> '' OR state IN ('failed', 'cancelled')) -- the condition of deliveries_troubled
	  AND failed_by <> '' `

// bringRetriesForward ends the wait of the deliveries that were waiting for a provider to work.
func (r reviewer) bringRetriesForward() error {
	now := r.Clock.Now()
	r.tx.Signal(moreToSend)
	return r.tx.Exec(
		`UPDATE deliveries SET not_before = ?`+waitingAfterFailure+`AND (failed_at = 0 OR cause = ?) AND not_before > ?`,
		now, r.channel, notify.Unconfirmed, now)
}

// restartBackoff makes the excused deliveries due, and counts one attempt for each. They stay behind first attempts.
func (r reviewer) restartBackoff() error {
	now := r.Clock.Now()
	r.tx.Signal(moreToSend)
	return r.tx.Exec(`UPDATE deliveries SET not_before = ?, uncounted = attempts - 1`+waitingAfterFailure+
		`AND failed_at = 0 AND not_before > ? AND cause <> ?`, now, r.channel, now, notify.Unconfirmed)
}

func (r reviewer) restoreExcused() error {
	r.tx.Signal(moreToSend)
	excused, err := db.All[Delivery](r.tx, selectDeliveries+waitingAfterFailure+`AND failed_at = 0`, r.channel)
	for _, d := range excused {
		if d.Failures = d.Failures.withoutExcused(); err == nil {
			err = r.restore(d)
		}
	}
	return err
}
