package daemon

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// veto keeps texts from those who have opted out, and calls from those who may be hiding.
func veto(r db.Reader, channel notify.Kind, recipients []outbox.Recipient) ([]notify.Cause, error) {
	causes := make([]notify.Cause, len(recipients))
	switch channel {
	case notify.SMS:
		return causes, vetoTexts(r, recipients, causes)
	case notify.Voice:
		return causes, vetoCalls(r, recipients, causes)
	default:
		return causes, nil
	}
}

func vetoTexts(r db.Reader, recipients []outbox.Recipient, causes []notify.Cause) error {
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

func vetoCalls(r db.Reader, recipients []outbox.Recipient, causes []notify.Cause) error {
	for i, to := range recipients {
		person, onRoster, err := directory.Find(r, to.ContactID)
		hushed := false
		if err == nil && onRoster {
			hushed, err = alerts.UnderLockdown(r, person)
		}
		if err != nil {
			return err
		}
		if hushed {
			causes[i] = outbox.UnderLockdown
		}
	}
	return nil
}
