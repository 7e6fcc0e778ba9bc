package email

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"regexp"
	"strings"

	"github.com/emersion/go-smtp"
)

var errNoStartTLS = errors.New("the relay does not offer it, so nothing was sent: check address and tls")

// A dialer opens sessions that are ready for mail.
type dialer struct {
	config    Config
	helloName string // ours, for EHLO
	tls       *tls.Config
	tokens    *tokenCache // nil without OAuth
}

func newDialer(config Config) *dialer {
	hostname, _ := os.Hostname() // without one, the sender's domain is used
	return &dialer{
		config:    config,
		helloName: helloName(hostname, config.fromDomain()),
		tls:       &tls.Config{ServerName: config.host(), RootCAs: config.RootCAs, MinVersion: tls.VersionTLS12},
		tokens:    newTokenCache(config),
	}
}

var (
	qualifiedName = regexp.MustCompile(`(?i)^([a-z0-9][a-z0-9-]*\.)+[a-z][a-z0-9-]*$`)
	privateName   = regexp.MustCompile(`(?i)^localhost\.|\.(local|localdomain|localhost)$`)
)

// helloName avoids "localhost" and bare host names, which many relays refuse.
func helloName(hostname, fromDomain string) string {
	if qualifiedName.MatchString(hostname) && !privateName.MatchString(hostname) {
		return hostname
	}
	return fromDomain
}

func (d *dialer) dial(ctx context.Context) (*session, *stepError) {
	if d.tokens == nil {
		return d.dialWith(ctx, d.config.Password)
	}
	token, err := d.tokens.get(ctx)
	if err != nil {
		return nil, &stepError{step: stepToken, err: err, networkFailed: !errors.Is(err, errTokenRefused)}
	}
	s, stepErr := d.dialWith(ctx, token)
	if stepErr != nil && stepErr.step == stepSignIn && stepErr.reply() != nil && !stepErr.reply().Temporary() {
		d.tokens.invalidate(token) // it may have been revoked, or issued before a permission was granted
	}
	return s, stepErr
}

func (d *dialer) dialWith(ctx context.Context, secret string) (*session, *stepError) {
	conn, err := d.connect(ctx)
	if err != nil {
		return nil, &stepError{step: stepConnect, err: err, networkFailed: true}
	}
	w := &deadlineConn{Conn: conn, clock: d.config.Clock}
	s := &session{socket: w, conn: w, from: d.config.From, timeout: d.config.Timeout, reuseTimeout: d.config.Timeout}
	stop := context.AfterFunc(ctx, w.abort)
	defer stop()
	if stepErr := d.open(s, secret); stepErr != nil {
		w.abort()
		return nil, stepErr
	}
	return s, nil
}

// withTimeout is like context.WithTimeout, but uses c's clock.
func (c Config) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := c.Clock.At(c.Clock.Now().Add(c.Timeout), func() { cancel(errTimedOut) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

func (d *dialer) connect(ctx context.Context) (net.Conn, error) {
	ctx, cancel := d.config.withTimeout(ctx)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", d.config.Address)
	if err != nil && ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return conn, err
}

func (d *dialer) open(s *session, secret string) *stepError {
	if d.config.TLS == Implicit {
		if stepErr := d.encrypt(s); stepErr != nil {
			return stepErr
		}
	}
	if stepErr := d.hello(s, s.conn); stepErr != nil {
		return stepErr
	}
	if d.config.TLS == StartTLS {
		if stepErr := d.startTLS(s); stepErr != nil {
			return stepErr
		}
	}
	if d.config.Username == "" {
		return nil
	}
	return s.runStep(stepSignIn, func() error { return signIn(s, d.config, secret) })
}

func (d *dialer) hello(s *session, conn net.Conn) *stepError {
	s.client = smtp.NewClient(conn)
	return s.runStep(stepGreeting, func() error { return s.client.Hello(d.helloName) })
}

func (d *dialer) encrypt(s *session) *stepError {
	secure := tls.Client(s.socket, d.tls)
	s.conn = secure
	return s.runStep(stepHandshake, secure.Handshake)
}

// startTLS stands in for smtp.NewClientStartTLS, which always introduces itself as "localhost".
func (d *dialer) startTLS(s *session) *stepError {
	request := func() error {
		if offered, _ := s.client.Extension("STARTTLS"); !offered {
			return errNoStartTLS
		}
		return s.command("STARTTLS", 220)
	}
	if stepErr := s.runStep(stepStartTLS, request); stepErr != nil {
		return stepErr
	}
	if stepErr := d.encrypt(s); stepErr != nil {
		return stepErr
	}
	return d.hello(s, greetingConn{Conn: s.conn, reader: io.MultiReader(strings.NewReader("220 \r\n"), s.conn)})
}

// greetingConn supplies the greeting that a new client expects, which a relay does not repeat after STARTTLS.
type greetingConn struct {
	net.Conn
	reader io.Reader
}

func (g greetingConn) Read(p []byte) (int, error) { return g.reader.Read(p) }
