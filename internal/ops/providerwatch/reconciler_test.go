package providerwatch

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

// A fixture drives the queue and the reconciler's rounds directly.
type fixture struct {
	*Reconciler
	t    *testing.T
	time *clock.Fake
	// answer is the status that Twilio returns, and lookupCounts counts the lookups of each text.
	answer       func(providerID string) (notify.Report, error)
	lookupCounts map[string]int
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	r := &fixture{t: t, time: clock.NewFake(time.Unix(1_800_000_000, 0)), lookupCounts: map[string]int{}}
	r.answer = func(string) (notify.Report, error) { return notify.Report{Delivered: true}, nil }
	database, err := db.Open(t.Context(), testenv.Database(t))
	r.must(err)
	t.Cleanup(func() { database.Close() })
	log := slog.New(slog.DiscardHandler)
	queue := outbox.New(outbox.Config{DB: database, Clock: r.time, Log: log})
	r.Reconciler = &Reconciler{DB: database, Clock: r.time, Log: log, Outbox: queue, LookUp: r.lookUp}
	return r
}

func (r *fixture) lookUp(_ context.Context, providerID string) (notify.Report, error) {
	r.lookupCounts[providerID]++
	report, err := r.answer(providerID)
	report.ProviderID = providerID
	return report, err
}

func (r *fixture) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *fixture) queue(channel notify.Kind, people int) outbox.MessageID {
	var page outbox.Page
	for n := range people {
		page.Recipients = append(page.Recipients, outbox.Recipient{Channel: channel, Address: fmt.Sprint(n)})
	}
	id, err := db.Result(r.t.Context(), r.DB, db.Progress, func(tx *db.Tx) (outbox.MessageID, error) {
		return r.Outbox.Add(tx, outbox.Message{Expires: r.time.Now().Add(time.Hour)}, page)
	})
	r.must(err)
	return id
}

// send has the provider take all that is due, under the delivery's own id and attempt.
func (r *fixture) send(channel notify.Kind) {
	for {
		batch, err := r.Outbox.Claim(r.t.Context(), channel, 500)
		if r.must(err); len(batch.Jobs) == 0 {
			return
		}
		var outcomes []notify.Outcome
		for _, job := range batch.Jobs {
			receipt := notify.Receipt{ProviderID: fmt.Sprint(job.ID, "/", job.Attempts)}
			outcomes = append(outcomes, notify.Outcome{ID: job.ID, Attempted: true, Receipt: receipt})
		}
		r.must(r.Outbox.Record(r.t.Context(), outcomes))
	}
}

func (r *fixture) total() (lookupCounts int) {
	for _, count := range r.lookupCounts {
		lookupCounts += count
	}
	return lookupCounts
}

// advance runs one round per minute, and checks that none exceeds the lookup limit.
func (r *fixture) advance(d time.Duration) {
	for range d / time.Minute {
		r.time.Advance(time.Minute)
		before := r.total()
		_ = r.runRound(r.t.Context()) // the tallies show what came of it
		if asked := r.total() - before; asked > maxLookupsPerRound {
			r.t.Fatalf("one round asked %d times", asked)
		}
	}
}

func (r *fixture) expect(id outbox.MessageID, want outbox.Tally, lookupCounts int) {
	r.t.Helper()
	progress, err := outbox.ProgressOf(r.DB, id)
	r.must(err)
	if got := progress.Tallies[notify.SMS]; got != want || r.total() != lookupCounts {
		r.t.Fatalf("got %+v after %d requests, want %+v after %d", got, r.total(), want, lookupCounts)
	}
}

func TestOnlyTextsWhoseCallbackIsOverdueAreAskedAbout(t *testing.T) {
	r := newFixture(t)
	const size = batchSize + 150
	id := r.queue(notify.SMS, size)
	r.queue(notify.Email, 5)
	r.send(notify.SMS)
	r.send(notify.Email)
	r.must(r.Outbox.Report(t.Context(), notify.Report{MessageID: "1-1", ProviderID: "1-1/0", Delivered: true}))
	r.advance(time.Minute)
	r.expect(id, outbox.Tally{Sent: size - 1, Delivered: 1}, 0)
	r.advance(20 * time.Minute)
	r.expect(id, outbox.Tally{Delivered: size}, size-1)
}

