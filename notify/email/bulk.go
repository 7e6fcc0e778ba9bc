package email

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/notify"
)

// sendInBulk sends one email to several hidden recipients. Bad addresses do not fail the others, however many there are.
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
	refusedLate := stepErr != nil && stepErr.step != stepRecipient && stepErr.cause() == notify.BadAddress
	if stepErr != nil && !refusedLate && !slices.ContainsFunc(mail.refused, refusedRecipient.isAddressSpecific) {
		return notify.Receipt{}, c.failure(ctx, stepErr)
	}
	for _, refusal := range mail.refused {
		refuse(refusal.to, c.failure(ctx, refusal.err))
	}
	for _, to := range mail.to {
		outcome := stepErr
		if refusedLate { // some relays object to an address only at the end, and do not say to which
			outcome = c.deliver(ctx, &envelope{to: []string{to}, body: body})
		}
		if outcome != nil {
			refuse(to, c.failure(ctx, outcome))
		}
	}
	return receipt, nil
}

func (r refusedRecipient) isAddressSpecific() bool {
	cause := r.err.cause()
	return cause == notify.Deferred || !cause.Temporary()
}
