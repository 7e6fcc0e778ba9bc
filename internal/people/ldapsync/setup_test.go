package ldapsync_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/ldapsync"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

func expect[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s is\n%+v, want\n%+v", what, got, want)
	}
}

// startSlapd starts a server with the people s0, s1 and so on.
func startSlapd(t *testing.T, people int) *testenv.Slapd {
	t.Parallel()
	server := testenv.StartSlapd(t)
	for i := range people {
		server.AddPerson(fmt.Sprint("s", i), fmt.Sprintf("mobile: (805) 555-%04d", 1000+i))
	}
	return server
}

type fixture struct {
	*sitetest.Site
	admin sitetest.Client
}

// startSite starts a daemon that has the six usual people from a file.
func startSite(t *testing.T, settings string) fixture {
	s := sitetest.Start(t, sitetest.Options{Sections: settings})
	t.Cleanup(func() { s.NotContains(s.Logged(), testenv.SlapdPassword) })
	return fixture{s, s.As(auth.Admin)}
}

func (f fixture) preview() ldapsync.LDAPResult {
	f.T.Helper()
	return sitetest.Read[ldapsync.LDAPResult](f.admin.Post("/roster/ldap/preview", ""))
}

func (f fixture) trySync(confirm string) sitetest.Response {
	return f.admin.Post("/roster/ldap/sync", fmt.Sprintf(`{"confirm": %q}`, confirm))
}

func (f fixture) expectSync(want string) {
	f.T.Helper()
	expect(f.T, "the sync", sitetest.Read[ldapsync.LDAPResult](f.admin.Post("/roster/ldap/sync", "")).Report().String(), want)
}

func (f fixture) status() ldapsync.LDAPStatus {
	f.T.Helper()
	return sitetest.Read[ldapsync.LDAPStatus](f.admin.Get("/roster/ldap"))
}

func (f fixture) advanceToSync() {
	f.WaitUntil("the schedule has started", func() bool {
		started, err := db.One[bool](f.DB, `SELECT COUNT(*) FROM ldap_sync WHERE scheduled_at <> 0`)
		f.Must(err)
		return started
	})
	f.Time.Advance(f.status().NextAt.Sub(f.Time.Now()))
}

func (f fixture) awaitOutcome() string {
	f.WaitUntil("the sync is done", func() bool { return f.status().NextAt.After(f.Time.Now()) })
	return f.status().Outcome
}

func (f fixture) roster() string {
	var file bytes.Buffer
	f.Must(directory.Export(f.DB, &file))
	return file.String()
}

func (f fixture) person(id string) contacts.Person {
	person, _, err := directory.Find(f.DB, id)
	f.Must(err)
	return person
}

func (f fixture) alarms() string { return f.admin.Get("/alarms").Expect(http.StatusOK).Body }

// A relay passes connections on to slapd. It records what clients send, and can fail partway through an answer.
type relay struct {
	address string
	// failAfter, if set, is how many bytes of answers get through. The relay then hangs, or else hangs up.
	failAfter atomic.Int64
	hang      atomic.Bool
	hanging   chan struct{}

	mu   sync.Mutex
	sent strings.Builder
}

func startRelay(t *testing.T, to string) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	expect(t, "the error", err, nil)
	t.Cleanup(func() { listener.Close() })
	r := &relay{address: listener.Addr().String(), hanging: make(chan struct{}, 1)}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go r.carry(client, to)
		}
	}()
	return r
}

func (r *relay) carry(client net.Conn, to string) {
	defer client.Close()
	server, err := net.Dial("tcp", to)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		var answers io.Reader = server
		if limit := r.failAfter.Load(); limit > 0 {
			answers = io.LimitReader(server, limit)
		}
		if _, err := io.Copy(client, answers); err == nil && r.hang.Load() {
			r.hanging <- struct{}{}
			return
		}
		client.Close()
	}()
	_, _ = io.Copy(io.MultiWriter(r, server), client)
}

func (r *relay) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.sent.Write(p)
}

func (r *relay) sawPassword() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Contains(r.sent.String(), testenv.SlapdPassword)
}
