package server

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// patience is how long a test waits before it fails. No passing test waits it out.
const patience = 2 * time.Minute

// Clients are told apart by their loopback addresses.
const (
	campus    = "127.0.0.2"
	elsewhere = "127.0.0.3"
	proxy     = "127.0.0.9"

	dispatch = "Token: good"
)

// A rig is a server on a stopped clock. The first part of a path is its class. Its handler
// echoes the address and the body, refuses ?forged, and waits at ?hold until it is let go.
type rig struct {
	*Server
	t     *testing.T
	time  *clock.Fake
	terms Site
	held  chan struct{}
	letGo chan struct{}
}

func start(t *testing.T, terms Site) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t, time: clock.NewFake(time.Now()), held: make(chan struct{}, 100), letGo: make(chan struct{})}
	terms.Handler, terms.Classify, terms.Log = http.HandlerFunc(r.handle), classify, slog.New(slog.DiscardHandler)
	if terms.IsStaff == nil {
		terms.IsStaff = func(request *http.Request) bool { return request.Header.Get("Token") == "good" }
	}
	terms.Limits = cmp.Or(terms.Limits, Limits{Connections: 1000, PerSecond: 2, PerAddress: 1})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	r.must(err)
	r.terms, r.Server = terms, serve(listener, terms, r.time)
	t.Cleanup(func() {
		close(r.letGo)
		r.time.Advance(time.Hour)
		r.Close()
	})
	return r
}

func classify(r *http.Request) Claim {
	parts := strings.Split(r.URL.Path+"/", "/")
	return Claim{Class: Class(slices.Index(classNames[:], parts[1])), Link: parts[2], Credential: r.Header.Get("Token")}
}

func (r *rig) handle(w http.ResponseWriter, request *http.Request) {
	query := request.URL.Query()
	if query.Has("forged") {
		http.Error(w, "forged", http.StatusForbidden)
		return
	}
	if query.Has("hold") {
		r.held <- struct{}{}
		<-r.letGo
	}
	if query.Has("endless") {
		r.held <- struct{}{}
		for page := make([]byte, 1<<20); ; {
			if _, err := w.Write(page); err != nil {
				return
			}
		}
	}
	size, err := io.Copy(io.Discard, request.Body)
	host, _, _ := net.SplitHostPort(request.RemoteAddr)
	fmt.Fprint(w, host, " ", request.Header.Get(forwardedFor), request.Header.Get(forwardedProto), " ", size, " ", err)
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// until waits for something inside the server that no client can see.
func (r *rig) until(what string, done func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(patience); !done(); runtime.Gosched() {
		if time.Now().After(deadline) {
			r.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// A caller is one connection.
type caller struct {
	net.Conn
	rig     *rig
	answers *bufio.Reader
}

func (r *rig) dial(from string) *caller {
	r.t.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	conn, err := dialer.Dial("tcp", r.listener.Addr().String())
	r.must(err)
	r.must(conn.SetDeadline(time.Now().Add(patience)))
	r.t.Cleanup(func() { conn.Close() })
	return &caller{Conn: conn, rig: r, answers: bufio.NewReader(conn)}
}

// send writes a request's head, such as "GET /public", without waiting for the answer.
func (c *caller) send(request string, headers ...string) *caller {
	c.rig.t.Helper()
	return c.write(strings.Join(slices.Concat([]string{request + " HTTP/1.1", "Host: test"}, headers), "\r\n") + "\r\n\r\n")
}

func (c *caller) write(text string) *caller {
	c.rig.t.Helper()
	_, err := io.WriteString(c, text)
	c.rig.must(err)
	return c
}

func (c *caller) read() (status int, body string) {
	c.rig.t.Helper()
	response, err := http.ReadResponse(c.answers, nil)
	c.rig.must(err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	c.rig.must(err)
	return response.StatusCode, string(content)
}

func (c *caller) expect(status int, words string) *caller {
	c.rig.t.Helper()
	if got, body := c.read(); got != status || !strings.Contains(body, words) {
		c.rig.t.Fatalf("got %d %q, want %d with %q", got, body, status, words)
	}
	return c
}

func (c *caller) ok() *caller {
	c.rig.t.Helper()
	return c.expect(http.StatusOK, "")
}

// flood repeats a request until it is refused, and returns how many were served.
func (c *caller) flood(request string, headers ...string) (served int) {
	c.rig.t.Helper()
	for ; served < 5000; served++ {
		if status, _ := c.send(request, headers...).read(); status == http.StatusTooManyRequests {
			break
		}
	}
	return served
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
