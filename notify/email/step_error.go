package email

import (
	"errors"
	"fmt"
	"io"

	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/notify"
)

// A step is a part of the conversation that has its own deadline.
type step string

const (
	stepWait      step = "waiting for a connection"
	stepToken     step = "getting an OAuth token"
	stepConnect   step = "connecting"
	stepGreeting  step = "greeting"
	stepStartTLS  step = "STARTTLS"
	stepHandshake step = "TLS handshake"
	stepSignIn    step = "AUTH"
	stepSender    step = "MAIL FROM"
	stepRecipient step = "RCPT TO"
	stepData      step = "DATA"
	stepBody      step = "writing the message"
	stepConfirm   step = "end of message"
	stepReset     step = "RSET"
)

// isMessageSpecific reports whether a refusal at this step may be about this message alone.
func (s step) isMessageSpecific() bool {
	return s == stepRecipient || s == stepData || s == stepConfirm
}

// codeClosing is the reply with which a relay hangs up, at any step.
const codeClosing = 421

// A stepError is the failure of one step.
type stepError struct {
	step          step
	err           error
	networkFailed bool // the socket failed
}

// reply returns the relay's refusal, or nil if it gave none.
func (e *stepError) reply() *smtp.SMTPError {
	if reply, ok := errors.AsType[*smtp.SMTPError](e.err); ok && reply.Code >= 400 && reply.Code < 600 {
		return reply
	}
	return nil
}

func (e *stepError) timedOut() bool {
	return errors.Is(e.err, errTimedOut)
}

var connectionLimitPattern = anyOf(`\b(this|per|one|single|same) (smtp )?(connection|session)\b`, `too many recipients`)

// isConnectionFault reports whether the fault may lie with a reused connection, and the relay certainly did not accept
// the message.
func (e *stepError) isConnectionFault() bool {
	if e.step == stepSender {
		return true
	}
	if reply := e.reply(); reply != nil {
		return reply.Code == codeClosing || connectionLimitPattern.MatchString(reply.Message)
	}
	return e.step != stepConfirm && !e.timedOut()
}

var connectionCountPattern = anyOf(`too many (\w+ ){0,2}(connections|sessions)`, `concurrent connections`, `thread limit`)

// isOneConnectionTooMany reports whether the relay may be limiting how many connections are open. It accepted nothing.
func (e *stepError) isOneConnectionTooMany() bool {
	reply := e.reply()
	if reply == nil || !reply.Temporary() {
		return false
	}
	return e.step == stepGreeting && reply.Code == codeClosing || connectionCountPattern.MatchString(reply.Message)
}

func (e *stepError) leavesConnectionUsable() bool {
	return e.reply() != nil && !e.isConnectionFault() && !e.isOneConnectionTooMany()
}

func (e *stepError) cause() notify.Cause {
	if reply := e.reply(); reply != nil {
		return causeOfReply(e.step, reply)
	}
	switch {
	case e.step == stepWait:
		return notify.Throttled
	case e.step == stepConfirm:
		return notify.Unconfirmed
	case e.networkFailed:
		return notify.Unavailable
	case e.step == stepToken || e.step == stepStartTLS || e.step == stepHandshake || e.step == stepSignIn:
		return notify.Misconfigured
	default:
		return notify.Unavailable
	}
}

// describe may repeat anything that the relay said, so it must be redacted.
func (e *stepError) describe() string {
	reply := e.reply()
	switch {
	case reply != nil && reply.EnhancedCode != smtp.EnhancedCodeNotSet:
		code := reply.EnhancedCode
		return fmt.Sprintf("%s: %d %d.%d.%d %s", e.step, reply.Code, code[0], code[1], code[2], reply.Message)
	case reply != nil:
		return fmt.Sprintf("%s: %d %s", e.step, reply.Code, reply.Message)
	case errors.Is(e.err, io.EOF):
		return fmt.Sprintf("%s: the relay closed the connection", e.step)
	case e.step == stepHandshake && !e.networkFailed:
		return fmt.Sprintf("%s (check address, tls and ca_file): %v", e.step, e.err)
	case e.step == stepGreeting && e.timedOut():
		return fmt.Sprintf(`%s: %v (port 465 usually needs tls = "implicit")`, e.step, e.err)
	default:
		return fmt.Sprintf("%s: %v", e.step, e.err)
	}
}
