package audio

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// syllables returns a buzz that swells and fades four times a second, with peaks far above its average, like speech.
func syllables(peak, pitch float64) (sound Sound) {
	for i := range 2 * Rate {
		at, level := float64(i)/Rate, 0.0
		for harmonic := 2.0; harmonic < 10; harmonic++ {
			level += math.Cos(2*math.Pi*pitch*harmonic*at) / 8
		}
		sound = append(sound, quantize(peak*level*math.Abs(math.Sin(4*math.Pi*at))))
	}
	return sound
}

func TestAnySpeechComesOutAsLoudAsTheTone(t *testing.T) {
	if level := Tone().Level(); math.Abs(level-Loudness) > 0.3 {
		t.Errorf("the tone is at %.1f dB", level)
	}
	random := rand.New(rand.NewPCG(5, 6))
	for range 30 {
		sound := syllables(fromDecibels(-35*random.Float64()), 100+150*random.Float64())
		sound = slices.Concat(Silence(time.Duration(random.IntN(4))*time.Second), sound)
		if random.IntN(2) == 0 {
			sound[random.IntN(len(sound))] = math.MaxInt16 // a click
		}
		leveled := sound.Leveled()
		peak := float64(max(slices.Max(leveled), -slices.Min(leveled))) / fullScale
		if math.Abs(leveled.Level()-Loudness) > 1 || peak > ceiling+0.001 || len(leveled) != len(sound) {
			t.Errorf("from %.1f dB, the level is %.1f dB and the peak %.2f", sound.Level(), leveled.Level(), peak)
		}
	}
}

func TestLevelingMakesNoSoundFromNone(t *testing.T) {
	offset := slices.Repeat(Sound{5000}, Rate)
	for _, sound := range []Sound{nil, Silence(time.Second), offset} {
		if !sound.Leveled().Silent() {
			t.Errorf("%d samples of silence became a sound", len(sound))
		}
	}
}
