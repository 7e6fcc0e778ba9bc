package audio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

const (
	fileHeader  = 12
	chunkHeader = 8
	// A program that writes to a pipe cannot go back to fill in the length of
	// its audio, so it states zero or something upward of unknownLength.
	unknownLength = 1 << 30
	// lengthTolerance is how far a recorder may overstate the length, as some do by counting the header.
	lengthTolerance = 64
)

var littleEndian = binary.LittleEndian

// ReadWAV decodes a WAV file that lasts no more than maxDuration. It accepts 8- to 32-bit PCM, floating point, µ-law
// and A-law, and mixes all channels into one.
func ReadWAV(file []byte, maxDuration time.Duration) (Sound, error) {
	formatChunkData, data, err := findChunks(file)
	if err != nil {
		return nil, err
	}
	f, err := parseFormat(formatChunkData)
	if err != nil {
		return nil, err
	}
	frames := len(data) / f.frameSize()
	if length := time.Duration(frames) * time.Second / time.Duration(f.rate); length > maxDuration {
		return nil, fmt.Errorf("it lasts %.1f seconds, and the limit is %g", length.Seconds(), maxDuration.Seconds())
	}
	return resample(f.mix(data), f.rate), nil
}

// findChunks returns the contents of the "fmt " and "data" chunks, passing over any others.
func findChunks(file []byte) (formatChunkData, data []byte, err error) {
	if !isWAV(file) {
		return nil, nil, errors.New("it is not a WAV file")
	}
	rest := file[fileHeader:]
	for len(rest) >= chunkHeader && (formatChunkData == nil || data == nil) {
		name, size := string(rest[:4]), int64(littleEndian.Uint32(rest[4:]))
		rest = rest[chunkHeader:]
		left := int64(len(rest))
		if name == "data" && (size == 0 || size >= unknownLength) {
			size = left
		}
		if size > left+lengthTolerance {
			return nil, nil, fmt.Errorf("it is cut short by %d bytes", size-left)
		}
		switch name {
		case "fmt ":
			formatChunkData = rest[:min(size, left)]
		case "data":
			data = rest[:min(size, left)]
		}
		rest = rest[min(size+size%2, left):] // chunks start on even bytes
	}
	if formatChunkData == nil || data == nil {
		return nil, nil, errors.New("it lacks a WAV file's format or data chunk")
	}
	return formatChunkData, data, nil
}

func isWAV(file []byte) bool {
	if len(file) < fileHeader {
		return false
	}
	container := string(file[:4])
	return (container == "RIFF" || container == "RF64") && string(file[8:12]) == "WAVE"
}

// WAV returns the sound as a 16-bit PCM file.
func (s Sound) WAV() []byte {
	const sampleSize, formatSize = 2, 16
	dataSize := uint32(len(s) * sampleSize)

	file := []byte("RIFF")
	file = littleEndian.AppendUint32(file, 4+chunkHeader+formatSize+chunkHeader+dataSize)
	file = append(file, "WAVEfmt "...)
	file = littleEndian.AppendUint32(file, formatSize)
	file = littleEndian.AppendUint16(file, uint16(pcm))
	file = littleEndian.AppendUint16(file, 1) // channels
	file = littleEndian.AppendUint32(file, Rate)
	file = littleEndian.AppendUint32(file, Rate*sampleSize)
	file = littleEndian.AppendUint16(file, sampleSize)
	file = littleEndian.AppendUint16(file, 8*sampleSize)
	file = append(file, "data"...)
	file = littleEndian.AppendUint32(file, dataSize)
	for _, sample := range s {
		file = littleEndian.AppendUint16(file, uint16(sample))
	}
	return file
}
