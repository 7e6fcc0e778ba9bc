package outbox_test

import (
	"maps"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

type outcome struct {
	channel notify.Kind
	state   outbox.State
	cause   notify.Cause
}

// storeOutcomes makes message 1, created at millisecond 1. Its nth row, if sent, was sent n milliseconds later.
func storeOutcomes(t testing.TB, stopped notify.Cause, count int, next func() outcome) *db.DB {
	t.Helper()
	database, err := db.Open(t.Context(), filepath.Join(t.TempDir(), "tally.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { database.Close() })
	err = database.Write(t.Context(), db.Bulk, func(tx *db.Tx) error {
		err := tx.Exec(`
			INSERT INTO messages (id, priority, series, moots, versions, created_at, expires_at, lister, listing, stopped)
			VALUES (1, 0, '', '[]', '[]', 1, 2, '', 0, ?)`, stopped)
		for n := 1; n <= count && err == nil; n++ {
			row, sentAt := next(), 0
			if row.state == outbox.Sent || row.state == outbox.Delivered {
				sentAt = 1 + n
			}
			err = tx.Exec(`
				INSERT INTO deliveries (id, message_id, channel, address, contact_id, language, wave, state, cause, sent_at)
				VALUES (?, 1, ?, ?, ?, 'en', 0, ?, ?, ?)`, 1<<32+n, row.channel, n, n, row.state, row.cause, sentAt)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return database
}

func TestProgressAgreesWithCountingEachRow(t *testing.T) {
	kinds := []outcome{
		{state: outbox.Queued}, {state: outbox.Queued, cause: notify.Unconfirmed}, {state: outbox.Sending},
		{state: outbox.Sent}, {state: outbox.Delivered}, {state: outbox.Failed, cause: notify.OptedOut},
		{state: outbox.Failed, cause: notify.Expired}, {state: outbox.Cancelled, cause: outbox.Overtaken},
	}
	channels := []notify.Kind{notify.SMS, notify.Email, notify.Voice, notify.PA}
	for _, stopped := range []notify.Cause{"", outbox.Retracted, notify.Expired} {
		rng := rand.New(rand.NewPCG(1, 2))
		tallies, troubles := make(map[notify.Kind]outbox.Tally), make(map[outbox.FailureGroup]int)
		database := storeOutcomes(t, stopped, 500, func() outcome {
			row := kinds[rng.IntN(len(kinds))]
			row.channel = channels[rng.IntN(len(channels))]
			counted := row
			if row.state == outbox.Queued && stopped == outbox.Retracted {
				counted.state = outbox.Cancelled
			} else if row.state == outbox.Queued && stopped == notify.Expired {
				counted.state, counted.cause = outbox.Failed, stopped
			}
			tally := tallies[row.channel]
			*map[outbox.State]*int{
				outbox.Queued: &tally.Queued, outbox.Sending: &tally.Queued, outbox.Sent: &tally.Sent,
				outbox.Delivered: &tally.Delivered, outbox.Failed: &tally.Failed, outbox.Cancelled: &tally.Cancelled,
			}[counted.state]++
			tallies[row.channel] = tally
			if counted.cause != "" && counted.state != outbox.Cancelled {
				troubles[outbox.FailureGroup{Channel: row.channel, Cause: counted.cause, Retrying: counted.state == outbox.Queued}]++
			}
			return row
		})
		progress, err := outbox.ProgressOf(database, 1)
		if err != nil || !maps.Equal(progress.Tallies, tallies) {
			t.Errorf("stopped %q: got %v, %v; want %v", stopped, progress.Tallies, err, tallies)
		}
		got := make(map[outbox.FailureGroup]int)
		for _, trouble := range progress.Troubles {
			got[outbox.FailureGroup{Channel: trouble.Channel, Cause: trouble.Cause, Retrying: trouble.Retrying}] = trouble.Count
		}
		if !maps.Equal(got, troubles) {
			t.Errorf("stopped %q: got troubles %v, want %v", stopped, got, troubles)
		}
	}
}

func TestPercentilesCountCanceledDeliveriesButNotRefusedOnes(t *testing.T) {
	for rest, want := range map[outbox.State][]time.Duration{
		outbox.Sent:      {1, 100, 180, 200},
		outbox.Failed:    {1, 60, 108, 120},
		outbox.Cancelled: {1, 100},
	} {
		var n int
		database := storeOutcomes(t, "", 200, func() outcome {
			if n++; n > 120 {
				return outcome{channel: notify.SMS, state: rest}
			}
			return outcome{channel: notify.SMS, state: outbox.Delivered}
		})
		totals, err := outbox.TotalsOf(database, 1)
		var got []time.Duration
		for _, percent := range []int{0, 50, 90, 100} {
			if took, reached := totals.Latencies[notify.SMS].To(percent); reached {
				got = append(got, took/time.Millisecond)
			}
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("with the rest %s: got %d, %v; want %d", rest, got, err, want)
		}
	}
}

func TestPruningKeepsTotalsAndRefusesWhatIsStillQueued(t *testing.T) {
	database := storeOutcomes(t, "", 1001, func() outcome { return outcome{channel: notify.SMS, state: outbox.Delivered} })
	want, _ := outbox.TotalsOf(database, 1)
	want.Pruned = true
	if deleted, err := outbox.Prune(t.Context(), database, 1); deleted != 1001 || err != nil {
		t.Fatalf("deleted %d, %v", deleted, err)
	}
	if got, err := outbox.TotalsOf(database, 1); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}

	database = storeOutcomes(t, "", 1, func() outcome { return outcome{channel: notify.SMS, state: outbox.Queued} })
	if deleted, err := outbox.Prune(t.Context(), database, 1); deleted != 0 || err == nil {
		t.Errorf("deleted %d queued rows, with error %v", deleted, err)
	}
}

// BenchmarkProgressOf counts a text and an email for each of 100,000 people.
func BenchmarkProgressOf(b *testing.B) {
	for _, state := range []outbox.State{outbox.Queued, outbox.Delivered} {
		b.Run(string(state), func(b *testing.B) {
			var n int
			database := storeOutcomes(b, "", 200_000, func() outcome {
				switch n++; {
				case n%100 == 0:
					return outcome{notify.SMS, outbox.Failed, notify.OptedOut}
				case n%2 == 0:
					return outcome{channel: notify.SMS, state: state}
				default:
					return outcome{channel: notify.Email, state: outbox.Sent}
				}
			})
			for b.Loop() {
				if _, err := outbox.ProgressOf(database, 1); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
