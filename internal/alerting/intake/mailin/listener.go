// Package mailin is an SMTP server that fires triggers. It accepts mail only from a
// signed-in trigger to that trigger's own address, and cannot relay mail.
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
	listenRetry = 10 * time.Second
	// maxLine is far above the SMTP limit, which panels and dispatch systems ignore.
	maxLine = 1 << 20

	listenFailedTopic alarms.Topic = "trigger mail"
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

	// open is the socket being served, if any. inherited is a socket for Run to start with.
	open      atomic.Pointer[connLimiter]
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

// Run accepts mail until ctx ends. If it cannot listen, it raises an alarm and
// retries while the rest of Tocsin keeps running.
func (l *Listener) Run(ctx context.Context) {
	for reported := false; ctx.Err() == nil; {
		socket, err := l.listen()
		if err == nil {
			reported = false
			err = l.serve(ctx, socket)
		}
		retry := l.intake.Clock.Now().Add(listenRetry)
		if !reported && ctx.Err() == nil {
			text := fmt.Sprintf("Triggers cannot be fired by mail (%v). Free that address, or change trigger_mail.listen.", err)
			reported = l.write(ctx, func(tx *db.Tx) error { return l.intake.Alarms.Raise(tx, listenFailedTopic, text, false) })
		}
		_ = clock.SleepUntil(ctx, l.intake.Clock, retry) // the loop checks ctx
	}
}

// Busy reports whether anybody is connected.
func (l *Listener) Busy() bool {
	open := l.open.Load()
	return open != nil && open.hasConnections()
}

// Inherit takes over the previous listener's socket, so that clients that connect before Run
// starts wait and are not refused. If that fails, Run opens a new socket.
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
	open := &connLimiter{Listener: socket, clock: l.intake.Clock, perHost: make(map[string]int)}
	l.open.Store(open)
	defer l.open.Store(nil)
	l.write(ctx, func(tx *db.Tx) error { return l.intake.Alarms.Clear(tx, listenFailedTopic) })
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
	// MaxMessageBytes is not set, because the library would reject a large message without dispatch being told.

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
