package mailin

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
)

var (
	errSignIn = &smtp.SMTPError{Code: 530, EnhancedCode: smtp.EnhancedCode{5, 7, 0},
		Message: "Sign in with the trigger's name and secret"}
	errTooLarge = &smtp.SMTPError{Code: 552, EnhancedCode: smtp.EnhancedCode{5, 3, 4},
		Message: fmt.Sprintf("The message is over %d MiB, so nothing was sent; dispatch has been alarmed", maxMailSize>>20)}
)

// A session is one connection.
type session struct {
	ctx      context.Context
	listener *Listener

	// mu is needed because shutting down calls Logout from another goroutine.
	mu      sync.Mutex
	trigger *triggers.Trigger
	envelope
}

// An envelope records which kinds of recipient one message has.
type envelope struct {
	ours, test, others bool
}

func (s *session) AuthMechanisms() []string { return []string{sasl.Plain, sasl.Login} }

func (s *session) Auth(mechanism string) (sasl.Server, error) {
	switch mechanism {
	case sasl.Plain:
		return sasl.NewPlainServer(func(_, name, secret string) error { return s.signIn(name, secret) }), nil
	case sasl.Login:
		return &loginServer{signIn: s.signIn}, nil
	default:
		return nil, smtp.ErrAuthUnknownMechanism
	}
}

// signIn also takes the trigger's whole address, since some devices insist on one.
func (s *session) signIn(user, secret string) error {
	name, _, _ := strings.Cut(user, "@")
	trigger, err := s.listener.triggers.Authenticate(s.ctx, name, secret)
	if err != nil {
		return smtp.ErrAuthFailed
	}
	s.trigger = trigger
	return nil
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	if s.trigger == nil {
		return errSignIn
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	name, domain := s.trigger.Name(), "@"+s.listener.settings.Domain
	switch {
	case strings.EqualFold(to, name+domain):
		s.ours = true
	case strings.EqualFold(to, name+"+test"+domain), strings.EqualFold(to, name+"+drill"+domain):
		s.ours, s.test = true, true
	default:
		s.others = true
		return &smtp.SMTPError{Code: 550, EnhancedCode: smtp.EnhancedCode{5, 7, 1},
			Message: "This is no relay: write to " + name + domain}
	}
	return nil
}

// Data replies 250 only after the outcome is on disk. An unclear message also gets
// 250, because dispatch has it and a retry would not help.
func (s *session) Data(content io.Reader) error {
	test := s.takeEnvelope().test
	body := &countingReader{Reader: io.LimitReader(content, maxMailSize+1)}
	message := readMail(body)
	_, _ = io.Copy(io.Discard, body) // the countingReader keeps the error
	if test {
		message.Test = triggers.FlagSet
	}
	oversized := body.bytes > maxMailSize
	if oversized {
		message.ReadProblem = fmt.Sprintf("The message is over the limit of %d MiB.", maxMailSize>>20)
	} else if body.err != nil {
		message.ReadProblem = "The message was cut short."
	}
	arrival, err := s.trigger.Fire(s.ctx, message)
	switch {
	case err != nil:
		return &smtp.SMTPError{Code: 451, EnhancedCode: smtp.EnhancedCode{4, 3, 0}, Message: triggers.Explain(s.ctx, err).Message}
	case oversized && arrival.Outcome == intake.Unclear:
		return errTooLarge
	default:
		return nil
	}
}

func (s *session) takeEnvelope() envelope {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken := s.envelope
	s.envelope = envelope{}
	return taken
}

// Reset reports a device that abandoned a message after a recipient was rejected.
func (s *session) Reset() {
	if abandoned := s.takeEnvelope(); abandoned.others && !abandoned.test {
		const why = "It gave up on a message, because it was addressed to somebody other than the trigger."
		_ = s.trigger.ReportMissed(s.ctx, why) // ReportMissed logs the error
	}
}

func (s *session) Logout() error {
	s.Reset()
	return nil
}

// A countingReader counts the bytes read and keeps the first error.
type countingReader struct {
	io.Reader
	bytes int
	err   error
}

func (r *countingReader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.Reader.Read(p)
	r.bytes += n
	if err != io.EOF { //nolint:errorlint // readers return it bare
		r.err = err
	}
	return n, err
}

// loginServer implements AUTH LOGIN, the only mechanism that many panels support.
type loginServer struct {
	signIn func(name, secret string) error
	name   *string
}

func (l *loginServer) Next(response []byte) (challenge []byte, done bool, err error) {
	if l.name != nil {
		return nil, true, l.signIn(*l.name, string(response))
	}
	if len(response) == 0 {
		return []byte("Username:"), false, nil
	}
	l.name = new(string(response))
	return []byte("Password:"), false, nil
}
