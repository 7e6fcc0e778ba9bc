package pa

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// toneFile names the file for a live announcement that has none of its own.
const toneFile = "tone"

// storedFiles gives the path on a device of each announcement that it holds, by name.
// A file is a whole announcement. Playing a drill's label and then a live file
// would be one lost request, or one late listener, away from a false alarm.
type storedFiles map[string]string

func newStoredFiles(files []Recording) (storedFiles, error) {
	if len(files) == 0 {
		return nil, errors.New(`it plays only files that are stored on it: list them, like files = { lockdown = "lockdown.wav" }`)
	}
	if len(files) > maxRecordings {
		return nil, fmt.Errorf("it has %d files: the limit is %d", len(files), maxRecordings)
	}
	stored := make(storedFiles)
	for i, file := range files {
		if err := checkFileName(file.Name); err != nil {
			return nil, err
		}
		if _, twice := stored[file.Name]; twice || strings.TrimSpace(file.Path) == "" {
			return nil, fmt.Errorf("%q must have exactly one file: give its name on the device", file.Name)
		}
		for _, other := range files[:i] {
			// Drills and tests may share one file, as in "This is a drill. Follow your teacher."
			if strings.EqualFold(other.Path, file.Path) && (!isDrillOrTest(other.Name) || !isDrillOrTest(file.Name)) {
				return nil, fmt.Errorf("%q and %q are both %s, so one would be taken for the other: record each its own file",
					other.Name, file.Name, file.Path)
			}
		}
		stored[file.Name] = file.Path
	}
	return stored, nil
}

func checkFileName(name string) error {
	known := recordingNames()
	for piece := range strings.SplitSeq(unqualified(name), "+") {
		if name != toneFile && !slices.Contains(known, piece) {
			return fmt.Errorf(`no announcement is named %q: use %s or %s, joined as in "drill+lockdown"`,
				name, strings.Join(known, ", "), toneFile)
		}
	}
	return nil
}

// isDrillOrTest reports whether a name is that of a drill's announcement, or the test page.
func isDrillOrTest(name string) bool {
	name = unqualified(name)
	return name == testRecording || strings.HasPrefix(name, drillRecording+"+")
}

func (f storedFiles) missingActions() (names []string) {
	for _, action := range protocols.Actions() {
		if _, ok := f[string(action)]; !ok && action != protocols.Shelter { // which is recorded for each hazard
			names = append(names, string(action))
		}
	}
	return names
}

// choose returns the files to play, and a failure if they leave out part of the announcement.
func (f storedFiles) choose(content notify.Content) (paths []string, incomplete *notify.Failure) {
	var omissions []string
	for _, passage := range passagesOf(content) {
		name, whole := fileNameOf(passage)
		path, stored := f[name]
		switch {
		case name == "":
			omissions = append(omissions, fmt.Sprintf("no stored file could hold its words in %q", passage.language))
		case !stored || content.Drill != isDrillOrTest(name):
			omissions = append(omissions, fmt.Sprintf("the speaker has no file for %q", name))
		case !whole:
			omissions = append(omissions, path+" played, which leaves out the detail")
			fallthrough
		default:
			paths = append(paths, path)
		}
	}
	why := strings.Join(omissions, "; ")
	switch tone, hasTone := f[toneFile]; {
	case len(omissions) == 0:
		return paths, nil
	case len(paths) > 0:
		return paths, fail(notify.PartlySpoken, "%s", why)
	case hasTone && !content.Drill:
		return []string{tone}, fail(notify.NotSpoken, "%s", why)
	default:
		return nil, fail(notify.Rejected, "nothing was played: %s", why)
	}
}

// fileNameOf returns "" if a phrase that cannot be left out cannot be recorded either.
func fileNameOf(p passage) (name string, whole bool) {
	var pieces []string
	for _, phrase := range p.phrases {
		if phrase.Recording != "" {
			pieces = append(pieces, phrase.Recording)
		} else if !phrase.Optional {
			return "", false
		}
	}
	return p.qualify(strings.Join(pieces, "+")), len(pieces) == len(p.phrases)
}
