package daemon

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// suppress blocks texts to people who opted out, and calls to people who may be hiding during a lockdown.
func suppress(r db.Reader, channel notify.Kind, recipients []outbox.Recipient) ([]notify.Cause, error) {
	causes := make([]notify.Cause, len(recipients))
	switch channel {
	case notify.SMS:
		return causes, suppressTexts(r, recipients, causes)
	case notify.Voice:
		return causes, suppressCalls(r, recipients, causes)
	default:
		return causes, nil
	}
}

func suppressTexts(r db.Reader, recipients []outbox.Recipient, causes []notify.Cause) error {
	numbers := make([]string, len(recipients))
	for i, to := range recipients {
		numbers[i] = to.Address
	}
	optedOut, err := directory.OptedOutAmong(r, numbers)
	for i, out := range optedOut {
		if out {
			causes[i] = notify.OptedOut
		}
	}
	return err
}

func suppressCalls(r db.Reader, recipients []outbox.Recipient, causes []notify.Cause) error {
	for i, to := range recipients {
		person, onRoster, err := directory.Find(r, to.ContactID)
		underLockdown := false
		if err == nil && onRoster {
			underLockdown, err = alerts.UnderLockdown(r, person)
		}
		if err != nil {
			return err
		}
		if underLockdown {
			causes[i] = outbox.UnderLockdown
		}
	}
	return nil
}
