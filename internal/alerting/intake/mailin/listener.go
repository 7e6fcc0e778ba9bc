// Package mailin fires triggers by mail. It takes mail only from a trigger, and
// only for that trigger, and has no means to pass any on.
package mailin

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	stepTimeout = 30 * time.Second
	relisten    = 10 * time.Second
	// maxLine is far over the standard's, which panels and dispatch systems ignore.
	maxLine = 1 << 20

	deafTopic alarms.Topic = "trigger mail"
)

// A Listener is the mail server.
type Listener struct {
	settings config.TriggerMail
	tls      *tls.Config
	triggers *triggers.Service
	intake   *intake.Service

	first     sync.Once
	listening chan struct{}
	address   string

	// open is the socket being served, if any, and inherited one that Run is to begin with.
	open      atomic.Pointer[gate]
	inherited net.Listener
}

// New loads the certificate, if there is one. Only Run listens.
func New(settings *config.Config, all *triggers.Service, in *intake.Service) (*Listener, error) {
	l := &Listener{settings: *settings.TriggerMail, triggers: all, intake: in, listening: make(chan struct{})}
	if l.settings.CertFile == "" {
		return l, nil
	}
	certificate, err := tls.LoadX509KeyPair(settings.Resolve(l.settings.CertFile), settings.Resolve(l.settings.KeyFile))
	if err != nil {
		return nil, fmt.Errorf("trigger_mail: %w: cert_file and key_file must be a matching pair of PEM files", err)
	}
	l.tls = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	return l, nil
}

// Address waits until the listener is first up, and returns where.
func (l *Listener) Address(ctx context.Context) (string, error) {
	select {
	case <-l.listening:
		return l.address, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// Run takes mail until ctx ends. While it cannot listen, an alarm sounds and the rest of Tocsin carries on.
func (l *Listener) Run(ctx context.Context) {
	for reported := false; ctx.Err() == nil; {
		socket, err := l.listen()
		if err == nil {
			reported = false
			err = l.serve(ctx, socket)
		}
		retry := l.intake.Clock.Now().Add(relisten)
		if !reported && ctx.Err() == nil {
			text := fmt.Sprintf("Triggers cannot be fired by mail (%v). Free that address, or change trigger_mail.listen.", err)
			reported = l.write(ctx, func(tx *db.Tx) error { return l.intake.Alarms.Raise(tx, deafTopic, text, false) })
		}
		_ = clock.SleepUntil(ctx, l.intake.Clock, retry) // the loop looks at ctx
	}
}

// Busy reports whether anybody is connected.
func (l *Listener) Busy() bool {
	open := l.open.Load()
	return open != nil && open.occupied()
}

// Inherit keeps a predecessor's socket open once that stops, so that whoever
// connects before Run waits instead of being refused. If it cannot, Run listens afresh.
func (l *Listener) Inherit(from *Listener) {
	open := from.open.Load()
	if open == nil || from.settings.Listen != l.settings.Listen {
		return
	}
	if file, err := open.Listener.(*net.TCPListener).File(); err == nil {
		defer file.Close()
		l.inherited, _ = net.FileListener(file)
	}
}

func (l *Listener) listen() (net.Listener, error) {
	if socket := l.inherited; socket != nil {
		l.inherited = nil
		return socket, nil
	}
	return net.Listen("tcp", l.settings.Listen)
}

func (l *Listener) serve(ctx context.Context, socket net.Listener) error {
	open := &gate{Listener: socket, clock: l.intake.Clock, guests: make(map[string]int)}
	l.open.Store(open)
	defer l.open.Store(nil)
	l.write(ctx, func(tx *db.Tx) error { return l.intake.Alarms.Clear(tx, deafTopic) })
	l.first.Do(func() {
		l.address = socket.Addr().String()
		close(l.listening)
	})
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) {
		return &session{ctx: ctx, listener: l}, nil
	}))
	server.Domain = l.settings.Domain
	server.TLSConfig, server.AllowInsecureAuth = l.tls, l.tls == nil
	server.ReadTimeout, server.WriteTimeout = stepTimeout, stepTimeout
	server.MaxLineLength = maxLine
	server.ErrorLog = slog.NewLogLogger(l.intake.Log.Handler(), slog.LevelDebug)
	// MaxMessageBytes is not set: the library would refuse a large message without dispatch ever hearing of it.

	defer server.Close()
	defer context.AfterFunc(ctx, func() { socket.Close() })()
	return server.Serve(open)
}

func (l *Listener) write(ctx context.Context, work func(*db.Tx) error) (done bool) {
	err := l.intake.DB.Write(ctx, db.Durable, work)
	if err != nil && !errors.Is(err, context.Canceled) {
		l.intake.Log.Error("cannot record the state of the mail listener", "error", err)
	}
	return err == nil
}
