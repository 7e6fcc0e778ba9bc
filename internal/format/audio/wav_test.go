package audio

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestReadsWhatFFmpegWrites(t *testing.T) {
	cases := []struct{ name, options string }{
		{"8-bit", "-c:a pcm_u8 -ar 11025"},
		{"16-bit stereo with a title", "-c:a pcm_s16le -ar 44100 -ac 2 -metadata title=Lockdown"},
		{"24-bit, which is extensible", "-c:a pcm_s24le -ar 48000"},
		{"32-bit with a broadcast chunk", "-c:a pcm_s32le -ar 96000 -write_bext 1"},
		{"floating point", "-c:a pcm_f32le -ar 22050"},
		{"double precision in RF64", "-c:a pcm_f64le -ar 16000 -rf64 always"},
		{"µ-law", "-c:a pcm_mulaw"},
		{"A-law", "-c:a pcm_alaw"},
	}
	note := resample(sine(1000, Rate), Rate).WAV()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			sound, err := ReadWAV(run(t, note, "ffmpeg", "-i - "+c.options+" -f wav -"), time.Minute)
			if err != nil {
				t.Fatal(err)
			}
			if off := sound.Duration() - time.Second/2; off.Abs() > time.Millisecond {
				t.Errorf("it lasts %v, want half a second", sound.Duration())
			}
			want := 0.5
			if strings.Contains(c.options, "-ac 2") {
				want /= math.Sqrt2 // ffmpeg shares the power between the channels
			}
			if got := amplitude(sound, 1000); math.Abs(got-want) > 0.015 {
				t.Errorf("the note has strength %.3f, want %.3f", got, want)
			}
		})
	}
}

func TestReadsWhatEspeakStreams(t *testing.T) {
	file := run(t, []byte("Lockdown!"), "espeak-ng", "--stdout")
	sound, err := ReadWAV(file, time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	want := time.Duration(len(file)-44) / 2 * time.Second / 22050
	if sound.Silent() || (sound.Duration()-want).Abs() > time.Millisecond {
		t.Errorf("got %v of sound (silent: %t), want %v", sound.Duration(), sound.Silent(), want)
	}
}

func chunk(name string, content []byte) []byte {
	c := append(littleEndian.AppendUint32([]byte(name), uint32(len(content))), content...)
	return append(c, make([]byte, len(content)%2)...)
}

func riff(chunks ...[]byte) []byte {
	return append([]byte("RIFF\x00\x00\x00\x00WAVE"), slices.Concat(chunks...)...)
}

func formatChunk(tag encoding, channels uint16, rate uint32, bits uint16) []byte {
	content := make([]byte, 16)
	littleEndian.PutUint16(content, uint16(tag))
	littleEndian.PutUint16(content[2:], channels)
	littleEndian.PutUint32(content[4:], rate)
	littleEndian.PutUint16(content[14:], bits)
	return chunk("fmt ", content)
}

func TestReadsAwkwardFiles(t *testing.T) {
	mono, samples := formatChunk(pcm, 1, Rate, 16), []byte{1, 0, 3, 0}
	data := chunk("data", samples)
	var outOfRange []byte
	for _, level := range []float64{math.NaN(), math.Inf(1), -7} {
		outOfRange = littleEndian.AppendUint32(outOfRange, math.Float32bits(float32(level)))
	}
	cases := []struct {
		name string
		file []byte
		want Sound
	}{
		{"our own", Sound{math.MinInt16, 0, math.MaxInt16}.WAV(), Sound{math.MinInt16, 0, math.MaxInt16}},
		{"a chunk of odd length is padded", riff(chunk("JUNK", []byte{9}), mono, data), Sound{1, 3}},
		{"a chunk after the audio is not played", riff(mono, data, chunk("LIST", []byte("tags"))), Sound{1, 3}},
		{"the format may come last", riff(data, mono), Sound{1, 3}},
		{"a length of zero means to the end", riff(mono, chunk("data", nil), samples), Sound{1, 3}},
		{"half a sample is dropped", riff(mono, data[:len(data)-1]), Sound{1}},
		{"channels are averaged", riff(formatChunk(pcm, 2, Rate, 16), data), Sound{2}},
		{"wild floats are clipped", riff(formatChunk(floating, 1, Rate, 32), chunk("data", outOfRange)),
			Sound{0, math.MaxInt16, math.MinInt16}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got, err := ReadWAV(c.file, time.Second); err != nil || !slices.Equal(got, c.want) {
				t.Errorf("got %v, %v; want %v", got, err, c.want)
			}
		})
	}
}

func TestSaysWhyAFileCannotBeRead(t *testing.T) {
	data := chunk("data", make([]byte, 8))
	cases := []struct {
		name string
		file []byte
		want string
	}{
		{"empty", nil, "not a WAV"},
		{"an MP3 by another name", []byte("ID3\x04\x00\x00\x00\x00\x00\x00\x00\x00\x00"), "not a WAV"},
		{"half copied", Tone().WAV()[:8044], "cut short by 8000 bytes"},
		{"no format", riff(data), "lacks"},
		{"no audio", riff(formatChunk(pcm, 1, Rate, 16)), "lacks"},
		{"short format", riff(chunk("fmt ", []byte{1, 0}), data), "incomplete"},
		{"compressed", riff(formatChunk(0x11, 1, Rate, 4), data), "0x0011"},
		{"no channels", riff(formatChunk(pcm, 0, Rate, 16), data), "0 channels"},
		{"no rate", riff(formatChunk(pcm, 1, 0, 16), data), "0 Hz"},
		{"too long", Silence(3 * time.Second).WAV(), "lasts 3.0 seconds, and the limit is 2"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if _, err := ReadWAV(c.file, 2*time.Second); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}

func FuzzReadWAV(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		file := riff(formatChunk(pcm, 2, 22050, 24), chunk("data", make([]byte, 600)))
		for range 3 {
			file[fileHeader+random.IntN(32)] = byte(random.IntN(4) * random.IntN(86))
		}
		f.Add(file[:len(file)-random.IntN(2)*random.IntN(len(file))])
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		const longest = 10 * time.Millisecond
		sound, err := ReadWAV(file, longest)
		if err != nil {
			return
		}
		again, err := ReadWAV(sound.WAV(), longest)
		if err != nil || !slices.Equal(again, sound) {
			t.Errorf("what was read does not survive being written: %v", err)
		}
	})
}
