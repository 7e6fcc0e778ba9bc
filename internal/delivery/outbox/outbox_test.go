package outbox

import (
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

// A fixture drives the queue in place of the dispatcher.
type fixture struct {
	*Outbox
	t    *testing.T
	time *clock.Fake
}

func newFixture(t *testing.T) fixture {
	t.Parallel()
	h := fixture{t: t, time: clock.NewFake(time.Unix(1_800_000_000, 0))}
	database, err := db.Open(t.Context(), testenv.Database(t))
	h.must(err)
	t.Cleanup(func() { database.Close() })
	h.Outbox = New(Config{DB: database, Clock: h.time, Log: slog.New(slog.DiscardHandler)})
	return h
}

func (h fixture) must(err error) {
	h.t.Helper()
	if err != nil {
		h.t.Fatal(err)
	}
}

func (h fixture) add(m Message, page Page) MessageID {
	m.Expires = h.time.Now().Add(1000 * time.Hour)
	id, err := db.Result(h.t.Context(), h.DB, db.Progress, func(tx *db.Tx) (MessageID, error) { return h.Add(tx, m, page) })
	h.must(err)
	return id
}

func (h fixture) claim(limit int) []notify.Job {
	batch, err := h.Claim(h.t.Context(), notify.SMS, limit)
	h.must(err)
	return batch.Jobs
}

func (h fixture) record(outcome notify.Outcome) {
	h.must(h.Record(h.t.Context(), []notify.Outcome{outcome}))
}

func pageOf(address string) Page {
	return Page{Recipients: []Recipient{{Channel: notify.SMS, Address: address}}}
}

func TestStatesOnlyMoveForwardWhateverOrderReportsComeIn(t *testing.T) {
	h := newFixture(t)
	failure := &notify.Failure{Cause: notify.Unreachable}
	for seed := range uint64(60) {
		id := h.add(Message{}, pageOf("a")).delivery(1)
		h.claim(1)
		final, want := notify.Report{Delivered: true}, Delivered
		if seed%2 == 0 {
			final, want = notify.Report{Failure: failure}, Failed
		}
		report := func(r notify.Report) func() {
			r.MessageID, r.ProviderID = id.String(), "SM1"
			return func() { h.must(h.Report(t.Context(), r)) }
		}
		ours := func() {
			h.record(notify.Outcome{ID: id.String(), Attempted: true, Receipt: notify.Receipt{ProviderID: "SM1"}})
		}
		events := []func(){ours, report(notify.Report{}), report(notify.Report{}), report(final), report(final)}
		for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(events)) {
			events[i]()
		}
		got, _, err := Get(h.DB, id)
		h.must(err)
		if got.State != want || got.ProviderID != "SM1" || got.SentAt.IsZero() {
			t.Fatalf("seed %d: the delivery is %+v, want it %s", seed, got, want)
		}
	}
}

func TestWhatTheProviderDropsIsSentAgain(t *testing.T) {
	h := newFixture(t)
	id := h.add(Message{}, pageOf("a")).delivery(1).String()
	h.claim(1)
	h.record(notify.Outcome{ID: id, Attempted: true, Receipt: notify.Receipt{ProviderID: "SM1"}})
	h.claim(1) // which closes the message
	overflow := notify.Report{MessageID: id, ProviderID: "SM1", Failure: &notify.Failure{Cause: notify.Throttled}}
	h.must(h.Report(t.Context(), overflow))
	h.must(h.Report(t.Context(), notify.Report{MessageID: id, ProviderID: "SM1"}))

	h.time.Advance(5 * time.Second)
	if jobs := h.claim(1); len(jobs) != 1 {
		t.Fatalf("claimed %v, want the dropped text", jobs)
	}
	h.record(notify.Outcome{ID: id, Attempted: true, Receipt: notify.Receipt{ProviderID: "SM2"}})
	h.must(h.Report(t.Context(), overflow))
	h.time.Advance(5 * time.Second)
	if jobs := h.claim(1); len(jobs) != 0 {
		t.Fatalf("a repeat of the first report queued %v", jobs)
	}
}

func TestLateNewsOfAnyDroppedAttemptChangesNothing(t *testing.T) {
	h := newFixture(t)
	id := h.add(Message{}, pageOf("a")).delivery(1)
	report := func(providerID string, failure *notify.Failure) {
		h.must(h.Report(t.Context(), notify.Report{MessageID: id.String(), ProviderID: providerID, Failure: failure}))
	}
	dropped := &notify.Failure{Cause: notify.Throttled}
	for _, providerID := range []string{"SM1", "SM2"} {
		h.claim(1)
		report(providerID, dropped)
		h.time.Advance(time.Minute)
	}
	h.claim(1)
	report("SM1", nil)
	report("SM1", dropped)
	h.record(notify.Outcome{ID: id.String(), Attempted: true, Receipt: notify.Receipt{ProviderID: "SM1"}})
	got, _, err := Get(h.DB, id)
	h.must(err)
	if got.State != Sending || got.Attempts != 3 {
		t.Errorf("the delivery is %+v, want its third attempt still under way", got)
	}
}

