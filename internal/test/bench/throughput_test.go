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

// BenchmarkEmail sends everybody a mail of their own, and then in bulk. The bare loop sends each their own both times.
func BenchmarkEmail(b *testing.B) {
	r := newRig(b, campus)
	loop := bareLoop{Channel: notify.Email, Sink: r.mails.address, Workers: connections}
	race := func(s setup, f figures) { r.race(s, loop, &r.mails.tally, f) }
	r.onEachDisk("personal", setup{}, race)
	r.onEachDisk("bulk", setup{recipientsPerMessage: 50}, race)
}

// BenchmarkText sends to a provider that answers at once, and to one that takes 100 ms.
func BenchmarkText(b *testing.B) {
	r := newRig(b, campus)
	race := func(s setup, f figures) {
		r.race(s, bareLoop{Channel: notify.SMS, Sink: r.texts.url, Workers: s.concurrency}, &r.texts.tally, f)
	}
	r.onEachDisk("prompt", setup{concurrency: 32}, race)
	r.texts.delay.Store(int64(100 * time.Millisecond))
	r.onEachDisk("slow", setup{concurrency: 256}, race)
}

// race runs the daemon and then the bare loop. The daemon is timed from the request, and the loop from its first arrival.
func (r *rig) race(s setup, loop bareLoop, sink *tally, f figures) {
	loop.To = r.addresses[loop.Channel]
	count := float64(len(loop.To))

	daemon := r.serve(s)
	last := sink.expect(len(loop.To))
	start := time.Now()
	daemon.lockdown(string(loop.Channel))
	rate := count / (<-last).Sub(start).Seconds()
	f.note("peak-MiB", daemon.stop())
	var arrived int
	if arrived, _, loop.Sample = sink.seen(); arrived != len(loop.To) {
		r.b.Fatalf("%d arrived for %d addresses", arrived, len(loop.To))
	}

	last = sink.expect(len(loop.To))
	r.runApart(loop)
	_, start, _ = sink.seen()
	bare := count / (<-last).Sub(start).Seconds()
	f.note("tocsin/s", rate)
	f.note("bare/s", bare)
	f.note("of-bare", rate/bare)
}

// BenchmarkAllowance sends under a rate limit to the simulated carrier, which posts two signed callbacks for each text.
func BenchmarkAllowance(b *testing.B) {
	const allowance = 1000
	r := newRig(b, campus)
	r.onEachDisk("rate=1000", setup{segmentsPerSecond: allowance}, func(s setup, f figures) {
		var mu sync.Mutex
		var segments []time.Time // when each one came
		sim, err := twiliosim.Start(twiliosim.Options{
			AccountSID: sitetest.AccountSID, AuthToken: sitetest.AuthToken, Forget: true,
			OnText: func(text twiliosim.Text) {
				mu.Lock()
				defer mu.Unlock()
				for range text.Segments {
					segments = append(segments, time.Now())
				}
				r.texts.add(1)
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
		r.must(sim.Settle(r.b.Context()))
		f.note("peak-MiB", daemon.stop())
		f.note("%-used", 100*float64(len(segments))/took.Seconds()/allowance)
		f.note("%-busiest-second", 100*float64(busiestSecond(segments))/allowance)
	})
}

func busiestSecond(arrivals []time.Time) (most int) {
	from := 0
	for to, at := range arrivals {
		for at.Sub(arrivals[from]) >= time.Second {
			from++
		}
		most = max(most, to-from+1)
	}
	return most
}

// BenchmarkScale sends one Lockdown on every channel, with no limit on the rate, to a campus and to ten times as many.
func BenchmarkScale(b *testing.B) {
	for _, people := range []int{campus, 10 * campus} {
		b.Run(fmt.Sprint("people=", people), func(b *testing.B) {
			r, f := newRig(b, people), figures{}
			for b.Loop() {
				daemon := r.serve(setup{})
				texts, mails := r.texts.expect(len(r.addresses[notify.SMS])), r.mails.expect(len(r.addresses[notify.Email]))
				start := time.Now()
				daemon.lockdown()
				f.note("seconds", max((<-texts).Sub(start), (<-mails).Sub(start)).Seconds())
				f.note("peak-MiB", daemon.stop())
			}
			f.report(b)
		})
	}
}
