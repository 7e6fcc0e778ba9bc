package audio

import (
	"bytes"
	"math"
	"math/cmplx"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

// amplitude returns the amplitude of one frequency in the sound, where full scale is 1.
func amplitude(s Sound, hertz float64) float64 {
	var sum complex128
	for i, sample := range s {
		sum += cmplx.Rect(float64(sample)/fullScale, 2*math.Pi*hertz*float64(i)/Rate)
	}
	return 2 * cmplx.Abs(sum) / float64(len(s))
}

func sine(hertz float64, rate int) []float32 {
	levels := make([]float32, rate/2)
	for i := range levels {
		levels[i] = float32(0.5 * math.Sin(2*math.Pi*hertz*float64(i)/float64(rate)))
	}
	return levels
}

func run(t *testing.T, input []byte, program, args string) []byte {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, program), strings.Fields(args)...)
	cmd.Stdin = bytes.NewReader(input)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, args, err, &stderr)
	}
	return output
}

func TestG711DecodesEveryCodeAsFFmpegDoes(t *testing.T) {
	codes := make([]byte, 256)
	for i := range codes {
		codes[i] = byte(i)
	}
	for law, decode := range map[string]func(byte) int16{"mulaw": decodeMuLaw, "alaw": decodeALaw} {
		theirs := run(t, codes, "ffmpeg", "-f "+law+" -ar 8000 -i - -f s16le -")
		for i, code := range codes {
			if want := int16(littleEndian.Uint16(theirs[2*i:])); decode(code) != want {
				t.Errorf("%s %#x is %d, want %d", law, code, decode(code), want)
			}
		}
	}
}

// Encoders agree on each level but not on exactly where one gives way to the next.
func TestMuLawEncodesEverySampleWithinAStepOfFFmpeg(t *testing.T) {
	var all Sound
	for sample := math.MinInt16; sample <= math.MaxInt16; sample++ {
		all = append(all, int16(sample))
	}
	rank := func(code byte) int {
		if code&signBit == 0 {
			return int(code) - NegativeZero
		}
		return Zero - int(code)
	}
	theirs, same := run(t, all.WAV(), "ffmpeg", "-i - -f mulaw -"), 0
	for i, ours := range all.MuLaw() {
		switch rank(ours) - rank(theirs[i]) {
		case 0:
			same++
		case -1, 1:
		default:
			t.Fatalf("%d is %#x, and %#x to ffmpeg", all[i], ours, theirs[i])
		}
		if ours == NegativeZero {
			t.Fatalf("%d is written as negative zero", all[i])
		}
	}
	if share := float64(same) / float64(len(all)); share < 0.98 {
		t.Errorf("only %.1f%% of samples get ffmpeg's code", 100*share)
	}
}

func TestMuLawKeepsItsOwnLevels(t *testing.T) {
	for code := range 256 {
		if got := FromMuLaw([]byte{byte(code)}).MuLaw()[0]; got != byte(code) && code != NegativeZero {
			t.Errorf("%#x comes back as %#x", code, got)
		}
	}
}

func TestResamplingKeepsSpeechAndPreventsAliasing(t *testing.T) {
	for _, rate := range []int{11025, 16000, 22050, 44100, 48000, 96000} {
		for _, hertz := range []float64{300, 1000, 3400} {
			if got := amplitude(resample(sine(hertz, rate), rate), hertz); math.Abs(got-0.5) > 0.01 {
				t.Errorf("from %d Hz, a %g Hz note has strength %.3f, want 0.5", rate, hertz, got)
			}
		}
		for _, hertz := range []float64{4100, 5000} {
			if got := amplitude(resample(sine(hertz, rate), rate), Rate-hertz); got > 0.0005 {
				t.Errorf("from %d Hz, a %g Hz note folds back with strength %.4f, want 60 dB down", rate, hertz, got)
			}
		}
	}
}

func TestResamplingUpwardAddsNoImage(t *testing.T) {
	sound := resample(sine(1000, 4000), 4000)
	if note, image := amplitude(sound, 1000), amplitude(sound, 3000); math.Abs(note-0.5) > 0.01 || image > 0.001 {
		t.Errorf("the note has strength %.3f and its image %.4f", note, image)
	}
}

func TestToneAlternatesTwoNotesWithoutClicks(t *testing.T) {
	tone := Tone()
	if tone.Duration() != time.Second {
		t.Fatalf("the tone lasts %v", tone.Duration())
	}
	for i, hertz := range []float64{1000, 800, 1000, 800} {
		note := tone[i*Rate/4:][:Rate/4]
		if amplitude(note, hertz) < 0.27 || !note[:1].Silent() || !note[len(note)-1:].Silent() {
			t.Errorf("note %d has strength %.2f, from %d to %d", i, amplitude(note, hertz), note[0], note[len(note)-1])
		}
	}
}

func BenchmarkResampleTenSecondsOfSpeech(b *testing.B) {
	levels := make([]float32, 10*22050)
	for b.Loop() {
		resample(levels, 22050)
	}
}