// A simulation applies random operations to one series, and tracks what must still be sent and what was sent.
type simulation struct {
	fixture
	rng      *rand.Rand
	series   Series
	messages []MessageID
	expected map[deliveryKey]bool
	inFlight map[string]notify.Job // by address
	newest   map[string]MessageID  // the newest message that each address may have received
	stopped  map[MessageID]bool
}

type deliveryKey struct {
	message MessageID
	address string
}

func TestNobodyIsMissedAndNothingOlderFollowsANewer(t *testing.T) {
	h := newFixture(t)
	for seed := range uint64(25) {
		tr := simulation{
			fixture: h, rng: rand.New(rand.NewPCG(seed, 0)), series: Series(rune('a' + seed)),
			expected: map[deliveryKey]bool{}, inFlight: map[string]notify.Job{},
			newest: map[string]MessageID{}, stopped: map[MessageID]bool{},
		}
		steps := []func(){tr.addMessage, tr.claimSome, tr.claimSome, tr.finishOne, tr.finishOne, tr.finishOne, tr.injectFault}
		for range 50 {
			steps[tr.rng.IntN(len(steps))]()
		}
		for tries := 0; len(tr.expected)+len(tr.inFlight) > 0; tries++ {
			if tries == 500 {
				t.Fatalf("seed %d: still owed: %v", seed, tr.expected)
			}
			h.time.Advance(time.Minute)
			tr.claimSome()
			tr.finishOne()
		}
		for _, id := range tr.messages {
			tr.stop(id)
		}
		for busy := true; busy; busy, _ = h.maintenanceStep(t.Context()) { //nolint:revive // the loop's work is in its post statement
		}
	}
}

func (tr *simulation) addMessage() {
	m := Message{Series: tr.series, Priority: notify.Priority(tr.rng.IntN(3))}
	var page Page
	for _, i := range tr.rng.Perm(4)[:1+tr.rng.IntN(4)] {
		to := Recipient{Channel: notify.SMS, Address: string(rune('w' + i)), Wave: Wave(tr.rng.IntN(2))}
		page.Recipients = append(page.Recipients, to)
	}
	id := tr.add(m, page)
	tr.messages = append(tr.messages, id)
	for _, to := range page.Recipients {
		tr.expected[deliveryKey{id, to.Address}] = true
	}
}

func (tr *simulation) claimSome() {
	for _, job := range tr.claim(1 + tr.rng.IntN(4)) {
		id, err := ParseDeliveryID(job.ID)
		tr.must(err)
		_, busy := tr.inFlight[job.To]
		if busy || id.Message() < tr.newest[job.To] || tr.stopped[id.Message()] {
			tr.t.Fatalf("series %s: %s was claimed for %s, who may have had %d (in flight: %t, stopped: %t)",
				tr.series, job.ID, job.To, tr.newest[job.To], busy, tr.stopped[id.Message()])
		}
		tr.inFlight[job.To] = job
	}
}

func (tr *simulation) finishOne() {
	if len(tr.inFlight) == 0 {
		return
	}
	job := tr.inFlight[slices.Sorted(maps.Keys(tr.inFlight))[tr.rng.IntN(len(tr.inFlight))]]
	delete(tr.inFlight, job.To)
	id, err := ParseDeliveryID(job.ID)
	tr.must(err)
	outcome := notify.Outcome{ID: job.ID, Attempted: tr.rng.IntN(5) > 0}
	if outcome.Attempted {
		tr.newest[job.To] = id.Message()
		if tr.rng.IntN(3) == 0 {
			outcome.Failure, outcome.RetryAt = &notify.Failure{Cause: notify.Unconfirmed}, tr.time.Now().Add(time.Second)
		} else {
			delete(tr.expected, deliveryKey{id.Message(), job.To})
		}
	}
	tr.record(outcome)
}

// injectFault simulates a crash, stops a message, or advances the clock.
func (tr *simulation) injectFault() {
	switch roll := tr.rng.IntN(3); {
	case roll == 0:
		clear(tr.inFlight)
		tr.must(tr.Recover(tr.t.Context()))
	case roll == 1 && len(tr.messages) > 0:
		tr.stop(tr.messages[tr.rng.IntN(len(tr.messages))])
	default:
		tr.time.Advance(time.Second)
	}
}

func (tr *simulation) stop(id MessageID) {
	tr.must(tr.DB.Write(tr.t.Context(), db.Progress, func(tx *db.Tx) error { return tr.Stop(tx, id, Retracted) }))
	tr.stopped[id] = true
	maps.DeleteFunc(tr.expected, func(c deliveryKey, _ bool) bool { return c.message == id })
}

func TestAClaimStaysShortHoweverManyMessagesItMustKeepInOrder(t *testing.T) {
	const messages, people = 20, 60
	h := newFixture(t)
	var page Page
	for i := range people {
		page.Recipients = append(page.Recipients, Recipient{Channel: notify.SMS, Address: strconv.Itoa(i), Wave: SecondWave})
	}
	for range messages {
		h.add(Message{Series: "news"}, page)
	}
	if got := len(h.claim(people)); got == 0 || got > maxLookups/(messages-1)+1 {
		t.Errorf("claimed %d, each of which had to be looked up in %d other messages", got, messages-1)
	}
}
