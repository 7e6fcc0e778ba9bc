package audio

import "math"

// The low-pass filter is a sinc under a Blackman window. Its units are samples at the lower of the two rates.
const (
	// cutoff keeps speech up to 3,400 Hz and removes what is over 4,000 Hz, which would otherwise alias and distort
	// each "s".
	cutoff = 3700.0 / Rate
	// filterHalfWidth is how many samples on each side of a point contribute to it.
	filterHalfWidth = 32
	// phaseSteps is the number of positions that a point can take between two samples.
	phaseSteps = 512
)

// resample converts levels between -1 and 1, taken rate times a second, to a Sound.
func resample(levels []float32, rate int) Sound {
	sound := make(Sound, int64(len(levels))*Rate/int64(rate))
	if rate == Rate {
		for i, level := range levels {
			sound[i] = quantize(float64(level))
		}
		return sound
	}

	f := newFilter(rate)
	for i := range sound {
		position := int64(i) * int64(rate)
		before, past := int(position/Rate), int(position%Rate)
		weights := f.weights(past * len(f.phases) / Rate)
		first := before - f.halfWidth + 1
		if first < 0 {
			weights, first = weights[-first:], 0
		}
		sound[i] = quantize(float64(dot(weights, levels[first:])))
	}
	return sound
}

// A filter holds a row of weights for each place that a new sample can fall between two old ones.
type filter struct {
	scale     float64 // old samples in one unit of the filter
	halfWidth int     // old samples on each side of the new one
	phases    [][]float32
}

func newFilter(rate int) filter {
	scale := max(float64(rate)/Rate, 1)
	return filter{
		scale:     scale,
		halfWidth: 2 * int(filterHalfWidth*scale/2), // even, so that a row's length is a multiple of four
		phases:    make([][]float32, int(phaseSteps/scale)),
	}
}

// weights computes a row on first use. Most rates need only a few.
func (f filter) weights(phase int) []float32 {
	if f.phases[phase] == nil {
		row := make([]float32, 2*f.halfWidth)
		middle := float64(f.halfWidth-1) + float64(phase)/float64(len(f.phases))
		for i := range row {
			row[i] = float32(weight((float64(i)-middle)/f.scale) / f.scale)
		}
		f.phases[phase] = row
	}
	return f.phases[phase]
}

func weight(distance float64) float64 {
	if distance == 0 {
		return 2 * cutoff
	}
	sinc := math.Sin(2*math.Pi*cutoff*distance) / (math.Pi * distance)
	angle := math.Pi * distance / filterHalfWidth
	return sinc * (0.42 + 0.5*math.Cos(angle) + 0.08*math.Cos(2*angle))
}

// dot sums the products as far as the shorter slice goes. Nearly all the time
// is spent here, on memory that no other goroutine sees, so it takes four at a
// time and is hidden from the race detector, which would make speech late in tests.
//
//go:norace
func dot(a, b []float32) float32 {
	var sum float32
	for len(a) >= 4 && len(b) >= 4 {
		sum += a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3]
		a, b = a[4:], b[4:]
	}
	for i := range min(len(a), len(b)) {
		sum += a[i] * b[i]
	}
	return sum
}
