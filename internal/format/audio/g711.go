package audio

import "math/bits"

// µ-law has two codes for silence, a positive and a negative zero.
const (
	// Zero is the one that MuLaw writes.
	Zero = 0xFF
	// NegativeZero is never written by MuLaw, so it can mark a place in a stream without being heard.
	NegativeZero = 0x7F
)

// A G.711 code is a sign, three bits of exponent and four of mantissa.
const (
	signBit   = 0x80
	muLawBias = 0x84
	muLawClip = 0x7FFF - muLawBias
)

// MuLaw returns the sound in G.711 µ-law, a byte for each sample.
func (s Sound) MuLaw() []byte {
	codes := make([]byte, len(s))
	for i, sample := range s {
		codes[i] = encodeMuLaw(sample)
	}
	return codes
}

// FromMuLaw returns the sound that G.711 µ-law codes stand for.
func FromMuLaw(codes []byte) Sound {
	sound := make(Sound, len(codes))
	for i, code := range codes {
		sound[i] = decodeMuLaw(code)
	}
	return sound
}

func encodeMuLaw(sample int16) byte {
	size, sign := int(sample), 0
	if size < 0 {
		size, sign = -size, signBit
	}
	size = min(size, muLawClip) + muLawBias
	exponent := bits.Len(uint(size)) - 8
	mantissa := (size >> (exponent + 3)) & 0x0F
	if exponent == 0 && mantissa == 0 {
		return Zero
	}
	return ^byte(sign | exponent<<4 | mantissa)
}

func decodeMuLaw(code byte) int16 {
	code = ^code
	exponent, mantissa := (code>>4)&0x07, int16(code&0x0F)
	size := (mantissa<<3+muLawBias)<<exponent - muLawBias
	if code&signBit != 0 {
		return -size
	}
	return size
}

func decodeALaw(code byte) int16 {
	code ^= 0x55 // every other bit is sent inverted
	exponent, mantissa := (code>>4)&0x07, int16(code&0x0F)
	size := mantissa<<4 + 8
	if exponent > 0 {
		size = (size + 0x100) << (exponent - 1)
	}
	if code&signBit == 0 {
		return -size
	}
	return size
}

// ALaw returns the G.711 A-law code for the same level as a µ-law one.
func ALaw(muLaw byte) byte {
	size, sign := int(decodeMuLaw(muLaw)), signBit
	if size < 0 {
		size, sign = -size-1, 0
	}
	exponent := max(bits.Len(uint(size))-8, 0)
	mantissa := (size >> (max(exponent, 1) + 3)) & 0x0F
	return byte(sign|exponent<<4|mantissa) ^ 0x55
}

// FromALaw returns the sound that G.711 A-law codes stand for.
func FromALaw(codes []byte) Sound {
	sound := make(Sound, len(codes))
	for i, code := range codes {
		sound[i] = decodeALaw(code)
	}
	return sound
}
