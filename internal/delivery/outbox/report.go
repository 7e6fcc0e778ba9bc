package outbox

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Report records a provider's status report. Reports may arrive in any order, so for one attempt the state only
// advances: from sent to failed, and from either to delivered. The retry policy decides whether a failure is final.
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
		switch {
		case report.Delivered:
			if err := o.observeReport(tx, d, report); err != nil {
				return err
			}
			return o.advance(tx, d, Delivered, report)
		case d.State == Failed, d.knowsFailureOf(report.ProviderID):
			return nil
		case report.Failure == nil && d.State == Sent:
			return nil
		case report.Failure == nil:
			return o.advance(tx, d, Sent, report)
		case d.State == Sent && d.ProviderID != "" && d.ProviderID != report.ProviderID:
			return nil // a later attempt is on its way
		default:
			return o.reportFailure(tx, d, report)
		}
	})
}

// knowsFailureOf reports whether the attempt with this provider id has already been given up.
func (d Delivery) knowsFailureOf(providerID string) bool {
	return d.Pending() && d.ProviderID != "" && d.ProviderID == providerID || d.Failures.has(providerID)
}

func (o *Outbox) reportFailure(tx *db.Tx, d Delivery, report notify.Report) error {
	failure := *report.Failure
	if provider := o.providers[d.Channel].Named(report.Provider); provider != nil {
		failure.Provider = provider.Name()
	}
	if err := o.observeReport(tx, d, report); err != nil {
		return err
	}
	retryAt, err := o.retryAt(tx, d, &failure, true)
	if err != nil {
		return err
	}
	if err := o.logFailure(tx, d, &failure, report.ProviderID); err != nil {
		return err
	}
	shown := o.describe(d.Channel, &failure)
	report.Failure = &shown
	if err := o.resend(tx, d, report, retryAt); err != nil {
		return err
	}
	return o.reviewProviders(tx)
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
	if d.SentAt.IsZero() || d.Pending() {
		d.SentAt = now
	}
	if d.State == Queued {
		tx.Signal(moreToSend) // a newer message may have been waiting for this one
	}
	return tx.Exec(`
		UPDATE deliveries SET state = ?, cause = ?, detail = ?, provider_id = ?, sent_at = ?, settled_at = ? WHERE id = ?`,
		state, cause.Cause, cause.Detail, report.ProviderID, d.SentAt, settledAt, int64(d.ID))
}

// resend requeues what the provider dropped, or fails it if it is not to be tried again.
func (o *Outbox) resend(tx *db.Tx, d Delivery, report notify.Report, at time.Time) (err error) {
	reopened := false
	if !at.IsZero() && d.State != Cancelled {
		if reopened, err = o.reopen(tx, d.ID.Message()); err != nil {
			return err
		}
	}
	if !reopened {
		return o.advance(tx, d, Failed, report)
	}
	return tx.Exec(`UPDATE deliveries SET state = 'queued', not_before = ?, cause = ?, detail = ?, provider_id = ? WHERE id = ?`,
		at, report.Failure.Cause, report.Failure.Detail, report.ProviderID, int64(d.ID))
}

// reopen readies a message for a delivery to return to the queue. It reports false if the message is no longer Sendable.
func (o *Outbox) reopen(tx *db.Tx, id MessageID) (bool, error) {
	now := o.Clock.Now()
	reopened, err := tx.ExecCount(`UPDATE messages SET open = 1, running_at = ? WHERE id = ? AND `+stillSendable, now, id, now)
	if reopened > 0 {
		tx.Signal(moreToSend)
		tx.Signal(maintenanceDue)
	}
	return reopened > 0, err
}

// observeReport passes a final report to the retry policy, which runs on the leader.
func (o *Outbox) observeReport(tx *db.Tx, d Delivery, report notify.Report) error {
	provider := o.providers[d.Channel].Named(report.Provider)
	if provider == nil {
		return nil
	}
	now := o.Clock.Now()
	result := notify.Result{
		To: d.Address, History: d.Failures.history(), StartedAt: d.SentAt, Failure: report.Failure, Reported: true,
	}
	if d.Pending() || d.SentAt.IsZero() { // the report has overtaken our own record
		result.StartedAt = now.Truncate(time.Millisecond)
	}
	if o.DB.Shared() && !o.DB.IsLeader() {
		return o.forwardReport(tx, d, provider.Name(), result)
	}
	if down, _ := provider.Down(); down || len(result.History) > 0 {
		tx.Signal(moreToSend) // this may end a pause, or release what the provider had failed
	}
	provider.Observe(now, result)
	return nil
}
