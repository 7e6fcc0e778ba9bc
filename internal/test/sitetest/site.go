// Package sitetest runs the real daemon against the simulators, on a fake clock. A test reads as a sequence of steps:
// issue an alert, expect a text, reply, advance two minutes.
package sitetest

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// The site's identity at the simulated carrier.
const (
	Number     = "+12025550100"
	AccountSID = "AC00000000000000000000000000000000"
	AuthToken  = "5ecre7c0ffee5ecre7c0ffee5ecre7c0"
)

// testTimeout is how long a test waits before it fails. A passing test never reaches it.
const testTimeout = 5 * time.Minute

// StartTime is when the clock starts: 10:00 on a Tuesday, in the site's time zone.
var StartTime = time.Date(2027, time.March, 2, 18, 0, 0, 0, time.UTC)

// Options configures a site. Its zones are always main, which holds science and
// library, and valley, another site. Each has a PA controller.
type Options struct {
	// People is the roster. The default is Everyone().
	People []contacts.Person
	// Top holds top-level keys, and Sections whole sections, to add to the settings.
	Top, Sections string
	// Zones holds more zones, as inline tables that each end with a comma.
	Zones string
	// Twilio holds keys to add to the [twilio] section.
	Twilio string
	// SegmentsPerSecond is so high by default that a stopped clock holds nothing up.
	SegmentsPerSecond float64
	NoPublicURL       bool
	Start             time.Time
	// Push turns the push channel on, and PushKeys holds keys to add to its section.
	Push     bool
	PushKeys string
	// Database is a new one of the kind that the run is testing, unless the test names its own.
	Database string
}

// A Site is a running daemon and its simulators. On PostgreSQL that daemon is a standby, so every test also shows that
// the leader acts on requests received by another node.
type Site struct {
	*daemon.Daemon
	// Leader is the leader, which sends messages and runs timers. On SQLite it is the same as Daemon.
	Leader  *daemon.Daemon
	T       testing.TB
	Time    *clock.Fake
	Carrier *twiliosim.Carrier
	Relay   *smtpsim.Relay
	PA      *pasim.Controller
	// The push services are nil without Options.Push.
	PushService, OtherPushService *pushsim.Service
	// SettingsFile is there for commands that take --config.
	SettingsFile string

	ctx    context.Context
	people map[string]contacts.Person
	log    logBuffer
}

// Start runs a site until the test ends.
func Start(t testing.TB, options Options) *Site {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), testTimeout)
	t.Cleanup(cancel)
	s := &Site{T: t, ctx: ctx, Time: clock.NewFake(cmp.Or(options.Start, StartTime)), people: make(map[string]contacts.Person)}

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.Must(err)
	url := "http://" + listener.Addr().String()
	s.startSimulators(url)
	if options.Push {
		options.Sections += s.startPush(options.PushKeys)
	}
	s.SettingsFile = filepath.Join(t.TempDir(), "tocsin.toml")
	s.Must(os.WriteFile(s.SettingsFile, []byte(s.settings(options, url)), 0o600))
	settings, err := config.Load(s.SettingsFile)
	s.Must(err)

	if options.People == nil {
		options.People = DefaultRoster()
	}
	s.Must(college.Enroll(ctx, settings, options.People))
	for _, person := range options.People {
		s.people[person.ID] = person
	}
	for _, partner := range settings.EOC.Partners {
		s.people[partner.ID] = partner.Person
	}
	s.startNodes(listener)
	t.Cleanup(s.cleanUp)
	return s
}

func (s *Site) startSimulators(url string) {
	var err error
	s.Carrier, err = twiliosim.Start(twiliosim.Options{
		AccountSID: AccountSID, AuthToken: AuthToken, Clock: s.Time, InboundURL: url + "/twilio/sms",
	})
	s.Must(err)
	s.Relay, err = smtpsim.Start(smtpsim.Options{})
	s.Must(err)
	s.PA, err = pasim.StartController("")
	s.Must(err)
}

