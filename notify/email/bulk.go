package email

import (
	"context"

	"github.com/tocsin/tocsin/notify"
)

// sendInBulk sends one email to several hidden recipients. One bad address does not fail the others.
func (c *Channel) sendInBulk(ctx context.Context, id string, recipients []string, body []byte) (notify.Receipt, error) {
	receipt := notify.Receipt{ProviderID: id}
	refuse := func(to string, failure *notify.Failure) {
		receipt.Refused = append(receipt.Refused, notify.Refusal{To: to, Failure: failure})
	}
	mail := &envelope{body: body}
	for _, to := range recipients {
		if isAddress(to) {
			mail.to = append(mail.to, to)
		} else {
			refuse(to, invalidAddress())
		}
	}
	if len(mail.to) == 0 {
		return receipt, nil
	}

	stepErr := c.deliver(ctx, mail)
	switch {
	case stepErr == nil, stepErr.step == stepRecipient && stepErr.isAddressSpecific():
		for _, refusal := range mail.refused {
			refuse(refusal.to, c.failure(ctx, refusal.err))
		}
	case stepErr.cause() == notify.BadAddress:
		// Some relays object to an address only at the end, and do not say to which.
		for _, to := range mail.to {
			if stepErr := c.deliver(ctx, &envelope{to: []string{to}, body: body}); stepErr != nil {
				refuse(to, c.failure(ctx, stepErr))
			}
		}
	default:
		return notify.Receipt{}, c.failure(ctx, stepErr)
	}
	return receipt, nil
}

func (e *stepError) isAddressSpecific() bool {
	cause := e.cause()
	return cause == notify.Deferred || !cause.Temporary()
}
