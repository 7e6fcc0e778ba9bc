package bench

import (
	"slices"
	"testing"
	"time"
)

// figures holds each run's measurements, by unit.
type figures map[string][]float64

func (f figures) note(unit string, value float64) { f[unit] = append(f[unit], value) }

func (f figures) noteWait(name string, wait time.Duration) { f.note(name+"-ms", wait.Seconds()*1000) }

// report gives each figure's median, and logs them all so that the spread can be seen.
func (f figures) report(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	for unit, values := range f {
		slices.Sort(values)
		b.ReportMetric(values[len(values)/2], unit)
		b.Logf("%s from %.4g to %.4g", unit, values[0], values[len(values)-1])
	}
}

// onEachDisk runs a benchmark on the disk as it is, and again with 10 ms added to every sync.
func (r *rig) onEachDisk(name string, s setup, measure func(s setup, f figures)) {
	parent := r.b
	defer func() { r.b = parent }()
	for _, s.syncTime = range []time.Duration{0, 10 * time.Millisecond} {
		parent.Run(name+"/sync+"+s.syncTime.String(), func(b *testing.B) {
			r.b = b
			f := figures{}
			for b.Loop() {
				measure(s, f)
			}
			f.report(b)
		})
	}
}
