package audio

import (
	"math"
	"slices"
)

const (
	// Loudness is the level of the tone and of leveled speech, in dB below full scale. Speech cannot be much louder
	// without distortion, since its peaks are far above its average.
	Loudness = -14.0
	// ceiling is the highest peak, which leaves room below the largest value of µ-law.
	ceiling = 0.9
	// maxGain keeps the hiss of a nearly silent recording from being raised to full volume.
	maxGain = 40.0

	levelFrame = Rate / 50
	// minLevelLength is the shortest sound whose level can be judged.
	minLevelLength = Rate / 5
)

// Level returns the sound's RMS level in dB below full scale, not counting its pauses.
func (s Sound) Level() float64 {
	return 20 * math.Log10(activeRMS(s.levels()))
}

// Leveled returns the sound at Loudness, with its peaks limited instead of clipped.
func (s Sound) Leveled() Sound {
	if len(s) < minLevelLength || s.Silent() {
		return s
	}
	const passes = 4 // limiting lowers the level a little, and each pass makes up for most of that
	source := s.levels()
	removeRumble(source)
	leveled, gain := slices.Clone(source), 1.0
	for range passes {
		gain = min(gain*fromDecibels(Loudness)/activeRMS(leveled), fromDecibels(maxGain))
		amplify(leveled, source, gain)
	}
	result := make(Sound, len(s))
	for i, level := range leveled {
		result[i] = quantize(level)
	}
	return result
}

func fromDecibels(decibels float64) float64 { return math.Pow(10, decibels/20) }

func (s Sound) levels() []float64 {
	levels := make([]float64, len(s))
	for i, sample := range s {
		levels[i] = float64(sample) / fullScale
	}
	return levels
}

// activeRMS leaves out the frames that are over 15 dB below the average.
func activeRMS(levels []float64) float64 {
	var powers []float64
	for frame := range slices.Chunk(levels, levelFrame) {
		sum := 0.0
		for _, level := range frame {
			sum += level * level
		}
		powers = append(powers, sum/levelFrame)
	}
	gate := mean(powers) / 32
	return math.Sqrt(mean(slices.DeleteFunc(powers, func(power float64) bool { return power < gate })))
}

func mean(values []float64) float64 {
	sum := 0.0
	for _, value := range values {
		sum += value
	}
	return sum / float64(max(1, len(values)))
}

// removeRumble filters out what is below about 80 Hz, which a paging speaker cannot play but would count as loudness.
func removeRumble(levels []float64) {
	const decay = 0.94
	lastIn, lastOut := levels[0], 0.0
	for i, level := range levels {
		levels[i] = decay * (lastOut + level - lastIn)
		lastIn, lastOut = level, levels[i]
	}
}

// amplify turns the gain down just before each peak that would pass the ceiling, and slowly back up after it.
func amplify(out, in []float64, gain float64) {
	const attack, release = 1.02, 1.003 // per sample: about 1.4 dB and 0.2 dB in a millisecond
	allowed := gain
	for i, level := range slices.Backward(in) {
		allowed = min(gain, allowed*attack, ceiling/math.Abs(level))
		out[i] = allowed
	}
	for i, level := range in {
		allowed = min(out[i], allowed*release)
		out[i] = level * allowed
	}
}
