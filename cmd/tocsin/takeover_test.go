package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/apiclient"
)

const (
	pairPeople, pairInFlight = 60, 4

	nodeSettings = `
name = "Test College"
timezone = "UTC"
listen = "127.0.0.1:0"
database = "env:DATABASE"
zones = [{ id = "main", name = "Main Campus" }]
twilio = { account_sid = %q, auth_token = %q, from = %q, base_url = %q, segments_per_second = 100000, concurrency = %d }
`
)

// A nodePair is two daemons on one PostgreSQL server, each a process of its own. The first is the leader.
type nodePair struct {
	testing.TB
	ctx           context.Context
	postgres      *testenv.Postgres
	database      *db.DB
	phones        *twiliosim.Carrier
	people        []contacts.Person
	first, second sitetest.Process
	proxy         *testenv.Cable // the first node's connection to PostgreSQL
	token         string
}

// A leaderFault hits the leader in the middle of an alert. undo, if set, reverses it once the alert has gone out.
type leaderFault struct {
	name         string
	inject, undo func(*nodePair)
}

var leaderFaults = []leaderFault{
	{"killed", func(p *nodePair) { p.first.Kill() }, nil},
	{"frozen", func(p *nodePair) { p.signal(syscall.SIGSTOP) }, func(p *nodePair) { p.signal(syscall.SIGCONT) }},
	{"cut off", func(p *nodePair) { p.proxy.Cut() }, func(p *nodePair) { p.proxy.Mend() }},
	{"stopped", (*nodePair).stopFirst, nil},
	{"PostgreSQL crashes", (*nodePair).crashPostgres, nil},
}

func TestTheAlertGoesOutAfterAnyLeaderFault(t *testing.T) {
	t.Parallel()
	postgres := testenv.StartPostgres(t)
	for _, f := range leaderFaults {
		t.Run(f.name, func(t *testing.T) { startPair(t, postgres, pairPeople, pairInFlight).runFault(f) })
	}
}

