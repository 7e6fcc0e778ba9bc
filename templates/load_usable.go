package templates

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"

	"github.com/pelletier/go-toml/v2"

	"github.com/tocsin/tocsin/internal/platform/subset"
)

// An Omission is a part of a site's files that [LoadUsable] could not use.
type Omission struct {
	// Part names it, such as "templates.closure in es.toml".
	Part string
	Err  error
}

// LoadUsable is [Load] for a program that must start whatever mistakes a site's files have. It leaves out the smallest
// part that it safely can: one entry or template, or else one table or file. The built-in wording, if any, stands in.
func LoadUsable(overrides fs.FS) (*Library, []Omission, error) {
	if library, err := Load(overrides); err == nil || overrides == nil {
		return library, nil, err
	}
	shipped, err := shippedFiles()
	if err != nil {
		return nil, nil, err
	}
	var l usableLoader
	check := func(parts []filePart) error {
		_, err := build(withParts(shipped, parts))
		return err
	}
	var groups [][]filePart
	for _, f := range l.readFiles(overrides) {
		l.omitSplitTemplates(f, shipped[0])
		groups = addParts(groups, f)
	}
	checkGroups := func(groups [][]filePart) error { return check(slices.Concat(groups...)) }
	omitPart := func(p filePart, err error) { l.omit(p.name, p.file.language, err) }
	var salvaged []filePart
	usable := subset.Usable(groups, checkGroups, func(group []filePart, _ error) {
		salvaged = append(salvaged, subset.Usable(group, check, omitPart)...)
	})
	library, err := build(withParts(shipped, append(slices.Concat(usable...), salvaged...)))
	return library, l.omissions, err
}

type usableLoader struct {
	omissions []Omission
}

func (l *usableLoader) omit(name, language string, err error) {
	l.omissions = append(l.omissions, Omission{fmt.Sprintf("%s in %s.toml", name, language), err})
}

// omitSplitTemplates deals with a misspelled id in a header such as [[templates.flood.chain]]. That leaves a chain
// with no template, and a template that loads but sends the wrong action. Every template that it could be is left out.
func (l *usableLoader) omitSplitTemplates(f, shipped libraryFile) {
	for _, stray := range sortedKeys(f.Templates) {
		entry := f.Templates[stray]
		if _, known := shipped.Templates[stray]; known || entry.Chain == nil || entry.Title != nil || entry.Text != nil {
			continue
		}
		l.omit("every template", f.language, fmt.Errorf(
			"%s.toml: templates.%s has a chain, but no title or text: correct the id in its header", f.language, stray))
		clear(f.Templates)
		return
	}
}

// readFiles returns English first, since a translation depends on it.
func (l *usableLoader) readFiles(folder fs.FS) (files []libraryFile) {
	names, err := listFiles(folder)
	if err != nil {
		l.omissions = append(l.omissions, Omission{"the templates folder", err})
	}
	for _, name := range names {
		switch f, err := l.readFile(folder, name); {
		case err != nil:
			l.omissions = append(l.omissions, Omission{"all of " + name, fmt.Errorf("%s: %w", name, err)})
		case f.language == english:
			files = slices.Insert(files, 0, f)
		default:
			files = append(files, f)
		}
	}
	return files
}

// readFile blanks out each table that has a syntax error or an unknown key, until the rest decodes.
func (l *usableLoader) readFile(folder fs.FS, name string) (libraryFile, error) {
	data, err := readSource(folder, name)
	if err != nil {
		return libraryFile{}, err
	}
	lines := slices.Collect(bytes.Lines(data))
	for {
		f, err := decodeFile(name, bytes.Join(lines, nil))
		if err == nil {
			return f, nil
		}
		owners, line := lineOwners(lines), errorLine(err)
		// A mistake in a header leaves it unknown which template the table belongs to.
		if line < 1 || line > len(lines) || owners[line-1] == "" || anyHeader.Match(lines[line-1]) {
			return f, explainTOML(err)
		}
		l.omit(owners[line-1], f.language, fmt.Errorf("%s: %w", name, explainTOML(err)))
		for i, owner := range owners {
			if owner == owners[line-1] {
				lines[i] = []byte("\n")
			}
		}
	}
}

var (
	anyHeader = regexp.MustCompile(`^\s*\[`)
	// knownHeader captures the whole template that a table belongs to. With only part of it, a template could send another action.
	knownHeader = regexp.MustCompile(
		`^\s*\[\[?((?:templates|actions|hazards)\.[\w-]+|hazards|phrases|glossary)(?:\.[\w.-]+)?\]\]?\s*(?:#.*)?\s*$`)
)

// lineOwners returns the template or table that each line belongs to, or "" where that is not certain.
func lineOwners(lines [][]byte) []string {
	owners := make([]string, len(lines))
	var owner string
	for i, line := range lines {
		if match := knownHeader.FindSubmatch(line); match != nil {
			owner = string(match[1])
		} else if anyHeader.Match(line) {
			owner = ""
		}
		owners[i] = owner
	}
	return owners
}

func errorLine(err error) (line int) {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ = unknown.Errors[0].Position()
	} else if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ = syntax.Position()
	}
	return line
}

// A filePart is one template, action, hazard or phrase of a file, as a file of its own.
type filePart struct {
	name string
	file libraryFile
}

// addParts splits a file. A template and its translations share a group, since changing its blanks needs them all.
func addParts(groups [][]filePart, f libraryFile) [][]filePart {
	add := func(name string, part libraryFile) {
		part.language = f.language
		i := slices.IndexFunc(groups, func(group []filePart) bool { return group[0].name == name })
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], filePart{name, part})
	}
	for _, action := range sortedKeys(f.Actions) {
		add("actions."+string(action), libraryFile{Actions: only(f.Actions, action)})
	}
	for _, hazard := range sortedKeys(f.Hazards) {
		add("hazards."+string(hazard), libraryFile{Hazards: only(f.Hazards, hazard)})
	}
	for _, name := range sortedKeys(f.Phrases) {
		add("phrases."+name, libraryFile{Phrases: only(f.Phrases, name)})
	}
	for _, words := range sortedKeys(f.Glossary) {
		add("glossary."+words, libraryFile{Glossary: only(f.Glossary, words)})
	}
	for _, id := range sortedKeys(f.Templates) {
		add("templates."+id, libraryFile{Templates: only(f.Templates, id)})
	}
	return groups
}

func only[K comparable, V any](all map[K]V, key K) map[K]V {
	return map[K]V{key: all[key]}
}

func withParts(shipped []libraryFile, parts []filePart) []libraryFile {
	files := slices.Clone(shipped)
	for _, part := range parts {
		files = append(files, part.file)
	}
	return files
}
