package pa

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/protocols"
)

const (
	maxRecordings     = 200
	maxRecordingBytes = 64 << 20
	// maxPhraseDuration applies to a recording and to the synthesizer alike.
	maxPhraseDuration = 2 * time.Minute

	drillRecording = "drill"
	testRecording  = "test"
)

// readRecordings returns the usable recordings in µ-law, and a warning for each that will not be heard.
func readRecordings(recordings []Recording) (sounds map[string][]byte, warnings []string, err error) {
	if len(recordings) > maxRecordings {
		return nil, nil, fmt.Errorf("there are %d recordings: the limit is %d", len(recordings), maxRecordings)
	}
	sounds = make(map[string][]byte)
	named := make(map[string]bool)
	for _, r := range recordings {
		if r.Name == "" {
			return nil, nil, fmt.Errorf(`the recording %q has no name: give it one, such as "lockdown"`, r.Path)
		}
		if named[r.Name] {
			return nil, nil, fmt.Errorf("two recordings are named %q: keep one", r.Name)
		}
		named[r.Name] = true

		sound, err := readRecording(r.Path)
		if err != nil {
			const warning = "the recording for %q, %s, cannot be used: %v. The synthesizer will stand in for it"
			warnings = append(warnings, fmt.Sprintf(warning, r.Name, r.Path, err))
			continue
		}
		sounds[r.Name] = sound
		if known := recordingNames(); !slices.Contains(known, unqualified(r.Name)) {
			const warning = `the recording named %q will never be played: name it one of %s, after "es." or the like if not in English`
			warnings = append(warnings, fmt.Sprintf(warning, r.Name, strings.Join(known, ", ")))
		}
	}
	return sounds, warnings, nil
}

// recordingNames returns those that Tocsin's messages ask for.
func recordingNames() []string {
	names := []string{drillRecording, testRecording, "retraction"}
	for _, action := range protocols.Actions() {
		if action != protocols.Shelter { // which is recorded for each hazard
			names = append(names, string(action))
		}
		if action != protocols.Lockdown { // whose release is never spoken
			names = append(names, "release."+string(action))
		}
	}
	for _, hazard := range protocols.Hazards() {
		names = append(names, "shelter."+string(hazard))
	}
	slices.Sort(names)
	return names
}

func readRecording(path string) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, errors.New("there is no such file. Correct the path")
	case err != nil:
		return nil, fmt.Errorf("%w. Check the path and its permissions", err)
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a file. Correct the path")
	case info.Size() > maxRecordingBytes:
		return nil, fmt.Errorf("it is over %d MiB. Save it in mono or at a lower rate", maxRecordingBytes>>20)
	}
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%w. Check its permissions", err)
	}
	sound, err := decodeWAV(file)
	if err != nil {
		return nil, fmt.Errorf("%w. Record or save it again as 16-bit PCM WAV", err)
	}
	return sound, nil
}

// decodeWAV turns a WAV file into µ-law, as loud as the tone. Silence is an error, or a page that said nothing
// would count as spoken.
func decodeWAV(wav []byte) ([]byte, error) {
	sound, err := audio.ReadWAV(wav, maxPhraseDuration)
	if err != nil {
		return nil, err
	}
	if sound = sound.Leveled(); sound.Silent() {
		return nil, errors.New("it is silent")
	}
	return sound.MuLaw(), nil
}
