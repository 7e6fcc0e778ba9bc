package smtpsim

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

const xoauth2 = "XOAUTH2"

func (s *session) AuthMechanisms() []string {
	switch options := s.relay.options; {
	case options.Username == "":
		return nil
	case options.AcceptToken != nil:
		return []string{xoauth2}
	case len(options.Mechanisms) == 0:
		return []string{sasl.Plain, sasl.Login}
	default:
		return options.Mechanisms
	}
}

func (s *session) Auth(mechanism string) (sasl.Server, error) {
	offered := slices.Contains(s.AuthMechanisms(), mechanism)
	switch {
	case offered && mechanism == sasl.Plain:
		check := func(_, username, password string) error { return s.signIn(username, password) }
		return sasl.NewPlainServer(check), nil
	case offered && mechanism == sasl.Login:
		return &loginServer{session: s}, nil
	case offered && mechanism == xoauth2:
		return &tokenServer{session: s}, nil
	default:
		return nil, smtp.ErrAuthUnknownMechanism
	}
}

func (s *session) signIn(username, password string) error {
	if username != s.relay.options.Username || password != s.relay.options.Password {
		return smtp.ErrAuthFailed
	}
	s.signedIn = true
	return nil
}

// loginServer is the side of LOGIN that go-sasl lacks.
type loginServer struct {
	session  *session
	username []byte
}

func (l *loginServer) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case response == nil:
		return []byte("Username:"), false, nil
	case l.username == nil:
		l.username = response
		return []byte("Password:"), false, nil
	default:
		return nil, true, l.session.signIn(string(l.username), string(response))
	}
}

var xoauth2Pattern = regexp.MustCompile("^user=([^\x01]+)\x01auth=Bearer ([^\x01]+)\x01\x01$")

// tokenServer refuses as Google does: with a challenge that holds the error, and only then a 535.
type tokenServer struct {
	session *session
	refused []byte
}

func (t *tokenServer) Next(response []byte) (challenge []byte, done bool, err error) {
	switch {
	case t.refused != nil:
		// Echo the credentials, to catch a client that logs server replies.
		return nil, true, smtpError(535, smtp.EnhancedCode{5, 7, 8}, fmt.Sprintf("Not accepted: %q", t.refused))
	case response == nil:
		return nil, false, nil
	}
	options := t.session.relay.options
	parts := xoauth2Pattern.FindStringSubmatch(string(response))
	if parts == nil || parts[1] != options.Username || !options.AcceptToken(parts[2]) {
		t.refused = response
		return []byte(`{"status":"401","schemes":"bearer"}`), false, nil
	}
	t.session.signedIn = true
	return nil, true, nil
}
