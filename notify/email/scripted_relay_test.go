package email

import (
	"bufio"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http/httptest"
	"net/textproto"
	"slices"
	"strings"
	"sync"
	"testing"
)

// The stages that are not commands.
const (
	greeting  = "greeting"
	handshake = "handshake"
	body      = "body"
	finalDot  = "."
)

// The responses that are not replies.
const (
	silence = "silence"
	hangUp  = "hang up"
)

// A script returns the response for the nth time that a stage is reached, over all connections. "" means the default.
type script func(stage string, n int) string

func respondAt(stage string, n int, response string) script {
	return func(c string, i int) string {
		if c == stage && i == n {
			return response
		}
		return ""
	}
}

// A scriptedRelay misbehaves at points of the conversation that go-smtp's server does not expose.
type scriptedRelay struct {
	script script
	config Config
	tls    *tls.Config
	silent chan struct{} // signaled when it stops answering
	ended  <-chan struct{}

	mu       sync.Mutex
	counts   map[string]int
	received []string
}

func startScriptedRelay(t *testing.T, security Security, script script) *scriptedRelay {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	s := &scriptedRelay{script: script, silent: make(chan struct{}, 8), ended: t.Context().Done(), counts: map[string]int{}}
	s.config = Config{Address: listener.Addr().String(), TLS: security, Username: username, Password: password}
	s.useTestCertificate()
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go s.serve(conn)
		}
	}()
	return s
}

func (s *scriptedRelay) useTestCertificate() {
	web := httptest.NewTLSServer(nil)
	defer web.Close()
	s.tls = &tls.Config{Certificates: web.TLS.Certificates}
	s.config.RootCAs = x509.NewCertPool()
	s.config.RootCAs.AddCert(web.Certificate())
}

var defaultReplies = map[string]string{
	greeting: "220 ready", "EHLO": "250-hello\r\n250-STARTTLS\r\n250 AUTH PLAIN",
	"STARTTLS": "220 go on", "AUTH": "235 welcome", "MAIL": "250 ok", "RCPT": "250 ok",
	"DATA": "354 go on", finalDot: "250 queued", "RSET": "250 ok", "QUIT": "221 bye",
}

// respond returns the reply that it wrote, if any, and false if the conversation is over.
func (s *scriptedRelay) respond(conn net.Conn, stage string) (string, bool) {
	s.mu.Lock()
	s.counts[stage]++
	n := s.counts[stage]
	s.mu.Unlock()
	response := cmp.Or(s.script(stage, n), defaultReplies[stage])
	switch response {
	case silence:
		s.silent <- struct{}{}
		<-s.ended
		return "", false
	case hangUp:
		return "", false
	case "":
		return "", true
	default:
		_, err := fmt.Fprintf(conn, "%s\r\n", response)
		return response, err == nil
	}
}

func (s *scriptedRelay) serve(conn net.Conn) {
	defer conn.Close()
	ok := true
	if s.config.TLS == Implicit {
		conn, ok = s.encrypt(conn)
	}
	if ok {
		_, ok = s.respond(conn, greeting)
	}
	for lines := bufio.NewReader(conn); ok; {
		line, err := textproto.NewReader(lines).ReadLine()
		if err != nil {
			return
		}
		s.mu.Lock()
		s.received = append(s.received, line)
		s.mu.Unlock()

		verb, _, _ := strings.Cut(line, " ")
		var reply string
		switch reply, ok = s.respond(conn, verb); {
		case verb == "STARTTLS" && strings.HasPrefix(reply, "220"):
			conn, ok = s.encrypt(conn)
			lines = bufio.NewReader(conn)
		case strings.HasPrefix(reply, "354"):
			ok = s.takeBody(conn, lines)
		}
	}
}

// encrypt waits for the client's first byte, so that the scripted response comes during its handshake.
func (s *scriptedRelay) encrypt(conn net.Conn) (net.Conn, bool) {
	ahead := bufio.NewReader(conn)
	if _, err := ahead.Peek(1); err != nil {
		return conn, false
	}
	_, ok := s.respond(conn, handshake)
	return tls.Server(greetingConn{Conn: conn, reader: ahead}, s.tls), ok
}

func (s *scriptedRelay) takeBody(conn net.Conn, lines *bufio.Reader) bool {
	if _, err := lines.Peek(1); err != nil {
		return false
	}
	if _, ok := s.respond(conn, body); !ok {
		return false
	}
	if _, err := textproto.NewReader(lines).ReadDotBytes(); err != nil {
		return false
	}
	_, ok := s.respond(conn, finalDot)
	return ok
}

func (s *scriptedRelay) count(stage string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.counts[stage]
}

func (s *scriptedRelay) commands() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.received)
}
