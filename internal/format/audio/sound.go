// Package audio turns WAV files into what paging speakers play: one channel at
// 8,000 samples a second, in G.711 µ-law.
package audio

import (
	"math"
	"slices"
	"time"
)

// Rate is the number of samples in a second of Sound.
const Rate = 8000

// A Sound is one channel of 16-bit samples at Rate.
type Sound []int16

// Duration returns how long the sound takes to play.
func (s Sound) Duration() time.Duration {
	return time.Duration(len(s)) * time.Second / Rate
}

// Silent reports whether the sound never rises above the noise floor, about 48 dB below full scale.
func (s Sound) Silent() bool {
	const noiseFloor = 128
	return !slices.ContainsFunc(s, func(sample int16) bool { return sample > noiseFloor || sample < -noiseFloor })
}

// Silence returns a silent sound of length d.
func Silence(d time.Duration) Sound {
	return make(Sound, d*Rate/time.Second)
}

// Tone returns the attention tone: two notes in turn, for one second. It is
// unlike both the fire alarm's three pulses and the Emergency Alert System's chord.
func Tone() Sound {
	const (
		noteLength = Rate / 4
		fadeLength = Rate / 200 // a note that starts or stops abruptly makes a click
	)
	peak := math.Sqrt2 * fromDecibels(Loudness)
	var tone Sound
	for _, hertz := range []float64{1000, 800, 1000, 800} {
		for i := range noteLength {
			fade := float64(min(i, noteLength-1-i, fadeLength)) / fadeLength
			tone = append(tone, quantize(peak*fade*math.Sin(2*math.Pi*hertz*float64(i)/Rate)))
		}
	}
	return tone
}

// fullScale is the sample that stands for a level of 1.
const fullScale = 1 << 15

// quantize clips a level outside -1 to 1, because integer overflow would crackle.
func quantize(level float64) int16 {
	return int16(max(math.MinInt16, min(math.Round(level*fullScale), math.MaxInt16)))
}
