package bench

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/notify"
)

// BenchmarkEmail sends everybody a mail of their own, and then in bulk. The baseline sends each their own both times.
func BenchmarkEmail(b *testing.B) {
	r := newFixture(b, campus)
	loop := baseline{Channel: notify.Email, Sink: r.mails.address, Workers: connections}
	compareWithBaseline := func(s runOptions, f measurements) { r.compareWithBaseline(s, loop, &r.mails.arrivalCounter, f) }
	r.onEachDisk("personal", runOptions{}, compareWithBaseline)
	r.onEachDisk("bulk", runOptions{recipientsPerMessage: 50}, compareWithBaseline)
}

// BenchmarkText sends to a provider that answers at once, and to one that takes 100 ms.
func BenchmarkText(b *testing.B) {
	r := newFixture(b, campus)
	compareWithBaseline := func(s runOptions, f measurements) {
		r.compareWithBaseline(s, baseline{Channel: notify.SMS, Sink: r.texts.url, Workers: s.concurrency}, &r.texts.arrivalCounter, f)
	}
	r.onEachDisk("prompt", runOptions{concurrency: 32}, compareWithBaseline)
	r.texts.delay.Store(int64(100 * time.Millisecond))
	r.onEachDisk("slow", runOptions{concurrency: 256}, compareWithBaseline)
}

// compareWithBaseline runs the daemon and then the baseline. The daemon is timed from the request, and the baseline from
// its first arrival.
func (r *fixture) compareWithBaseline(s runOptions, loop baseline, sink *arrivalCounter, f measurements) {
	loop.To = r.addresses[loop.Channel]
	count := float64(len(loop.To))

	daemon := r.serve(s)
	last := sink.expect(len(loop.To))
	start := time.Now()
	daemon.lockdown(string(loop.Channel))
	rate := count / (<-last).Sub(start).Seconds()
	f.record("peak-MiB", daemon.stop())
	var arrived int
	if arrived, _, loop.Sample = sink.seen(); arrived != len(loop.To) {
		r.b.Fatalf("%d arrived for %d addresses", arrived, len(loop.To))
	}

	last = sink.expect(len(loop.To))
	r.runInSubprocess(loop)
	_, start, _ = sink.seen()
	baselineTime := count / (<-last).Sub(start).Seconds()
	f.record("tocsin/s", rate)
	f.record("bare/s", baselineTime)
	f.record("of-bare", rate/baselineTime)
}

// BenchmarkAllowance sends under a rate limit to the simulated carrier, which posts two signed callbacks for each text.
func BenchmarkAllowance(b *testing.B) {
	const allowance = 1000
	r := newFixture(b, campus)
	r.onEachDisk("rate=1000", runOptions{segmentsPerSecond: allowance}, func(s runOptions, f measurements) {
		var mu sync.Mutex
		var segments []time.Time // when each one came
		sim, err := twiliosim.Start(twiliosim.Options{
			AccountSID: sitetest.AccountSID, AuthToken: sitetest.AuthToken, NoHistory: true,
			OnText: func(text twiliosim.Text) {
				mu.Lock()
				defer mu.Unlock()
				for range text.Segments {
					segments = append(segments, time.Now())
				}
				r.texts.add()
			},
		})
		r.must(err)
		defer sim.Close()
		s.carrierURL = sim.URL()

		daemon := r.serve(s)
		last := r.texts.expect(len(r.addresses[notify.SMS]))
		start := time.Now()
		daemon.lockdown("sms")
		took := (<-last).Sub(start)
		r.must(sim.WaitCallbacks(r.b.Context()))
		f.record("peak-MiB", daemon.stop())
		f.record("%-used", 100*float64(len(segments))/took.Seconds()/allowance)
		f.record("%-busiest-second", 100*float64(busiestSecond(segments))/allowance)
	})
}

func busiestSecond(arrivals []time.Time) (peak int) {
	from := 0
	for to, at := range arrivals {
		for at.Sub(arrivals[from]) >= time.Second {
			from++
		}
		peak = max(peak, to-from+1)
	}
	return peak
}

// BenchmarkScale sends one Lockdown on every channel, with no limit on the rate, to a campus and to ten times as many.
func BenchmarkScale(b *testing.B) {
	for _, people := range []int{campus, 10 * campus} {
		b.Run(fmt.Sprint("people=", people), func(b *testing.B) {
			r, f := newFixture(b, people), measurements{}
			for b.Loop() {
				daemon := r.serve(runOptions{})
				texts, mails := r.texts.expect(len(r.addresses[notify.SMS])), r.mails.expect(len(r.addresses[notify.Email]))
				start := time.Now()
				daemon.lockdown()
				f.record("seconds", max((<-texts).Sub(start), (<-mails).Sub(start)).Seconds())
				f.record("peak-MiB", daemon.stop())
			}
			f.report(b)
		})
	}
}
