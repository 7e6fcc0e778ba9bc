// Package smtpsim simulates a mail relay on loopback. It stores mail instead of delivering it, and can be made to fail
// in the ways that real relays do.
package smtpsim

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"sync"

	"github.com/emersion/go-smtp"
)

const maxMailBytes = 32 << 20

// Security is how clients must protect their connections.
type Security int

// The kinds of security.
const (
	NoTLS       Security = iota
	StartTLS             // mail is refused until the client has started TLS
	ImplicitTLS          // TLS from the first byte
)

// Options configures a relay. By default it accepts any mail from anyone, unencrypted.
type Options struct {
	// OnMail is called for each accepted mail, before its sender is answered. Calls may overlap.
	OnMail func(Mail)
	// NoHistory keeps no history, only the count that WaitMails needs.
	NoHistory bool

	// TLS uses a certificate generated at startup: see RootCAs and CertificatePEM.
	TLS Security
	// Username, if set, makes clients sign in.
	Username, Password string
	// Mechanisms are those offered for signing in. The default is PLAIN and LOGIN.
	Mechanisms []string
	// AcceptToken, if set, makes XOAUTH2 the only mechanism, and validates each access token.
	AcceptToken func(token string) bool
	// MailsPerConnection, if set, is how many a connection may carry before it gets 421.
	MailsPerConnection int
}

// A Relay is a running server. Its methods are safe for concurrent use.
type Relay struct {
	options     Options
	certificate tls.Certificate
	listener    net.Listener
	server      *smtp.Server
	serving     sync.WaitGroup

	mu      sync.Mutex
	changed *sync.Cond
	closed  bool

	open        map[*conn]bool
	connections int
	accepted    int
	mails       []Mail
	inboxes     map[string][]Mail

	rejections map[string]*smtp.SMTPError
	outages    int
	hold       *Hold
}

// Start serves on a free loopback port until Close.
func Start(options Options) (*Relay, error) {
	r := &Relay{
		options:    options,
		open:       map[*conn]bool{},
		inboxes:    map[string][]Mail{},
		rejections: map[string]*smtp.SMTPError{},
	}
	r.changed = sync.NewCond(&r.mu)
	r.server = smtp.NewServer(smtp.BackendFunc(r.newSession))
	r.server.Domain = "relay.invalid"
	r.server.MaxMessageBytes = maxMailBytes
	r.server.AllowInsecureAuth = options.TLS == NoTLS
	r.server.ErrorLog = log.New(io.Discard, "", 0) // dropped connections are routine here

	if options.TLS != NoTLS {
		var err error
		if r.certificate, err = makeCertificate(); err != nil {
			return nil, fmt.Errorf("relay: making a certificate: %w", err)
		}
		r.server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{r.certificate}}
	}
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("relay: %w", err)
	}
	r.listener = listener{Listener: socket, relay: r}
	if options.TLS == ImplicitTLS {
		r.listener = tls.NewListener(r.listener, r.server.TLSConfig)
	}
	r.serving.Go(func() { _ = r.server.Serve(r.listener) }) // it ends with an error when the listener closes
	return r, nil
}

// Address returns the host and port.
func (r *Relay) Address() string { return r.listener.Addr().String() }

// Close drops every connection and fails every wait. Once it returns, OnMail is not called again.
func (r *Relay) Close() {
	r.update(func() { r.closed = true })
	_ = r.listener.Close()
	r.serving.Wait()
	r.DropConnections()
	_ = r.server.Shutdown(context.Background()) // only to wait for the sessions
}

// update changes the relay's state and wakes whoever is waiting on it.
func (r *Relay) update(change func()) {
	r.mu.Lock()
	change()
	r.mu.Unlock()
	r.changed.Broadcast()
}

// waitUntil calls done with the lock held, after each update, until it reports true.
func (r *Relay) waitUntil(ctx context.Context, done func() bool) error {
	stop := context.AfterFunc(ctx, func() { r.update(func() {}) })
	defer stop()
	r.mu.Lock()
	defer r.mu.Unlock()
	for !done() {
		if r.closed {
			return net.ErrClosed
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		r.changed.Wait()
	}
	return nil
}