const settingsFormat = `
name = "Test College"
timezone = "America/Los_Angeles"
%s
zones = [
  { id = "main", name = "Main Campus", location = [34.944, -120.421] },
  { id = "science", name = "Science Building", parent = "main" },
  { id = "library", name = "Library", parent = "main" },
  { id = "valley", name = "Valley Center", location = [34.672, -120.451] },
%s]

[twilio]
account_sid = %q
auth_token = %q
from = %q
base_url = %q
segments_per_second = %f
calls_per_second = 1000000
concurrency = 4
%s

[smtp]
address = %q
from = "alerts@example.edu"
tls = "none"
connections = 2
`

func (s *Site) settings(options Options, url string) string {
	if options.Database == "" {
		options.Database = testenv.Database(s.T)
	}
	top := fmt.Sprintf("database = %q\n%s", options.Database, options.Top)
	if !options.NoPublicURL {
		top += fmt.Sprintf("\npublic_url = %q", url)
	}
	text := fmt.Sprintf(settingsFormat, top, options.Zones,
		AccountSID, AuthToken, Number, s.Carrier.URL(), cmp.Or(options.SegmentsPerSecond, 1e6), options.Twilio, s.Relay.Address())
	for _, zone := range []string{"main", "science", "library", "valley"} {
		text += fmt.Sprintf("\n[[pa]]\nzone = %q\nkind = \"http\"\naddress = %q\n", zone, s.PA.URL())
	}
	return text + "\n" + options.Sections
}

func (s *Site) startNodes(listener net.Listener) {
	settings, err := config.Load(s.SettingsFile)
	s.Must(err)
	if !db.IsPostgres(settings.Database) {
		s.Daemon = s.startDaemon(listener)
		s.Leader = s.Daemon
		return
	}
	leaderListener, err := net.Listen("tcp", "127.0.0.1:0")
	s.Must(err)
	s.Daemon = s.startDaemon(leaderListener)
	s.Leader = s.Daemon
	s.WaitUntil("the first daemon is the leader", s.Leader.IsLeader)
	s.Daemon = s.startDaemon(listener)
}

func (s *Site) startDaemon(listener net.Listener) *daemon.Daemon {
	settings, err := config.Load(s.SettingsFile)
	s.Must(err)
	log := slog.New(slog.NewTextHandler(&s.log, nil))
	started, err := daemon.Start(s.ctx, daemon.Options{Config: settings, Log: log, Clock: s.Time, Listener: listener})
	s.Must(err)
	return started
}

// Close stops every daemon.
func (s *Site) Close() {
	s.Daemon.Close()
	s.Leader.Close()
}

// Restart stops the daemon, lets some time pass, and starts it again at the same address.
func (s *Site) Restart(down time.Duration) {
	s.T.Helper()
	s.RestartWith(func() { s.Time.Advance(down) })
}

// RestartWith stops the daemon, calls whileStopped, and starts the daemon again at the same address.
func (s *Site) RestartWith(whileStopped func()) {
	s.T.Helper()
	address := s.Listener.Addr().String()
	s.Close()
	whileStopped()
	listener, err := net.Listen("tcp", address)
	s.Must(err)
	s.startNodes(listener)
}

// cleanUp stops the site, and fails the test if the log contains a secret or a personal address.
func (s *Site) cleanUp() {
	s.Close()
	s.Carrier.Close()
	s.Relay.Close()
	s.PA.Close()
	log := s.Logged()
	for _, private := range []string{AuthToken, testenv.PostgresPassword, "tocsin_", "+1805555", "@example.edu"} {
		if strings.Contains(log, private) {
			s.T.Errorf("the log reveals %q", private)
		}
	}
	if s.T.Failed() {
		s.T.Log("the daemon's log:\n" + log)
	}
}

// Context ends when the test has waited too long.
func (s *Site) Context() context.Context { return s.ctx }

// Must fails the test on an error.
func (s *Site) Must(err error) {
	s.T.Helper()
	if err != nil {
		s.T.Fatal(err)
	}
}

// Logged returns the daemon's log so far.
func (s *Site) Logged() string {
	s.log.mu.Lock()
	defer s.log.mu.Unlock()
	return s.log.text.String()
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}