func TestATextThatIsNeverReportedIsAskedAboutThreeTimesAndOnceMoreAfterARestart(t *testing.T) {
	r := newFixture(t)
	r.answer = func(string) (notify.Report, error) { return notify.Report{}, nil }
	id := r.queue(notify.SMS, 2)
	r.send(notify.SMS)
	r.advance(3 * time.Hour)
	r.expect(id, outbox.Tally{Sent: 2}, 6)
	if r.hasScheduledScan() {
		t.Error("it would go on reading the database")
	}
	r.scans = nil
	r.advance(time.Hour)
	r.expect(id, outbox.Tally{Sent: 2}, 8)

	r.scans = nil
	r.time.Advance(lookbackPeriod)
	r.advance(time.Minute)
	r.expect(id, outbox.Tally{Sent: 2}, 8)
}

func TestAskingStopsAtOnceForALiveSendAndGoesOnAfterIt(t *testing.T) {
	r := newFixture(t)
	id := r.queue(notify.SMS, 10)
	r.send(notify.SMS)
	r.answer = func(string) (notify.Report, error) {
		if r.total() == 3 {
			r.queue(notify.SMS, 1)
		}
		return notify.Report{Delivered: true}, nil
	}
	r.advance(10 * time.Minute)
	r.expect(id, outbox.Tally{Sent: 7, Delivered: 3}, 3)
	r.send(notify.SMS)
	r.advance(3 * time.Minute)
	r.expect(id, outbox.Tally{Delivered: 10}, 11)
}

func TestAnOutageCostsFewRequestsAndNoReceipts(t *testing.T) {
	r := newFixture(t)
	id, working := r.queue(notify.SMS, 50), r.answer
	r.send(notify.SMS)
	r.answer = func(string) (notify.Report, error) { return notify.Report{}, errors.New("HTTP 503") }
	r.advance(4 * time.Minute)
	r.expect(id, outbox.Tally{Sent: 50}, 3*maxFailures)
	r.answer = working
	r.advance(15 * time.Minute)
	r.expect(id, outbox.Tally{Delivered: 50}, 50+3*maxFailures)
}

func TestATextThatWasDroppedIsSentAgainAndAskedAboutInTurn(t *testing.T) {
	r := newFixture(t)
	id := r.queue(notify.SMS, 2)
	r.send(notify.SMS)
	r.answer = func(providerID string) (notify.Report, error) {
		return map[string]notify.Report{
			"1-1/0": {Failure: &notify.Failure{Cause: notify.Throttled}},
			"1-1/1": {Delivered: true},
			"1-2/0": {Failure: &notify.Failure{Cause: notify.NotMobile}},
		}[providerID], nil
	}
	r.advance(3 * time.Minute)
	r.expect(id, outbox.Tally{Queued: 1, Failed: 1}, 2)
	r.send(notify.SMS)
	r.advance(3 * time.Minute)
	r.expect(id, outbox.Tally{Delivered: 1, Failed: 1}, 3)
}

func TestTextsWhoseCallbacksWereLostInARestartAreLookedUpWhileOthersWait(t *testing.T) {
	r := newFixture(t)
	r.answer = func(string) (notify.Report, error) {
		return notify.Report{Failure: &notify.Failure{Cause: notify.Unavailable}}, nil
	}
	before := r.queue(notify.SMS, 3)
	r.send(notify.SMS)
	started := r.time.Now()
	r.time.Advance(busyInterval)
	after := r.queue(notify.SMS, 2)
	r.send(notify.SMS)
	r.queue(notify.SMS, 50)

	r.must(r.recoverLostReceipts(t.Context(), started))
	r.expect(before, outbox.Tally{Queued: 3}, 3)
	r.expect(after, outbox.Tally{Sent: 2}, 3)
}
