package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/internal/web/apiclient"
	"github.com/tocsin/tocsin/notify"
)

const (
	audienceSize = 120
	// inFlight is each provider's concurrency. There are two of each kind.
	inFlight = 2
)

const (
	faultSite = `
name = "Test College"
timezone = "UTC"
listen = "127.0.0.1:0"
database = %q
public_url = %q
zones = [{ id = "main", name = "Main Campus" }]
`
	faultSender = `
account_sid = "AC%d"
auth_token = "token%[1]d"
from = "+1202555010%[1]d"
base_url = %q
segments_per_second = 200
concurrency = %d
timeout = "2s"
`
	faultRelay = `
address = %q
from = "alerts@example.edu"
tls = "none"
messages_per_second = %d
connections = %d
recipients_per_message = %d
timeout = "2s"
`
)

// A faultEnv is the real program, with two simulated Twilio accounts and two relays that record all that they accept.
type faultEnv struct {
	t        *testing.T
	random   *rand.Rand
	carriers []*twiliosim.Carrier
	relays   []*smtpsim.Relay
	// perMail is how many people one mail may go to.
	perMail         int
	settings, token string
	daemon          sitetest.Process

	mu sync.Mutex
	// daemonProxy forwards callbacks to the daemon. It is nil while the daemon is down.
	daemonProxy http.Handler
	checker     deliveryChecker
	arrived     chan struct{}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newFaultEnv(t *testing.T, seed uint64, perMail int) *faultEnv {
	e := &faultEnv{t: t, random: rand.New(rand.NewPCG(seed, uint64(perMail))), perMail: perMail, arrived: make(chan struct{}, 1)}
	e.checker = newDeliveryChecker()
	proxy := httptest.NewServer(e)
	t.Cleanup(proxy.Close)
	database := testenv.Database(t)
	if testenv.OnPostgres() { // after each kill, the next daemon waits out a lease of this length
		database = testenv.WithPatience(database, 3*time.Second)
	}
	text := fmt.Sprintf(faultSite, database, proxy.URL)
	for i, section := range []string{"[twilio]", "[[twilio.senders]]"} {
		phones, err := twiliosim.Start(twiliosim.Options{
			AccountSID: fmt.Sprint("AC", i), AuthToken: fmt.Sprint("token", i),
			OnText: func(text twiliosim.Text) {
				if text.ErrorCode == 0 {
					e.record(notify.SMS, text.To, text.Body)
				}
			},
		})
		must(t, err)
		t.Cleanup(phones.Close)
		e.carriers = append(e.carriers, phones)
		text += section + fmt.Sprintf(faultSender, i, phones.URL(), inFlight)
	}
	for _, section := range []string{"[smtp]", "[[smtp.relays]]"} {
		mail, err := smtpsim.Start(smtpsim.Options{
			NoHistory: true, OnMail: func(m smtpsim.Mail) { e.record(notify.Email, m.To, m.Text) },
		})
		must(t, err)
		t.Cleanup(mail.Close)
		e.relays = append(e.relays, mail)
		text += section + fmt.Sprintf(faultRelay, mail.Address(), 200/perMail, inFlight, perMail)
	}

	people := make([]contacts.Person, audienceSize)
	for i := range people {
		people[i] = sitetest.Person(fmt.Sprint("p", i), i, "main")
	}
	e.settings, e.token = newSite(t, people, text)
	e.start()
	return e
}

func newSite(t *testing.T, people []contacts.Person, text string) (settings, token string) {
	settings = filepath.Join(t.TempDir(), "tocsin.toml")
	must(t, os.WriteFile(settings, []byte(text), 0o600))
	site, err := config.Load(settings)
	must(t, err)
	must(t, college.Enroll(t.Context(), site, people))
	printed, err := exec.Command("tocsin", "token", "create", "--config", settings, "--name", "test", "--role", "director").Output()
	must(t, err)
	return settings, strings.TrimSpace(string(printed))
}

// ServeHTTP is the public address, which stays put as the daemon comes and goes.
func (e *faultEnv) ServeHTTP(response http.ResponseWriter, request *http.Request) {
	e.mu.Lock()
	daemonProxy := e.daemonProxy
	e.mu.Unlock()
	if daemonProxy == nil {
		response.WriteHeader(http.StatusBadGateway)
		return
	}
	daemonProxy.ServeHTTP(response, request)
}

func (e *faultEnv) locked(edit func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	edit()
}

func (e *faultEnv) start() {
	e.daemon = sitetest.Serve(e.t, exec.Command("tocsin", "serve", "--config", e.settings))
	address, err := url.Parse(e.daemon.URL)
	must(e.t, err)
	daemonProxy := httputil.NewSingleHostReverseProxy(address)
	daemonProxy.ErrorLog = log.New(io.Discard, "", 0) // a kill cuts callbacks short
	e.locked(func() { e.daemonProxy = daemonProxy })
}

func (e *faultEnv) kill() {
	e.locked(func() {
		e.daemonProxy = nil
		e.checker.allowDuplicates(notify.SMS, len(e.carriers)*inFlight)
		e.checker.allowDuplicates(notify.Email, len(e.relays)*inFlight*e.perMail)
	})
	e.daemon.Kill()
}

func (e *faultEnv) client() apiclient.Client {
	return apiclient.Client{URL: e.daemon.URL, Token: e.token}
}

func (e *faultEnv) record(channel notify.Kind, to, words string) {
	e.locked(func() { e.checker.record(channel, to, words) })
	select {
	case e.arrived <- struct{}{}:
	default:
	}
}

// timeout returns a context whose deadline no passing test reaches.
func (e *faultEnv) timeout() context.Context {
	ctx, cancel := context.WithTimeout(e.t.Context(), 2*time.Minute)
	e.t.Cleanup(cancel)
	return ctx
}

// await returns once everybody has the latest instruction, or this many more messages have arrived.
func (e *faultEnv) await(more int) {
	e.t.Helper()
	var before, since, missing int
	e.locked(func() { before = e.checker.total })
	for ctx := e.timeout(); ; {
		e.locked(func() { since, missing = e.checker.total-before, e.checker.missing() })
		if missing == 0 || since >= more {
			return
		}
		select {
		case <-e.arrived:
		case <-ctx.Done():
			e.t.Fatalf("%d addresses were missed", missing)
		}
	}
}
