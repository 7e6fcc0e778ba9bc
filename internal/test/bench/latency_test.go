package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/web/api"
)

// BenchmarkFirstMessage times a Lockdown from the request to the API's answer and to the first arrival on each channel.
func BenchmarkFirstMessage(b *testing.B) {
	for _, people := range []int{100, campus} {
		r := newFixture(b, people)
		r.onEachDisk(fmt.Sprint("people=", people), runOptions{segmentsPerSecond: 100}, func(s runOptions, f measurements) {
			daemon := r.serve(s)
			firsts := map[string]<-chan time.Time{"text": r.texts.expect(1), "email": r.mails.expect(1), "pa": r.pages.expect(1)}
			start := time.Now()
			daemon.lockdown()
			f.recordDuration("answer", time.Since(start))
			for name, first := range firsts {
				f.recordDuration(name, (<-first).Sub(start))
			}
			daemon.stop()
		})
	}
}

// BenchmarkOvertake times a Lockdown's first text when five advisories to everybody are being listed and sent.
func BenchmarkOvertake(b *testing.B) {
	r := newFixture(b, campus)
	for _, rate := range []int{100, unlimited} {
		r.onEachDisk(fmt.Sprint("rate=", rate), runOptions{segmentsPerSecond: rate}, func(s runOptions, f measurements) {
			daemon := r.serve(s)
			underWay := r.texts.expect(min(2*rate, 5000))
			for i := range 5 {
				advisory := api.AlertRequest{Advisory: true, Zones: []string{"main"}, Reach: "everyone"}
				advisory.Detail = fmt.Sprintf("Parking lot %d is closed.", i+1)
				daemon.send(advisory)
			}
			<-underWay
			first := r.texts.lockdowns.expect(1)
			start := time.Now()
			daemon.lockdown()
			f.recordDuration("text", (<-first).Sub(start))
			daemon.stop()
		})
	}
}
