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

// A pair is two daemons on one PostgreSQL server, each a process of its own. The first is the sender.
type pair struct {
	testing.TB
	ctx           context.Context
	postgres      *testenv.Postgres
	database      *db.DB
	phones        *twiliosim.Carrier
	people        []contacts.Person
	first, second sitetest.Process
	cable         *testenv.Cable // the first's way to the server
	token         string
}

// A mishap befalls the sender in the middle of an alert. mend, if any, undoes it once the alert has gone out.
type mishap struct {
	name         string
	befall, mend func(*pair)
}

var mishaps = []mishap{
	{"killed", func(p *pair) { p.first.Kill() }, nil},
	{"frozen", func(p *pair) { p.signal(syscall.SIGSTOP) }, func(p *pair) { p.signal(syscall.SIGCONT) }},
	{"cut off", func(p *pair) { p.cable.Cut() }, func(p *pair) { p.cable.Mend() }},
	{"stopped", (*pair).stopFirst, nil},
	{"PostgreSQL crashes", (*pair).crashPostgres, nil},
}

func TestWhateverBefallsTheSenderTheAlertGoesOut(t *testing.T) {
	t.Parallel()
	postgres := testenv.StartPostgres(t)
	for _, m := range mishaps {
		t.Run(m.name, func(t *testing.T) { startPair(t, postgres, pairPeople, pairInFlight).suffer(m) })
	}
}

// BenchmarkTakeover reports the time from each mishap until texts are going out again.
func BenchmarkTakeover(b *testing.B) {
	postgres := testenv.StartPostgres(b)
	for _, m := range mishaps {
		b.Run(m.name, func(b *testing.B) {
			var longest time.Duration
			for b.Loop() {
				longest = max(longest, startPair(b, postgres, pairPeople, pairInFlight).suffer(m))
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

func startPair(t testing.TB, postgres *testenv.Postgres, people, inFlight int) *pair {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
	t.Cleanup(cancel)
	p := &pair{TB: t, ctx: ctx, postgres: postgres}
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
	patient := testenv.WithPatience(address, 2*time.Minute)
	p.enrol(strings.Replace(text, "env:DATABASE", patient, 1), people)
	token, err := tocsin(patient, "token", "create", "--name", "test", "--role", "director").Output()
	p.must(err)
	p.token = strings.TrimSpace(string(token))

	far, cable := testenv.ThroughCable(t, address)
	p.first, p.cable = sitetest.Serve(t, tocsin(far, "serve")), cable
	p.until(`SELECT term > 0 FROM sender`)
	p.second = sitetest.Serve(t, tocsin(address, "serve"))
	return p
}

func (p *pair) enrol(settings string, people int) {
	path := filepath.Join(p.TempDir(), "enrol.toml")
	p.must(os.WriteFile(path, []byte(settings), 0o600))
	site, err := config.Load(path)
	p.must(err)
	for i := range people {
		p.people = append(p.people, sitetest.Person(fmt.Sprint("p", i), i, "main"))
	}
	p.must(college.Enrol(p.ctx, site, p.people))
	p.database, err = db.Open(p.ctx, site.Database)
	p.must(err)
	p.Cleanup(func() { p.database.Close() })
}

// lockDown asks the node that is standing by.
func (p *pair) lockDown() api.Sent {
	lockdown := api.AlertRequest{Step: api.Step{Action: "lockdown"}, Zones: []string{"main"}}
	sent, err := apiclient.Post[api.Sent](p.ctx, apiclient.Client{URL: p.second.URL, Token: p.token}, "/alerts", lockdown)
	p.must(err)
	return sent
}

// suffer strikes at the worst moment: every request taken and none answered, and more claimed behind them.
func (p *pair) suffer(m mishap) (pause time.Duration) {
	held := p.phones.HoldNext(pairInFlight, twiliosim.AfterAccepting)
	sent := p.lockDown()
	p.must(held.Wait(p.ctx, pairInFlight))
	p.until(fmt.Sprintf(`SELECT COUNT(*) > %d FROM deliveries WHERE state = 'sending'`, pairInFlight))
	struck := time.Now()
	m.befall(p)
	held.Release()
	p.must(p.phones.WaitTexts(p.ctx, pairInFlight+1))
	pause = time.Since(struck)

	p.until(fmt.Sprintf(`SELECT COUNT(*) = %d FROM deliveries WHERE state = 'sent'`, pairPeople))
	for _, person := range p.people {
		if len(p.phones.TextsTo(person.Phones[0].Number)) == 0 {
			p.Errorf("%s was missed", person.ID)
		}
	}
	lockdowns := len(p.phones.Texts())
	terms, err := db.One[int](p.database, `SELECT term FROM sender`) // two, unless this machine is very busy
	p.must(err)
	if repeats := lockdowns - pairPeople; repeats > (terms-1)*pairInFlight {
		p.Errorf("%d texts were repeated in %d terms", repeats, terms)
	}
	if m.mend != nil {
		m.mend(p)
		p.expectOnlyTheRelease(sent.ID, lockdowns)
	}
	p.first.Kill()
	p.second.Kill()
	return pause
}

// expectOnlyTheRelease makes the first node the sender again. It must send nothing that it had claimed before.
func (p *pair) expectOnlyTheRelease(alert string, lockdowns int) {
	p.must(p.second.Process.Signal(syscall.SIGTERM))
	p.must(p.second.Wait())
	first := apiclient.Client{URL: p.first.URL, Token: p.token}
	_, err := apiclient.Post[api.Sent](p.ctx, first, "/alerts/"+alert+"/release", struct{}{})
	p.must(err)
	p.until(fmt.Sprintf(`SELECT COUNT(*) = %d FROM deliveries WHERE state = 'sent'`, 2*pairPeople))
	original := p.phones.Texts()[0].Body
	for _, text := range p.phones.Texts()[lockdowns:] {
		if text.Body == original {
			p.Errorf("the old sender went on with %q", text.Body)
		}
	}
}

func (p *pair) until(condition string) {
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

// stopFirst returns once the sender has put back what it had not started. It then waits for its answers.
func (p *pair) stopFirst() {
	p.signal(syscall.SIGTERM)
	const handedOver = `SELECT COUNT(*) <= %d OR (SELECT term FROM sender) > 1 FROM deliveries WHERE state = 'sending'`
	p.until(fmt.Sprintf(handedOver, pairInFlight))
}

func (p *pair) crashPostgres() {
	p.must(p.postgres.Crash())
	p.must(p.postgres.Start())
}

func (p *pair) signal(s syscall.Signal) { p.must(p.first.Process.Signal(s)) }

func (p *pair) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}
