package email

import (
	"bufio"
	"io"
	"net"
	"net/textproto"
	"time"

	"github.com/emersion/go-smtp"
)

// A reused connection must answer within minReuseTimeout, or reuseTimeoutFactor times as long as it last took. Giving
// up early costs only a new connection.
const (
	minReuseTimeout    = time.Second
	reuseTimeoutFactor = 4
)

// Postfix counts a connection's errors until it accepts a message. From softErrorLimit on it delays every reply by a second,
// and at twice that it hangs up. A new connection is quicker, so from there on a recipient gets only delayedReplyTimeout.
const (
	softErrorLimit      = 10
	delayedReplyTimeout = 500 * time.Millisecond
)

// A session is one connection to the relay, used by one sender at a time.
type session struct {
	socket      *deadlineConn
	conn        net.Conn // the socket, or TLS over it
	client      *smtp.Client
	transaction mailTransaction // chosen at the first message

	from    string
	timeout time.Duration
	// reuseTimeout limits the first command of a message, which detects a connection that a firewall has silently dropped.
	reuseTimeout time.Duration
	// errors counts the refusals since the relay last accepted a message.
	errors int
}

// An envelope is one email and its recipients.
type envelope struct {
	body []byte
	// Each recipient that the relay rejects moves from to into refused.
	to      []string
	refused []refusedRecipient
}

type refusedRecipient struct {
	to  string
	err *stepError
}

// send runs one mail transaction. If every recipient is refused, it returns the first refusal.
func (s *session) send(mail *envelope) *stepError {
	if s.transaction == nil {
		s.transaction = &lockstepTransaction{client: s.client}
		if offered, _ := s.client.Extension("PIPELINING"); offered {
			s.transaction = newPipelinedTransaction(s.conn)
		}
	}
	started := s.socket.clock.Now()
	mailFrom := func() error { return s.transaction.mail(s.from, mail.to) }
	if stepErr := s.socket.runWithTimeout(stepSender, s.reuseTimeout, mailFrom); stepErr != nil {
		return stepErr
	}
	took := s.socket.clock.Now().Sub(started)
	s.reuseTimeout = min(max(minReuseTimeout, reuseTimeoutFactor*took), s.timeout)

	if stepErr := s.addRecipients(mail); stepErr != nil {
		return stepErr
	}
	if stepErr := s.runStep(stepData, s.transaction.data); stepErr != nil {
		return stepErr
	}
	if stepErr := s.runStep(stepBody, func() error { return s.transaction.write(mail.body) }); stepErr != nil {
		return stepErr
	}
	stepErr := s.runStep(stepConfirm, s.transaction.finish)
	if stepErr == nil {
		s.errors = 0
	}
	return stepErr
}

func (s *session) addRecipients(mail *envelope) *stepError {
	offered, earlier := mail.to, len(mail.refused)
	mail.to = make([]string, 0, len(offered))
	for i, to := range offered {
		timeout := s.timeout
		if s.errors >= softErrorLimit {
			timeout = min(timeout, delayedReplyTimeout)
		}
		stepErr := s.socket.runWithTimeout(stepRecipient, timeout, func() error { return s.transaction.rcpt(to) })
		switch {
		case stepErr == nil:
			mail.to = append(mail.to, to)
		case stepErr.reply() == nil, stepErr.isOneConnectionTooMany(), stepErr.reply().Code == codeClosing:
			mail.to = append(mail.to, offered[i:]...)
			return stepErr
		default:
			mail.refused = append(mail.refused, refusedRecipient{to, stepErr})
			s.errors++
		}
	}
	if len(mail.to) > 0 {
		return nil
	}
	s.errors++ // a pipelined DATA is refused too
	first := mail.refused[earlier].err
	if first.isConnectionFault() { // the fault is not theirs, and another connection may take them
		mail.to, mail.refused = offered, mail.refused[:earlier]
	}
	return first
}

// nearErrorLimit reports whether one more refused message would make the relay slow down.
func (s *session) nearErrorLimit() bool { return s.errors+2 >= softErrorLimit }

func (s *session) runStep(step step, run func() error) *stepError {
	return s.socket.runWithTimeout(step, s.timeout, run)
}

// reset abandons a refused transaction and reports whether another can follow.
// Client.Reset would also repeat EHLO, after which a relay may forget who signed in.
func (s *session) reset() bool {
	reset := func() error {
		if err := s.transaction.abort(); err != nil {
			return err
		}
		return s.command("RSET", codeOK)
	}
	return s.socket.runWithTimeout(stepReset, s.reuseTimeout, reset) == nil
}

// command sends a command that go-smtp's client cannot. Whatever follows the reply is discarded, so that nothing
// injected before TLS is trusted after it.
func (s *session) command(verb string, wantCode int) error {
	if _, err := io.WriteString(s.conn, verb+"\r\n"); err != nil {
		return err
	}
	return readReply(textproto.NewReader(bufio.NewReader(s.conn)), wantCode)
}

// quit closes an idle connection. It cannot block: the socket's buffer is empty, and no reply is awaited.
func (s *session) quit() {
	_, _ = io.WriteString(s.conn, "QUIT\r\n")
	_ = s.conn.Close()
}
