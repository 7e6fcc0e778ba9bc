// Package server is the daemon's door to the network: the listener, TLS, the
// client's address, and the limits that keep a flood away from dispatch. It
// outlives a reload, which only changes the Site behind it.
//
// It runs on real time whatever the daemon's clock, since what it rations is the machine.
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
	// shutdownGrace is how long requests being served get to finish.
	shutdownGrace = 5 * time.Second
)

// A Site is what is served, and on what terms.
type Site struct {
	Handler http.Handler
	// Classify sorts a request by its looks alone. It must not use the database.
	Classify func(*http.Request) Claim
	// IsStaff reports whether a request's Claim.Credential is a member of staff's.
	IsStaff func(*http.Request) bool
	// Certificate is nil for plain HTTP.
	Certificate *Certificate
	// Proxies are believed about whom they forward for.
	Proxies []netip.Prefix
	Limits  Limits
	Log     *slog.Logger
}

// Limits is what strangers may use between them.
type Limits struct {
	Connections int
	// PerSecond is for Public requests from everywhere, and PerAddress for those from one address.
	PerSecond, PerAddress int
}

// A site is a Site with the state of its limits.
type site struct {
	Site
	lanes [classes]*lane
	staff *vouchers
}

// A Server serves one Site at a time.
type Server struct {
	listener net.Listener
	http     *http.Server
	clock    clock.Clock
	site     atomic.Pointer[site]
	door     *door
	guests   *guests
	counts   *counts
	failed   chan error
	// Anybody can claim to be a proxy, so they must not be able to fill the log.
	strangeProxy rate.Sometimes
}

// Serve answers on a listener until Close.
func Serve(listener net.Listener, first Site) *Server {
	return serve(listener, first, clock.System{})
}

func serve(listener net.Listener, first Site, now clock.Clock) *Server {
	s := &Server{listener: listener, clock: now, door: newDoor(), counts: newCounts(), failed: make(chan error, 1)}
	s.guests = newGuests(s.counts.evicted.Inc)
	s.strangeProxy.Interval = time.Hour
	s.install(first)
	s.http = &http.Server{
		Handler:           http.HandlerFunc(s.answer),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeader,
		ErrorLog:          log.New(complaints{s}, "", 0),
		ConnContext:       s.welcome,
		ConnState:         s.follow,
	}
	// Shutdown would wait on connections that a client opened in reserve.
	s.http.RegisterOnShutdown(s.guests.dismissUnused)
	go func() {
		if err := s.http.Serve(securing{listener, s}); !errors.Is(err, http.ErrServerClosed) {
			s.failed <- err
		}
	}()
	return s
}

func (s *Server) install(next Site) {
	s.site.Store(&site{Site: next, lanes: newLanes(next.Limits), staff: newVouchers(next.IsStaff)})
}

// Replace waits until no request is being served, and calls change for the next Site. Requests
// that come meanwhile wait, and are served by that one. If change fails, the Site stays.
func (s *Server) Replace(ctx context.Context, change func() (Site, error)) error {
	reopen, err := s.door.shut(ctx, s.clock)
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

// Failed gives the reason, if the server can no longer accept connections.
func (s *Server) Failed() <-chan error {
	return s.failed
}

// Close stops listening, and gives the requests being served a few seconds to finish.
func (s *Server) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		s.http.Close()
	}
}

// securing adds TLS to each connection if the Site has a certificate by then.
type securing struct {
	net.Listener
	server *Server
}

func (l securing) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if certificate := l.server.site.Load().Certificate; err == nil && certificate != nil {
		return tls.Server(conn, certificate.config), nil
	}
	return conn, err
}

// complaints takes net/http's log.
type complaints struct{ server *Server }

func (c complaints) Write(line []byte) (int, error) {
	text, level := strings.TrimSpace(string(line)), slog.LevelWarn
	if strings.Contains(text, "TLS handshake error") { // every scanner causes these
		level = slog.LevelDebug
	}
	c.server.site.Load().Log.Log(context.Background(), level, text)
	return len(line), nil
}
