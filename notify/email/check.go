package email

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/notify"
)

// Check connects, starts TLS, signs in and gives the sender's address, then disconnects without sending mail. It stays
// within Connections. Its error says what to correct, and holds no secret.
func (c *Channel) Check(ctx context.Context) error {
	held, err := c.slots.acquire(ctx)
	if err != nil {
		return fmt.Errorf("every connection to the relay is in use (%w): try again when less is being sent", err)
	}
	defer c.slots.release(held, false)
	if pooled := c.pool.take(); pooled != nil {
		pooled.quit() // it would not test signing in, and the new connection needs its slot
	}
	stepErr := c.dryRun(ctx)
	switch {
	case stepErr == nil:
		return nil
	case ctx.Err() != nil && stepErr.reply() == nil:
		return fmt.Errorf("%s: no answer in time (%w): %s", stepErr.step, ctx.Err(), stepErr.remedy())
	default:
		return fmt.Errorf("%s: %s", c.redactor.Redact(stepErr.describe()), stepErr.remedy())
	}
}

func (c *Channel) dryRun(ctx context.Context) *stepError {
	s, stepErr := c.dialer.dial(ctx)
	if stepErr != nil {
		return stepErr
	}
	defer s.quit()
	stop := context.AfterFunc(ctx, s.socket.abort)
	defer stop()
	if stepErr := s.runStep(stepSender, func() error { return s.client.Mail(s.from, nil) }); stepErr != nil {
		return stepErr
	}
	return s.runStep(stepReset, func() error { return s.command("RSET", 250) })
}

func (e *stepError) remedy() string {
	switch {
	case e.reply() != nil && e.cause() != notify.Misconfigured:
		return "the relay is busy or in trouble, so try again or ask whoever runs it"
	case e.step == stepToken && e.networkFailed:
		return "check that this machine can reach the token address, and HTTPS_PROXY"
	case e.step == stepToken:
		return "check [smtp.oauth] against the app's registration, and that its secret has not expired"
	case e.step == stepStartTLS || e.step == stepHandshake:
		return "ask whoever runs the relay which port and certificate it uses"
	case e.step == stepSignIn:
		return "check username and its password or OAuth permission, and that the mailbox may use SMTP AUTH"
	case e.step == stepSender:
		return "check from and username, or have the relay accept that sender from this machine"
	default:
		return "check address, and that the relay and any firewall let this machine in"
	}
}
