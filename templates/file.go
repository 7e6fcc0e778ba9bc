package templates

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/tocsin/tocsin/internal/format/textfile"
	"github.com/tocsin/tocsin/protocols"
)

const maxFileSize = 256 << 10

// A libraryFile is one language's TOML file, as written.
type libraryFile struct {
	language  string
	builtIn   bool
	Actions   map[protocols.Action]stringTable
	Hazards   map[protocols.Hazard]stringTable
	Phrases   stringTable
	Glossary  stringTable
	Templates map[string]templateEntry
}

// A stringTable is a TOML table of strings.
type stringTable map[string]string

// A templateEntry has nil for each field that the file leaves as it was.
type templateEntry struct {
	Title  *pattern
	Text   *pattern
	Chain  *protocols.Chain
	Urgent *bool
	Blanks *stringTable
}

var fileName = regexp.MustCompile(`^[a-z]{2,3}\.toml$`)

// listFiles returns the names of the TOML files at the top of a folder.
func listFiles(folder fs.FS) (names []string, err error) {
	listing, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, fmt.Errorf("the templates folder cannot be read: check that it exists and is readable: %w", err)
	}
	for _, item := range listing {
		if name := item.Name(); !strings.HasPrefix(name, ".") && strings.EqualFold(path.Ext(name), ".toml") {
			names = append(names, name)
		}
	}
	return names, nil
}

func readFiles(folder fs.FS) ([]libraryFile, error) {
	names, err := listFiles(folder)
	if err != nil {
		return nil, err
	}
	files := make([]libraryFile, len(names))
	for i, name := range names {
		data, err := readSource(folder, name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if files[i], err = decodeFile(name, data); err != nil {
			return nil, fmt.Errorf("%s: %w", name, explainTOML(err))
		}
	}
	return files, nil
}

func readSource(folder fs.FS, name string) ([]byte, error) {
	if !fileName.MatchString(name) {
		return nil, errors.New("the name is not a language: use its lower-case ISO 639 code, such as vi.toml")
	}
	source, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	data, err := io.ReadAll(io.LimitReader(textfile.Decode(source), maxFileSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("the file is over %d KiB: keep only the entries that you change", maxFileSize>>10)
	}
	return data, nil
}

func decodeFile(name string, data []byte) (libraryFile, error) {
	f := libraryFile{language: strings.TrimSuffix(name, ".toml")}
	err := toml.NewDecoder(bytes.NewReader(data)).DisallowUnknownFields().Decode(&f)
	return f, err
}

func explainTOML(err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := unknown.Errors[0]
		line, _ := first.Position()
		return fmt.Errorf("line %d: %s is not a key of the library: correct or remove it",
			line, strings.Join(first.Key(), "."))
	}
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return fmt.Errorf("line %d: %w: correct it, following the form of the shipped en.toml", line, err)
	}
	return fmt.Errorf("%w: correct it, following the form of the shipped en.toml", err)
}

// entries returns all of the file's wording by key.
func (f libraryFile) entries() map[entryKey]pattern {
	entries := map[entryKey]pattern{}
	for action, fields := range f.Actions {
		for field, text := range fields {
			entries[actionKey(action, field)] = pattern(text)
		}
	}
	for hazard, fields := range f.Hazards {
		for field, text := range fields {
			entries[hazardKey(hazard, field)] = pattern(text)
		}
	}
	for name, text := range f.Phrases {
		entries[phraseKey(name)] = pattern(text)
	}
	for words, text := range f.Glossary {
		entries[glossaryKey(words)] = pattern(text)
	}
	for id, t := range f.Templates {
		if t.Title != nil {
			entries[templateKey(id, "title")] = *t.Title
		}
		if t.Text != nil {
			entries[templateKey(id, "text")] = *t.Text
		}
	}
	return entries
}
