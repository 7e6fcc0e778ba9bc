package audio

import (
	"bytes"
	"os/exec"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func TestALawIsWithinAStepOfFFmpegs(t *testing.T) {
	ours, codes := make([]byte, 256), make([]byte, 256)
	for i := range codes {
		codes[i], ours[i] = byte(i), ALaw(byte(i))
	}
	ffmpeg := exec.Command(testenv.Program(t, "ffmpeg"), "-f", "mulaw", "-ar", "8000", "-i", "-", "-f", "alaw", "-")
	ffmpeg.Stdin = bytes.NewReader(codes)
	theirs, err := ffmpeg.Output()
	if err != nil || len(theirs) != len(codes) {
		t.Fatalf("ffmpeg wrote %d codes: %v", len(theirs), err)
	}
	for i := range codes {
		// A level that falls between two codes may go to either.
		if off := int(ours[i]^0x55) - int(theirs[i]^0x55); off < -1 || off > 1 {
			t.Errorf("µ-law %#x became %#x, but ffmpeg makes it %#x", i, ours[i], theirs[i])
		}
	}
}
