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

// testTimeout is how long a test waits before it fails. No passing test reaches it.
const testTimeout = 2 * time.Minute

// Clients are told apart by their loopback addresses.
const (
	campus    = "127.0.0.2"
	elsewhere = "127.0.0.3"
	proxy     = "127.0.0.9"

	dispatch = "Token: good"
)

// A testServer is a server on a fake clock. The first part of a path is its class. Its handler echoes the address
// and the body, refuses ?forged, and blocks at ?hold until it is released.
type testServer struct {
	*Server
	t       *testing.T
	time    *clock.Fake
	config  Site
	held    chan struct{}
	unblock chan struct{}
}

func start(t *testing.T, config Site) *testServer {
	t.Helper()
	t.Parallel()
	r := &testServer{t: t, time: clock.NewFake(time.Now()), held: make(chan struct{}, 100), unblock: make(chan struct{})}
	config.Handler, config.Classify, config.Log = http.HandlerFunc(r.handle), classify, slog.New(slog.DiscardHandler)
	if config.IsStaff == nil {
		config.IsStaff = func(request *http.Request) bool { return request.Header.Get("Token") == "good" }
	}
	config.Limits = cmp.Or(config.Limits, Limits{Connections: 1000, PerSecond: 2, PerAddress: 1})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	r.must(err)
	r.config, r.Server = config, serve(listener, config, r.time)
	t.Cleanup(func() {
		close(r.unblock)
		r.time.Advance(time.Hour)
		r.Close()
	})
	return r
}

func classify(r *http.Request) Classification {
	parts := strings.Split(r.URL.Path+"/", "/")
	return Classification{Class: Class(slices.Index(classNames[:], parts[1])), Link: parts[2], Credential: r.Header.Get("Token")}
}

func (r *testServer) handle(w http.ResponseWriter, request *http.Request) {
	query := request.URL.Query()
	if query.Has("forged") {
		http.Error(w, "forged", http.StatusForbidden)
		return
	}
	if query.Has("hold") {
		r.held <- struct{}{}
		<-r.unblock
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

func (r *testServer) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// until waits for something inside the server that no client can see.
func (r *testServer) until(what string, done func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(testTimeout); !done(); runtime.Gosched() {
		if time.Now().After(deadline) {
			r.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// A testConn is one client connection.
type testConn struct {
	net.Conn
	server    *testServer
	responses *bufio.Reader
}

func (r *testServer) dial(from string) *testConn {
	r.t.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	conn, err := dialer.Dial("tcp", r.listener.Addr().String())
	r.must(err)
	r.must(conn.SetDeadline(time.Now().Add(testTimeout)))
	r.t.Cleanup(func() { conn.Close() })
	return &testConn{Conn: conn, server: r, responses: bufio.NewReader(conn)}
}

// send writes a request's head, such as "GET /public", without waiting for the answer.
func (c *testConn) send(request string, headers ...string) *testConn {
	c.server.t.Helper()
	return c.write(strings.Join(slices.Concat([]string{request + " HTTP/1.1", "Host: test"}, headers), "\r\n") + "\r\n\r\n")
}

func (c *testConn) write(text string) *testConn {
	c.server.t.Helper()
	_, err := io.WriteString(c, text)
	c.server.must(err)
	return c
}

func (c *testConn) read() (status int, body string) {
	c.server.t.Helper()
	response, err := http.ReadResponse(c.responses, nil)
	c.server.must(err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	c.server.must(err)
	return response.StatusCode, string(content)
}

func (c *testConn) expect(status int, substring string) *testConn {
	c.server.t.Helper()
	if got, body := c.read(); got != status || !strings.Contains(body, substring) {
		c.server.t.Fatalf("got %d %q, want %d with %q", got, body, status, substring)
	}
	return c
}

func (c *testConn) ok() *testConn {
	c.server.t.Helper()
	return c.expect(http.StatusOK, "")
}

// flood repeats a request until it is refused, and returns how many were served.
func (c *testConn) flood(request string, headers ...string) (served int) {
	c.server.t.Helper()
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
