package bench

import (
	"slices"
	"testing"
	"time"
)

// measurements holds each run's measurements, by unit.
type measurements map[string][]float64

func (f measurements) record(unit string, value float64) { f[unit] = append(f[unit], value) }

func (f measurements) recordDuration(name string, wait time.Duration) {
	f.record(name+"-ms", wait.Seconds()*1000)
}

// report gives each measurement's median, and logs them all so that the spread can be seen.
func (f measurements) report(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	for unit, values := range f {
		slices.Sort(values)
		b.ReportMetric(values[len(values)/2], unit)
		b.Logf("%s from %.4g to %.4g", unit, values[0], values[len(values)-1])
	}
}

// onEachDisk runs a benchmark on the disk as it is, and again with 10 ms added to every sync.
func (r *fixture) onEachDisk(name string, s runOptions, measure func(s runOptions, f measurements)) {
	parent := r.b
	defer func() { r.b = parent }()
	for _, s.syncTime = range []time.Duration{0, 10 * time.Millisecond} {
		parent.Run(name+"/sync+"+s.syncTime.String(), func(b *testing.B) {
			r.b = b
			f := measurements{}
			for b.Loop() {
				measure(s, f)
			}
			f.report(b)
		})
	}
}
