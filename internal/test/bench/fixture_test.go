package bench

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/apiclient"
	"github.com/tocsin/tocsin/notify"
)

const (
	campus      = 100_000
	connections = 16
	unlimited   = 1_000_000
)

const settingsFormat = `
name = "Example College"
timezone = "UTC"
listen = %[1]q
public_url = "http://%[1]s"

[twilio]
account_sid = %q
auth_token = %q
from = %q
base_url = %q
segments_per_second = %d
concurrency = %d

[smtp]
address = %q
from = "alerts@example.edu"
tls = "none"
connections = %d
recipients_per_message = %d

[[pa]]
zone = "science"
kind = "rtp"
address = %q
`

// runOptions overrides the default settings for one run.
type runOptions struct {
	// carrierURL takes the place of the text sink.
	carrierURL           string
	segmentsPerSecond    int
	concurrency          int
	recipientsPerMessage int
	// syncTime is added to every sync of the daemon's.
	syncTime time.Duration
	sections string
}

// A fixture is a site on disk, and the sinks that its daemon sends to.
type fixture struct {
	b               *testing.B
	program, folder string
	token           string
	// addresses is everybody's, by channel.
	addresses map[notify.Kind][]string

	texts   *textSink
	mails   *mailSink
	pages   *arrivalCounter
	speaker string
}

func newFixture(b *testing.B, size int) *fixture { return newFixtureAfter(b, size, nil) }

// newFixtureAfter lets prepare, if it is set, write to the database before the roster is imported.
func newFixtureAfter(b *testing.B, size int, prepare func(*db.Tx, []contacts.Person) error) *fixture {
	r := &fixture{b: b, program: sitetest.Build(b), folder: b.TempDir(), pages: &arrivalCounter{}}
	r.texts, r.mails = r.startTextSink(), r.startMailSink()
	speaker, err := pasim.Listen(pasim.Options{OnStart: func() { r.pages.add() }})
	r.must(err)
	b.Cleanup(speaker.Close)
	r.speaker = speaker.Address()

	people := shuffleAddresses(college.People(size))
	r.addresses = make(map[notify.Kind][]string)
	for _, person := range people {
		for _, channel := range []notify.Kind{notify.SMS, notify.Email} {
			r.addresses[channel] = append(r.addresses[channel], directory.Addresses(person, channel)...)
		}
	}
	site, err := config.Load(r.configure(runOptions{}))
	r.must(err)
	if prepare != nil {
		database, err := db.Open(b.Context(), site.Database)
		r.must(err)
		r.must(database.Write(b.Context(), db.Durable, func(tx *db.Tx) error { return prepare(tx, people) }))
		r.must(database.Close())
	}
	r.must(college.Enroll(b.Context(), site, people))
	token, err := exec.Command(r.program, "token", "create", "--config", r.path("tocsin.toml"),
		"--name", "bench", "--role", "director").Output()
	r.must(err)
	r.token = strings.TrimSpace(string(token))
	r.must(os.Rename(r.path("tocsin.db"), r.path("fresh.db")))
	return r
}

// shuffleAddresses reassigns addresses at random. A real roster is not sorted by address, and sorted data would favor an index.
func shuffleAddresses(people []contacts.Person) []contacts.Person {
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(people), func(i, j int) {
		people[i].Phones, people[j].Phones = people[j].Phones, people[i].Phones
		people[i].Emails, people[j].Emails = people[j].Emails, people[i].Emails
	})
	return people
}

func (r *fixture) path(name string) string { return filepath.Join(r.folder, name) }

func (r *fixture) must(err error) {
	r.b.Helper()
	if err != nil {
		r.b.Fatal(err)
	}
}

func (r *fixture) listen() net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	r.must(err)
	return listener
}

func (r *fixture) configure(s runOptions) (path string) {
	free := r.listen()
	free.Close()
	text := fmt.Sprintf(settingsFormat, free.Addr().String(),
		sitetest.AccountSID, sitetest.AuthToken, sitetest.Number, cmp.Or(s.carrierURL, r.texts.url),
		cmp.Or(s.segmentsPerSecond, unlimited), cmp.Or(s.concurrency, 32),
		r.mails.address, connections, s.recipientsPerMessage, r.speaker)
	for _, zone := range college.Zones {
		text += fmt.Sprintf("[[zones]]\nid = %q\nname = %q\nparent = %q\n", zone.ID, zone.Name, zone.Parent)
	}
	r.must(os.WriteFile(r.path("tocsin.toml"), []byte(text+s.sections), 0o600))
	return r.path("tocsin.toml")
}

// restore puts the database back as it was before any alert.
func (r *fixture) restore() {
	r.must(os.RemoveAll(r.path("tocsin.db-wal")))
	r.must(os.RemoveAll(r.path("tocsin.db-shm")))
	fresh, err := os.Open(r.path("fresh.db"))
	r.must(err)
	defer fresh.Close()
	file, err := os.Create(r.path("tocsin.db"))
	r.must(err)
	defer file.Close()
	_, err = io.Copy(file, fresh)
	r.must(err)
	r.must(file.Sync()) // or the daemon's first sync would pay for this copy
}

// A daemonRun is a newly started daemon, with no connection open, on a fresh copy of the database.
type daemonRun struct {
	*fixture
	sitetest.Process
	client apiclient.Client
}

func (r *fixture) serve(s runOptions) daemonRun {
	r.restore()
	command := []string{r.program, "serve", "--config", r.configure(s)}
	if s.syncTime > 0 {
		// -D leaves the daemon as our own child, to be measured and killed.
		command = slices.Concat([]string{
			testenv.Program(r.b, "strace"), "-D", "-f", "--seccomp-bpf", "-qq", "-o", os.DevNull, "-e", "trace=fsync,fdatasync",
			"-e", fmt.Sprintf("inject=fsync,fdatasync:delay_exit=%d", s.syncTime.Microseconds()),
		}, command)
	}
	process := sitetest.Serve(r.b, exec.Command(command[0], command[1:]...))
	return daemonRun{fixture: r, Process: process, client: apiclient.Client{URL: process.URL, Token: r.token}}
}

// lockdown goes to everybody, on the channels given or else on all.
func (r daemonRun) lockdown(channels ...string) {
	request := api.AlertRequest{Zones: []string{"science"}, Reach: "everyone", Channels: channels}
	request.Action, request.Detail = "lockdown", "There is an active shooter."
	r.send(request)
}

func (r daemonRun) send(request api.AlertRequest) {
	_, err := apiclient.Post[api.Sent](r.b.Context(), r.client, "/alerts", request)
	r.must(err)
}

// stop ends the daemon, and returns the most memory that it held.
func (r daemonRun) stop() (peakMiB float64) {
	peakMiB, err := r.PeakMiB()
	r.must(err)
	r.must(r.Process.Process.Signal(syscall.SIGTERM))
	r.must(r.Wait())
	return peakMiB
}
