// Package email sends messages through an SMTP relay, over pooled connections.
package email

import (
	"bytes"
	"context"
	"fmt"

	"github.com/tocsin/tocsin/internal/platform/redact"
	"github.com/tocsin/tocsin/notify"
)

// maxContent bounds a message's subject, text and HTML together.
const maxContent = 10 << 20

// A Channel is a notify.Channel for one relay. Recipients never see one another, and one refusal does not fail the rest.
type Channel struct {
	limits   notify.Limits
	composer composer
	dialer   *dialer
	pool     *pool
	slots    *slotLimiter
	redactor redact.Redactor
}

var _ notify.Channel = (*Channel)(nil)

// New checks the config. It does not dial, so a relay that is down cannot stop a daemon from starting.
func New(config Config) (*Channel, error) {
	config, err := config.normalize()
	if err != nil {
		return nil, err
	}
	return &Channel{
		limits:   notify.Limits{Concurrency: config.Connections, PerSecond: config.PerSecond, Recipients: config.RecipientsPerMessage},
		composer: newComposer(config),
		dialer:   newDialer(config),
		pool:     &pool{clock: config.Clock},
		slots:    newSlotLimiter(config),
		redactor: redact.ForProvider(config.secrets()...),
	}, nil
}

// Limits implements notify.Channel.
func (c *Channel) Limits() notify.Limits { return c.limits }

// Send implements notify.Channel. The receipt's ProviderID is the Message-ID, which relays log.
func (c *Channel) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	if len(m.Also) == 0 && !isAddress(m.To) {
		return notify.Receipt{}, invalidAddress()
	}
	if len(m.Subject)+len(m.Text)+len(m.HTML) > maxContent {
		return notify.Receipt{}, &notify.Failure{
			Cause:  notify.Rejected,
			Detail: fmt.Sprintf("the message is over %d MiB: shorten it", maxContent>>20),
		}
	}

	buffer := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(buffer)
	id := c.composer.messageID(m)
	body := c.composer.compose(buffer, m, id)
	if len(m.Also) > 0 {
		return c.sendInBulk(ctx, id, append([]string{m.To}, m.Also...), body)
	}
	if stepErr := c.deliver(ctx, &envelope{to: []string{m.To}, body: body}); stepErr != nil {
		return notify.Receipt{}, c.failure(ctx, stepErr)
	}
	return notify.Receipt{ProviderID: id}, nil
}

func invalidAddress() *notify.Failure {
	return &notify.Failure{
		Cause:  notify.BadAddress,
		Detail: fmt.Sprintf("it must be one email address of at most %d characters, with no accents", maxAddress),
	}
}

func (c *Channel) failure(ctx context.Context, stepErr *stepError) *notify.Failure {
	if ctx.Err() != nil && stepErr.reply() == nil {
		return &notify.Failure{Cause: notify.Interrupted}
	}
	return &notify.Failure{Cause: stepErr.cause(), Detail: c.redactor.Redact(stepErr.describe())}
}

// deliver waits for a slot and sends. If the relay finds its connection one too many, it waits for one of the others.
func (c *Channel) deliver(ctx context.Context, mail *envelope) *stepError {
	for {
		held, err := c.slots.acquire(ctx)
		if err != nil {
			return &stepError{step: stepWait, err: err}
		}
		stepErr := c.deliverInSlot(ctx, held, mail)
		if stepErr == nil || !stepErr.isOneConnectionTooMany() {
			c.slots.release(held, stepErr == nil || stepErr.step.isMessageSpecific())
			return stepErr
		}
		if !c.slots.releaseRefused(held, c.pool.idleCount()) {
			return stepErr
		}
	}
}

// deliverInSlot prefers a pooled connection. It dials again if that is stale, or if the relay gives up on a connection over
// refused recipients. That is safe because the relay accepted nothing, and it ends because those recipients are left out.
func (c *Channel) deliverInSlot(ctx context.Context, held slot, mail *envelope) *stepError {
	var s *session
	if !held.probe {
		s = c.pool.take()
	}
	for ; ; s = nil {
		reused, recipients := s != nil, len(mail.to)
		if !reused {
			var stepErr *stepError
			if s, stepErr = c.dialer.dial(ctx); stepErr != nil {
				return stepErr
			}
		}
		stepErr := c.deliverOn(ctx, s, mail)
		switch {
		case stepErr == nil, ctx.Err() != nil, len(mail.to) == 0, stepErr.isOneConnectionTooMany():
			return stepErr
		case len(mail.to) < recipients && (stepErr.isConnectionFault() || stepErr.step == stepRecipient):
		case !reused || !stepErr.isConnectionFault():
			return stepErr
		case stepErr.timedOut():
			c.pool.closeIdle() // whatever dropped this connection has probably dropped the others
		}
	}
}

func (c *Channel) deliverOn(ctx context.Context, s *session, mail *envelope) *stepError {
	stop := context.AfterFunc(ctx, s.socket.abort)
	stepErr := s.send(mail)
	reusable := stepErr == nil || stepErr.leavesConnectionUsable() && !s.nearErrorLimit() && s.reset()
	if stop() && reusable {
		c.pool.put(s)
	} else {
		s.socket.abort()
	}
	return stepErr
}

// Close closes the idle connections without waiting for the relay. A send in
// progress, or a later one, still goes and then closes its own.
func (c *Channel) Close() { c.pool.close() }
