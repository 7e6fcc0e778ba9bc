package email

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/internal/platform/redact"
)

var errCleartextPassword = errors.New(`the password would leave this machine unencrypted: set tls to "starttls" or "implicit"`)

// signIn gives the relay a secret, which is the password or an access token.
func signIn(s *session, config Config, secret string) error {
	// The config was checked by name, and "localhost" could resolve to anywhere.
	if peer, _, _ := net.SplitHostPort(s.socket.RemoteAddr().String()); config.TLS == None && !isLoopback(peer) {
		return errCleartextPassword
	}
	usable := func(auth Auth) bool {
		return cmp.Or(config.Auth, auth) == auth && s.client.SupportsAuth(strings.ToUpper(string(auth)))
	}
	switch {
	case usable(Plain):
		return s.client.Auth(sasl.NewPlainClient("", config.Username, secret))
	case usable(Login):
		return s.client.Auth(&loginAuth{answers: []string{config.Username, secret}})
	case config.Auth == XOAuth2 && usable(XOAuth2):
		return signInWithToken(s, config.Username, secret)
	default:
		wanted := cmp.Or(strings.ToUpper(string(config.Auth)), "PLAIN or LOGIN")
		_, offered := s.client.Extension("AUTH")
		offered = cmp.Or(offered, "no method")
		return fmt.Errorf("the relay offers %s, not %s: check auth, tls and username", offered, wanted)
	}
}

// loginAuth is the LOGIN mechanism. Unlike go-sasl's it waits to be asked for the
// name and takes prompts in any wording, since relays differ on both.
type loginAuth struct {
	answers []string
}

func (l *loginAuth) Start() (mechanism string, first []byte, err error) {
	return sasl.Login, nil, nil
}

func (l *loginAuth) Next([]byte) ([]byte, error) {
	if len(l.answers) == 0 {
		return nil, sasl.ErrUnexpectedServerChallenge
	}
	answer := l.answers[0]
	l.answers = l.answers[1:]
	return []byte(answer), nil
}

// signInWithToken redacts the token from a refusal, since the channel's redactor knows only the secrets in the settings.
func signInWithToken(s *session, mailbox, token string) error {
	response := "user=" + mailbox + "\x01auth=Bearer " + token + "\x01\x01"
	err := s.client.Auth(&xoauth2Auth{response: []byte(response)})
	if reply, ok := errors.AsType[*smtp.SMTPError](err); ok {
		reply.Message = redact.ForProvider(token, response).Redact(reply.Message)
	}
	return err
}

// xoauth2Auth is the mechanism that Microsoft and Google share.
type xoauth2Auth struct {
	response   []byte
	challenged bool
}

func (x *xoauth2Auth) Start() (mechanism string, first []byte, err error) {
	return "XOAUTH2", x.response, nil
}

// Next answers with an empty line. In XOAUTH2 a challenge reports a failure, and the refusal follows.
func (x *xoauth2Auth) Next([]byte) ([]byte, error) {
	if x.challenged {
		return nil, sasl.ErrUnexpectedServerChallenge
	}
	x.challenged = true
	return []byte{}, nil
}
