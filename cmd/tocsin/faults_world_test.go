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
	crowd = 120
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

// A world is the real program, with two Twilio accounts and two relays that note all that they take.
type world struct {
	t        *testing.T
	dice     *rand.Rand
	carriers []*twiliosim.Carrier
	relays   []*smtpsim.Relay
	// perMail is how many people one mail may go to.
	perMail         int
	settings, token string
	daemon          sitetest.Process

	mu sync.Mutex
	// front is where callbacks are passed to, or nil while the daemon is dead.
	front   http.Handler
	ledger  ledger
	arrived chan struct{}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newWorld(t *testing.T, seed uint64, perMail int) *world {
	w := &world{t: t, dice: rand.New(rand.NewPCG(seed, uint64(perMail))), perMail: perMail, arrived: make(chan struct{}, 1)}
	w.ledger = newLedger()
	proxy := httptest.NewServer(w)
	t.Cleanup(proxy.Close)
	database := testenv.Database(t)
	if testenv.OnPostgres() { // after each kill, the next daemon waits out a lease of this length
		database = testenv.WithPatience(database, 3*time.Second)
	}
	text := fmt.Sprintf(faultSite, database, proxy.URL)
	for i, section := range []string{"[twilio]", "[[twilio.senders]]"} {
		phones, err := twiliosim.Start(twiliosim.Options{
			AccountSID: fmt.Sprint("AC", i), AuthToken: fmt.Sprint("token", i),
			OnText: func(text twiliosim.Text) { w.note(notify.SMS, text.To, text.Body) },
		})
		must(t, err)
		t.Cleanup(phones.Close)
		w.carriers = append(w.carriers, phones)
		text += section + fmt.Sprintf(faultSender, i, phones.URL(), inFlight)
	}
	for _, section := range []string{"[smtp]", "[[smtp.relays]]"} {
		mail, err := smtpsim.Start(smtpsim.Options{Forget: true, OnMail: func(m smtpsim.Mail) { w.note(notify.Email, m.To, m.Text) }})
		must(t, err)
		t.Cleanup(mail.Close)
		w.relays = append(w.relays, mail)
		text += section + fmt.Sprintf(faultRelay, mail.Address(), 200/perMail, inFlight, perMail)
	}

	people := make([]contacts.Person, crowd)
	for i := range people {
		people[i] = sitetest.Person(fmt.Sprint("p", i), i, "main")
	}
	w.settings, w.token = newSite(t, people, text)
	w.start()
	return w
}

func newSite(t *testing.T, people []contacts.Person, text string) (settings, token string) {
	settings = filepath.Join(t.TempDir(), "tocsin.toml")
	must(t, os.WriteFile(settings, []byte(text), 0o600))
	site, err := config.Load(settings)
	must(t, err)
	must(t, college.Enrol(t.Context(), site, people))
	printed, err := exec.Command("tocsin", "token", "create", "--config", settings, "--name", "test", "--role", "director").Output()
	must(t, err)
	return settings, strings.TrimSpace(string(printed))
}

// ServeHTTP is the public address, which stays put as the daemon comes and goes.
func (w *world) ServeHTTP(response http.ResponseWriter, request *http.Request) {
	w.mu.Lock()
	front := w.front
	w.mu.Unlock()
	if front == nil {
		response.WriteHeader(http.StatusBadGateway)
		return
	}
	front.ServeHTTP(response, request)
}

func (w *world) change(edit func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	edit()
}

func (w *world) start() {
	w.daemon = sitetest.Serve(w.t, exec.Command("tocsin", "serve", "--config", w.settings))
	address, err := url.Parse(w.daemon.URL)
	must(w.t, err)
	front := httputil.NewSingleHostReverseProxy(address)
	front.ErrorLog = log.New(io.Discard, "", 0) // a kill cuts callbacks short
	w.change(func() { w.front = front })
}

func (w *world) kill() {
	w.change(func() {
		w.front = nil
		w.ledger.excuse(notify.SMS, len(w.carriers)*inFlight)
		w.ledger.excuse(notify.Email, len(w.relays)*inFlight*w.perMail)
	})
	w.daemon.Kill()
}

func (w *world) client() apiclient.Client {
	return apiclient.Client{URL: w.daemon.URL, Token: w.token}
}

func (w *world) note(channel notify.Kind, to, words string) {
	w.change(func() { w.ledger.note(channel, to, words) })
	select {
	case w.arrived <- struct{}{}:
	default:
	}
}

// patience ends a wait that no passing test waits out.
func (w *world) patience() context.Context {
	ctx, cancel := context.WithTimeout(w.t.Context(), 2*time.Minute)
	w.t.Cleanup(cancel)
	return ctx
}

// await returns once everybody has the latest instruction, or this many more messages have arrived.
func (w *world) await(more int) {
	w.t.Helper()
	var before, since, lacking int
	w.change(func() { before = w.ledger.total })
	for ctx := w.patience(); ; {
		w.change(func() { since, lacking = w.ledger.total-before, w.ledger.lacking() })
		if lacking == 0 || since >= more {
			return
		}
		select {
		case <-w.arrived:
		case <-ctx.Done():
			w.t.Fatalf("%d addresses were missed", lacking)
		}
	}
}
