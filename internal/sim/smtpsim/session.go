package smtpsim

import (
	"io"

	"github.com/emersion/go-smtp"
)

func smtpError(code int, status smtp.EnhancedCode, message string) *smtp.SMTPError {
	return &smtp.SMTPError{Code: code, EnhancedCode: status, Message: message}
}

// A session is one client's conversation.
type session struct {
	relay     *Relay
	conn      *smtp.Conn
	signedIn  bool
	mailCount int

	from string
	to   []string
}

func (r *Relay) newSession(c *smtp.Conn) (smtp.Session, error) {
	return &session{relay: r, conn: c}, nil
}

func (s *session) Mail(from string, _ *smtp.MailOptions) error {
	options := s.relay.options
	_, encrypted := s.conn.TLSConnectionState()
	switch {
	case options.TLS != NoTLS && !encrypted:
		return smtpError(530, smtp.EnhancedCode{5, 7, 0}, "Must issue STARTTLS first")
	case options.Username != "" && !s.signedIn:
		return smtpError(530, smtp.EnhancedCode{5, 7, 0}, "Authentication required")
	case options.MailsPerConnection > 0 && s.mailCount >= options.MailsPerConnection:
		return smtpError(421, smtp.EnhancedCode{4, 7, 0}, "Too many messages in this connection")
	case s.from != "":
		return smtpError(503, smtp.EnhancedCode{5, 5, 1}, "Nested MAIL command") // as real relays say, unlike go-smtp
	}
	s.from = from
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if rejection := s.relay.rejectionFor(to); rejection != nil {
		return rejection
	}
	s.to = append(s.to, to)
	return nil
}

func (s *session) Data(body io.Reader) error {
	m, err := s.read(body)
	if err != nil {
		return smtpError(554, smtp.EnhancedCode{5, 6, 0}, "Unreadable message: "+err.Error())
	}
	hold := s.relay.claimHold()
	if err := hold.block(s.conn.Conn(), BeforeAccepting); err != nil {
		return err
	}
	s.mailCount++
	for _, to := range s.to {
		m.From, m.To = s.from, to
		s.relay.accept(m)
	}
	return hold.block(s.conn.Conn(), AfterAccepting)
}

// read skips decoding when nobody will look, so that a benchmark measures the sender.
func (s *session) read(body io.Reader) (Mail, error) {
	if s.relay.options.NoHistory && s.relay.options.OnMail == nil {
		_, err := io.Copy(io.Discard, body)
		return Mail{}, err
	}
	raw, err := io.ReadAll(body)
	if err != nil {
		return Mail{}, err
	}
	return decode(raw)
}

func (s *session) Reset() { s.from, s.to = "", nil }

func (s *session) Logout() error { return nil }
