package audio

import (
	"errors"
	"fmt"
	"math"
)

// An encoding is a WAV file's format tag.
type encoding uint16

const (
	pcm        encoding = 0x0001
	floating   encoding = 0x0003
	aLaw       encoding = 0x0006
	muLaw      encoding = 0x0007
	extensible encoding = 0xFFFE // the real tag is in the subformat field
)

const (
	minRate     = 4_000
	maxRate     = 384_000
	maxChannels = 8
)

// A format says how a WAV file's bytes stand for sound.
type format struct {
	channels, rate int
	sampleSize     int
	// level reads one sample, on a scale of -1 to 1.
	level func(sample []byte) float64
}

func parseFormat(chunk []byte) (format, error) {
	const plainSize, extensibleSize, subformatOffset = 16, 40, 24
	if len(chunk) < plainSize {
		return format{}, errors.New("its format chunk is incomplete")
	}
	tag := encoding(littleEndian.Uint16(chunk))
	if tag == extensible && len(chunk) >= extensibleSize {
		tag = encoding(littleEndian.Uint16(chunk[subformatOffset:]))
	}
	sampleBits := int(littleEndian.Uint16(chunk[14:]))
	f := format{
		channels:   int(littleEndian.Uint16(chunk[2:])),
		rate:       int(littleEndian.Uint32(chunk[4:])),
		sampleSize: (sampleBits + 7) / 8,
	}
	f.level = levelReader(tag, f.sampleSize)

	switch {
	case f.level == nil:
		return format{}, fmt.Errorf("its encoding (%#04x, %d-bit) is not PCM, floating point, µ-law or A-law",
			uint16(tag), sampleBits)
	case f.channels < 1 || f.channels > maxChannels:
		return format{}, fmt.Errorf("it has %d channels, not 1 to %d", f.channels, maxChannels)
	case f.rate < minRate || f.rate > maxRate:
		return format{}, fmt.Errorf("its sample rate is %d Hz, not %d to %d", f.rate, minRate, maxRate)
	}
	return f, nil
}

// levelReader returns nil for an encoding that we cannot read.
func levelReader(tag encoding, size int) func([]byte) float64 {
	switch {
	case tag == pcm && size == 1: // the only unsigned size
		return func(b []byte) float64 { return (float64(b[0]) - 128) / 128 }
	case tag == pcm && size >= 2 && size <= 4:
		return signedLevel
	case tag == floating && size == 4:
		return func(b []byte) float64 { return clampLevel(float64(math.Float32frombits(littleEndian.Uint32(b)))) }
	case tag == floating && size == 8:
		return func(b []byte) float64 { return clampLevel(math.Float64frombits(littleEndian.Uint64(b))) }
	case tag == muLaw && size == 1:
		return func(b []byte) float64 { return float64(decodeMuLaw(b[0])) / fullScale }
	case tag == aLaw && size == 1:
		return func(b []byte) float64 { return float64(decodeALaw(b[0])) / fullScale }
	default:
		return nil
	}
}

func signedLevel(sample []byte) float64 {
	var wide [4]byte
	copy(wide[len(wide)-len(sample):], sample)
	return float64(int32(littleEndian.Uint32(wide[:]))) / (1 << 31)
}

// clampLevel keeps one NaN or out-of-range value from spreading through the filter to its neighbors.
func clampLevel(level float64) float64 {
	if math.IsNaN(level) {
		return 0
	}
	return max(-1, min(level, 1))
}

// frameSize is the bytes in one sample of every channel.
func (f format) frameSize() int {
	return f.channels * f.sampleSize
}

// mix returns the mean of the channels in each whole frame.
func (f format) mix(data []byte) []float32 {
	levels := make([]float32, len(data)/f.frameSize())
	for i := range levels {
		var sum float64
		for range f.channels {
			sum += f.level(data[:f.sampleSize])
			data = data[f.sampleSize:]
		}
		levels[i] = float32(sum / float64(f.channels))
	}
	return levels
}
