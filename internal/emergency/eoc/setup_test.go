package eoc

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

const (
	callAfter   = 30 * time.Second
	stepTimeout = 2 * time.Minute

	// Everyone is a partner, so that no roster is needed.
	settings = `
name = "Test College"
timezone = "America/Los_Angeles"
database = %q
zones = [{ id = "main", name = "Main Campus" }]

[eoc]
location = "Board Room"
alternate = "Annex"
quorum = 2
call_after = "30s"
step_timeout = "2m"
policy_group = ["trustee"]
levels = { standby = ["director"] }
positions = [
  { id = "director", title = "Director", line = ["ana", "ben", "cy"] },
  { id = "pio", title = "PIO", line = ["dee", "ben"] },
]
partners = [
  { id = "ana", name = "Ana", phone = "+18055550101" },
  { id = "ben", name = "Ben", phone = "+18055550102" },
  { id = "cy", name = "Cy", phone = "+18055550103" },
  { id = "dee", name = "Dee", phone = "+18055550104" },
  { id = "val", name = "Val", phone = "+18055550105" },
  { id = "trustee", name = "Trustee", phone = "+18055550106" },
]
`
)

var (
	dispatcher = auth.Actor{Name: "Dispatcher", Role: auth.Dispatch}
	director   = auth.Actor{Name: "Chief", Role: auth.Director}
)

// viewer returns a contact whose own role allows nothing but reading.
func viewer(id string) auth.Actor { return auth.Actor{Name: id, Role: auth.Viewer, ContactID: id} }

// unusedChannel turns a channel on. The outbox never runs, so nothing calls Send.
type unusedChannel struct{ notify.Channel }

func (unusedChannel) Limits() notify.Limits { return notify.Limits{} }

// A fixture is the service on a real database, with no daemon. Its messages stay queued, and its timers fire only in
// advance. The tests in internal/test/scenario cover HTTP and delivery.
type fixture struct {
	*Service
	t     *testing.T
	clock *clock.Fake
	id    ID
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	t.Parallel()
	f := &fixture{t: t, clock: clock.NewFake(time.Date(2027, time.March, 2, 18, 0, 0, 0, time.UTC))} // 10:00 at the site
	path := filepath.Join(t.TempDir(), "tocsin.toml")
	f.must(os.WriteFile(path, fmt.Appendf(nil, settings, testenv.Database(t)), 0o600))
	site, err := config.Load(path)
	f.must(err)
	database, err := db.Open(t.Context(), site.Database)
	f.must(err)
	t.Cleanup(func() { database.Close() })

	log := slog.New(slog.DiscardHandler)
	channels := map[notify.Kind]notify.Channel{notify.SMS: unusedChannel{}, notify.Voice: unusedChannel{}}
	queue := outbox.New(outbox.Config{DB: database, Clock: f.clock, Log: log, Channels: channels})
	sender := &notices.Sender{Outbox: queue, Clock: f.clock, Site: site.Name}
	for _, partner := range site.EOC.Partners {
		sender.Partners = append(sender.Partners, partner.Person)
	}
	f.Service = &Service{
		DB: database, Clock: f.clock, Log: log, Outbox: queue, Notices: sender, Config: site,
		Alarms: &alarms.Service{DB: database, Clock: f.clock, Log: log, Notices: sender},
	}
	return f
}

// calledOut returns a fixture with a live callout. Standby calls only the Director's line.
func calledOut(t *testing.T, level string) *fixture {
	t.Helper()
	f := newFixture(t)
	f.callOut(CalloutRequest{Level: level, Reason: "Gas leak."})
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) callOut(req CalloutRequest) {
	f.t.Helper()
	board, err := f.Start(f.t.Context(), auth.Caller{Actor: dispatcher}, req)
	f.must(err)
	f.id = board.ID
}

func (f *fixture) do(by auth.Actor, order Order) Board {
	f.t.Helper()
	board, err := f.Do(f.t.Context(), auth.Caller{Actor: by}, f.id, order)
	f.must(err)
	return board
}

func (f *fixture) accept(who string) Board {
	f.t.Helper()
	return f.do(viewer(who), Answer{Contact: who, Accept: true})
}

func (f *fixture) decline(who string) Board {
	f.t.Helper()
	return f.do(viewer(who), Answer{Contact: who})
}

func (f *fixture) expectRefused(by auth.Actor, order Order, want usererr.Reason) {
	f.t.Helper()
	if _, err := f.Do(f.t.Context(), auth.Caller{Actor: by}, f.id, order); usererr.ReasonOf(err) != want {
		f.t.Fatalf("%T%+[1]v by %s: got %v, want reason %v", order, by.Name, err, want)
	}
}

// advance moves the clock in one step, and fires the timers that are then due.
func (f *fixture) advance(d time.Duration) {
	f.t.Helper()
	f.clock.Advance(d)
	_, err := f.Tick(f.t.Context())
	f.must(err)
}

func (f *fixture) stored() *Callout {
	f.t.Helper()
	callout, err := load(f.DB, f.id)
	f.must(err)
	return callout
}

// expectLine checks a post's line, written as "who:status" in order.
func (f *fixture) expectLine(post, want string) {
	f.t.Helper()
	var got []string
	for _, c := range f.stored().post(post).Search.Line {
		got = append(got, c.ID+":"+string(c.Status))
	}
	expect(f.t, "the line for "+post, strings.Join(got, " "), want)
}

// A queuedMessage is a text or call for one person.
type queuedMessage struct {
	text     string
	canceled bool
}

func (f *fixture) queued(who string, channel notify.Kind) (all []queuedMessage) {
	f.t.Helper()
	ids, err := MessagesOf(f.DB, f.id)
	f.must(err)
	for _, id := range ids {
		deliveries, err := outbox.Deliveries(f.DB, id, 0, 100)
		f.must(err)
		if !slices.ContainsFunc(deliveries, func(d outbox.Delivery) bool { return d.ContactID == who && d.Channel == channel }) {
			continue
		}
		versions, err := outbox.VersionsOf(f.DB, id)
		f.must(err)
		cause, err := db.One[string](f.DB, `SELECT stopped FROM messages WHERE id = ?`, id)
		f.must(err)
		all = append(all, queuedMessage{text: outbox.ChooseVersion(versions, channel, "en").Text, canceled: cause != ""})
	}
	return all
}

// expectTexts checks that exactly one text was queued for each phrase, in order.
func (f *fixture) expectTexts(who string, phrases ...string) {
	f.t.Helper()
	got := f.queued(who, notify.SMS)
	if !slices.EqualFunc(got, phrases, func(m queuedMessage, phrase string) bool { return strings.Contains(m.text, phrase) }) {
		f.t.Fatalf("texts to %s: got %+v, want %q", who, got, phrases)
	}
}

// journaled counts the callout's journal entries for an event.
func (f *fixture) journaled(event journal.Event) (count int) {
	f.t.Helper()
	entries, err := journal.All(f.DB, f.id.Subject())
	f.must(err)
	for _, entry := range entries {
		if entry.Event == event {
			count++
		}
	}
	return count
}

func (f *fixture) openAlarms() int {
	f.t.Helper()
	topics, err := f.Alarms.Topics(string(f.id.Subject()))
	f.must(err)
	return len(topics)
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