// BenchmarkTakeover reports the time from each fault until texts are going out again.
func BenchmarkTakeover(b *testing.B) {
	postgres := testenv.StartPostgres(b)
	for _, f := range leaderFaults {
		b.Run(f.name, func(b *testing.B) {
			var longest time.Duration
			for b.Loop() {
				longest = max(longest, startPair(b, postgres, pairPeople, pairInFlight).runFault(f))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(longest.Seconds(), "s-at-worst")
		})
	}
}

// BenchmarkPair reports how soon, and how fast, one node sends what the other was asked to.
func BenchmarkPair(b *testing.B) {
	const people, inFlight = 9000, 32 // about as many as sitetest has numbers for
	postgres := testenv.StartPostgres(b)
	for b.Loop() {
		p := startPair(b, postgres, people, inFlight)
		asked := time.Now()
		p.lockDown()
		p.must(p.phones.WaitTexts(p.ctx, people))
		b.ReportMetric(people/time.Since(asked).Seconds(), "texts/s")
		b.ReportMetric(float64(p.phones.Texts()[0].At.Sub(asked).Milliseconds()), "ms-to-first")
		b.ReportMetric(0, "ns/op")
		p.first.Kill()
		p.second.Kill()
	}
}

func startPair(t testing.TB, postgres *testenv.Postgres, people, inFlight int) *nodePair {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
	t.Cleanup(cancel)
	p := &nodePair{TB: t, ctx: ctx, postgres: postgres}
	var err error
	p.phones, err = twiliosim.Start(twiliosim.Options{AccountSID: sitetest.AccountSID, AuthToken: sitetest.AuthToken})
	p.must(err)
	t.Cleanup(func() { p.phones.Close() })
	text := fmt.Sprintf(nodeSettings, sitetest.AccountSID, sitetest.AuthToken, sitetest.Number, p.phones.URL(), inFlight)
	settings := filepath.Join(t.TempDir(), "tocsin.toml")
	p.must(os.WriteFile(settings, []byte(text), 0o600))
	tocsin := func(database string, args ...string) *exec.Cmd {
		command := exec.Command("tocsin", append(args, "--config", settings)...)
		command.Env = append(os.Environ(), "DATABASE="+database, "GORACE=atexit_sleep_ms=0")
		return command
	}

	address := postgres.Site(t)
	slowTimeoutURL := testenv.WithPatience(address, 2*time.Minute)
	p.enroll(strings.Replace(text, "env:DATABASE", slowTimeoutURL, 1), people)
	token, err := tocsin(slowTimeoutURL, "token", "create", "--name", "test", "--role", "director").Output()
	p.must(err)
	p.token = strings.TrimSpace(string(token))

	proxiedURL, proxy := testenv.ThroughCable(t, address)
	p.first, p.proxy = sitetest.Serve(t, tocsin(proxiedURL, "serve")), proxy
	p.until(`SELECT term > 0 FROM sender`)
	p.second = sitetest.Serve(t, tocsin(address, "serve"))
	return p
}

func (p *nodePair) enroll(settings string, people int) {
	path := filepath.Join(p.TempDir(), "enroll.toml")
	p.must(os.WriteFile(path, []byte(settings), 0o600))
	site, err := config.Load(path)
	p.must(err)
	for i := range people {
		p.people = append(p.people, sitetest.Person(fmt.Sprint("p", i), i, "main"))
	}
	p.must(college.Enroll(p.ctx, site, p.people))
	p.database, err = db.Open(p.ctx, site.Database)
	p.must(err)
	p.Cleanup(func() { p.database.Close() })
}

// lockDown asks the node that is standing by.
func (p *nodePair) lockDown() api.Sent {
	lockdown := api.AlertRequest{Step: api.Step{Action: "lockdown"}, Zones: []string{"main"}}
	sent, err := apiclient.Post[api.Sent](p.ctx, apiclient.Client{URL: p.second.URL, Token: p.token}, "/alerts", lockdown)
	p.must(err)
	return sent
}

// runFault injects the fault at the worst moment: every request accepted and none answered, with more claimed behind them.
func (p *nodePair) runFault(f leaderFault) (pause time.Duration) {
	held := p.phones.HoldNext(pairInFlight, twiliosim.AfterAccepting)
	sent := p.lockDown()
	p.must(held.Wait(p.ctx, pairInFlight))
	p.until(fmt.Sprintf(`SELECT COUNT(*) > %d FROM deliveries WHERE state = 'sending'`, pairInFlight))
	injectedAt := time.Now()
	f.inject(p)
	held.Release()
	p.must(p.phones.WaitTexts(p.ctx, pairInFlight+1))
	pause = time.Since(injectedAt)

	p.until(fmt.Sprintf(`SELECT COUNT(*) = %d FROM deliveries WHERE state = 'sent'`, pairPeople))
	for _, person := range p.people {
		if len(p.phones.TextsTo(person.Phones[0].Number)) == 0 {
			p.Errorf("%s was missed", person.ID)
		}
	}
	lockdowns := len(p.phones.Texts())
	terms, err := db.One[int](p.database, `SELECT term FROM sender`) // two, unless this machine is very busy
	p.must(err)
	if duplicates := lockdowns - pairPeople; duplicates > (terms-1)*pairInFlight {
		p.Errorf("%d texts were repeated in %d terms", duplicates, terms)
	}
	if f.undo != nil {
		f.undo(p)
		p.expectOnlyTheRelease(sent.ID, lockdowns)
	}
	p.first.Kill()
	p.second.Kill()
	return pause
}

// expectOnlyTheRelease makes the first node the leader again. It must send nothing that it had claimed before.
func (p *nodePair) expectOnlyTheRelease(alert string, lockdowns int) {
	p.must(p.second.Process.Signal(syscall.SIGTERM))
	p.must(p.second.Wait())
	first := apiclient.Client{URL: p.first.URL, Token: p.token}
	_, err := apiclient.Post[api.Sent](p.ctx, first, "/alerts/"+alert+"/release", struct{}{})
	p.must(err)
	p.until(fmt.Sprintf(`SELECT COUNT(*) = %d FROM deliveries WHERE state = 'sent'`, 2*pairPeople))
	original := p.phones.Texts()[0].Body
	for _, text := range p.phones.Texts()[lockdowns:] {
		if text.Body == original {
			p.Errorf("the old leader went on with %q", text.Body)
		}
	}
}

func (p *nodePair) until(condition string) {
	p.Helper()
	for {
		changed := p.database.Changed()
		// It cannot be read while the server is down, and is changed when that is back.
		done, err := db.One[bool](p.database, condition)
		if done {
			return
		}
		select {
		case <-changed:
		case <-p.ctx.Done():
			p.Fatalf("gave up waiting for %s (%v)", condition, err)
		}
	}
}

// stopFirst returns once the leader has requeued what it had not started. The leader then waits for its sends in flight.
func (p *nodePair) stopFirst() {
	p.signal(syscall.SIGTERM)
	const handedOver = `SELECT COUNT(*) <= %d OR (SELECT term FROM sender) > 1 FROM deliveries WHERE state = 'sending'`
	p.until(fmt.Sprintf(handedOver, pairInFlight))
}

func (p *nodePair) crashPostgres() {
	p.must(p.postgres.Crash())
	p.must(p.postgres.Start())
}

func (p *nodePair) signal(s syscall.Signal) { p.must(p.first.Process.Signal(s)) }

func (p *nodePair) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}
