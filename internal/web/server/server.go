// Package server is the daemon's HTTP front end: the listener, TLS, client addresses behind proxies, and the limits
// that keep a flood from delaying dispatch. A Server outlives a reload, which replaces only its Site.
//
// It uses real time whatever the daemon's clock is, because its limits protect the machine's resources.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

const (
	maxHeader     = 32 << 10
	headerTimeout = 10 * time.Second
	readTimeout   = 30 * time.Second
	writeTimeout  = time.Minute
	idleTimeout   = 2 * time.Minute
	// shutdownTimeout is how long requests being served get to finish.
	shutdownTimeout = 5 * time.Second
)

// A Site is a handler with its TLS, proxy and limit settings.
type Site struct {
	Handler http.Handler
	// Classify classifies a request from the request alone. It must not use the database.
	Classify func(*http.Request) Classification
	// IsStaff reports whether a request's credential belongs to a staff member.
	IsStaff func(*http.Request) bool
	// Certificate is nil for plain HTTP.
	Certificate *Certificate
	// Proxies are the networks whose X-Forwarded headers are trusted.
	Proxies []netip.Prefix
	Limits  Limits
	Log     *slog.Logger
}

// Limits caps what all anonymous clients may use together.
type Limits struct {
	Connections int
	// PerSecond is for Public requests from everywhere, and PerAddress for those from one address.
	PerSecond, PerAddress int
}

// An activeSite is a Site with the state of its limiters.
type activeSite struct {
	Site
	limiters    [numClasses]*classLimiter
	credentials *credentialChecker
}

// A Server serves one Site at a time.
type Server struct {
	listener net.Listener
	http     *http.Server
	clock    clock.Clock
	site     atomic.Pointer[activeSite]
	gate     *reloadGate
	conns    *connLimiter
	metrics  *metrics
	failed   chan error
	// untrustedProxyLog limits that warning, since any client can cause it and could otherwise fill the log.
	untrustedProxyLog rate.Sometimes
}

// Serve serves requests from a listener until Close is called.
func Serve(listener net.Listener, first Site) *Server {
	return serve(listener, first, clock.System{})
}

func serve(listener net.Listener, first Site, clk clock.Clock) *Server {
	s := &Server{listener: listener, clock: clk, gate: newReloadGate(), metrics: newMetrics(), failed: make(chan error, 1)}
	s.conns = newConnLimiter(s.metrics.evicted.Inc)
	s.untrustedProxyLog.Interval = time.Hour
	s.install(first)
	s.http = &http.Server{
		Handler:           http.HandlerFunc(s.serveRequest),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeader,
		ErrorLog:          log.New(httpErrorLog{s}, "", 0),
		ConnContext:       s.trackConn,
		ConnState:         s.onConnState,
	}
	// Otherwise Shutdown would wait for connections that a client opened but never used.
	s.http.RegisterOnShutdown(s.conns.closeUnused)
	go func() {
		if err := s.http.Serve(tlsListener{listener, s}); !errors.Is(err, http.ErrServerClosed) {
			s.failed <- err
		}
	}()
	return s
}

func (s *Server) install(next Site) {
	s.site.Store(&activeSite{Site: next, limiters: newClassLimiters(next.Limits), credentials: newCredentialChecker(next.IsStaff)})
}

// Replace waits until no request is being served, and calls change for the next Site. Requests
// that come meanwhile wait, and are served by that one. If change fails, the Site stays.
func (s *Server) Replace(ctx context.Context, change func() (Site, error)) error {
	reopen, err := s.gate.closeWhenIdle(ctx, s.clock)
	if err != nil {
		return err
	}
	defer reopen()
	next, err := change()
	if err == nil {
		s.install(next)
	}
	return err
}

// URL returns where the server is listening.
func (s *Server) URL() string {
	if s.site.Load().Certificate != nil {
		return "https://" + s.listener.Addr().String()
	}
	return "http://" + s.listener.Addr().String()
}

// Failed receives the error if the server can no longer accept connections.
func (s *Server) Failed() <-chan error {
	return s.failed
}

// Close stops listening, and gives the requests being served a few seconds to finish.
func (s *Server) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		s.http.Close()
	}
}

// tlsListener wraps each new connection in TLS if the current Site has a certificate.
type tlsListener struct {
	net.Listener
	server *Server
}

func (l tlsListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if certificate := l.server.site.Load().Certificate; err == nil && certificate != nil {
		return tls.Server(conn, certificate.config), nil
	}
	return conn, err
}

// httpErrorLog forwards net/http's error log to the current Site's logger.
type httpErrorLog struct{ server *Server }

func (c httpErrorLog) Write(line []byte) (int, error) {
	text, level := strings.TrimSpace(string(line)), slog.LevelWarn
	if strings.Contains(text, "TLS handshake error") { // every scanner causes these
		level = slog.LevelDebug
	}
	c.server.site.Load().Log.Log(context.Background(), level, text)
	return len(line), nil
}
