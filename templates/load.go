package templates

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
)

//go:embed library/*.toml
var embedded embed.FS

const maxEntry = 500 // characters

// Load returns the built-in library, with each entry that a site's files define overridden. The files are at the top
// level of overrides, named for their language, such as en.toml. If overrides is nil, nothing is overridden.
func Load(overrides fs.FS) (*Library, error) {
	files, err := shippedFiles()
	if err != nil {
		return nil, err
	}
	if overrides != nil {
		site, err := readFiles(overrides)
		if err != nil {
			return nil, err
		}
		files = append(files, site...)
	}
	return build(files)
}

func shippedFiles() ([]libraryFile, error) {
	shipped, err := fs.Sub(embedded, "library")
	if err != nil {
		return nil, err
	}
	files, err := readFiles(shipped)
	for i := range files {
		files[i].builtIn = true
	}
	return files, err
}

// build merges files, of which the first is the shipped English one. Later files win.
func build(files []libraryFile) (*Library, error) {
	// English goes first, since it decides which templates and blanks there are.
	rank := func(f libraryFile) string {
		if f.language == english {
			return ""
		}
		return f.language
	}
	slices.SortStableFunc(files, func(a, b libraryFile) int { return strings.Compare(rank(a), rank(b)) })
	l := &Library{templates: map[string]Template{}}
	schema := files[0].entries()
	for _, f := range files {
		if err := l.add(f, schema); err != nil {
			return nil, fmt.Errorf("%s.toml: %w", f.language, err)
		}
	}
	for _, cat := range l.catalogs {
		if err := l.checkTemplateBlanks(cat); err != nil {
			return nil, fmt.Errorf("%s.toml: %w", cat.language, err)
		}
	}
	return l, nil
}

// add merges a file into the library. schema says which fixed entries exist, and what blanks each has.
func (l *Library) add(f libraryFile, schema map[entryKey]pattern) error {
	cat := l.catalogFor(f.language)
	entries := f.entries()
	for _, k := range sortedKeys(entries) {
		text, err := checkEntry(k, entries[k], schema)
		if err != nil {
			return err
		}
		// The search is slow, so a test makes it for the built-in files.
		if !f.builtIn && !strings.HasPrefix(string(k), "templates.") {
			if found := findPlaceholder(text.sample()); found != "" {
				l.noteOmitted(fmt.Sprintf("In %s.toml, %s", f.language, k), found)
				continue
			}
		}
		cat.entries[k] = text
	}
	for _, id := range sortedKeys(f.Templates) {
		add := l.define
		if f.language != english {
			add = l.checkTranslation
		}
		if err := add(id, f.Templates[id]); err != nil {
			return fmt.Errorf("templates.%s: %w", id, err)
		}
	}
	return nil
}

func (l *Library) catalogFor(language string) *catalog {
	if i := slices.Index(l.Languages(), language); i >= 0 {
		return l.catalogs[i]
	}
	cat := &catalog{language: language, entries: map[entryKey]pattern{}}
	l.catalogs = append(l.catalogs, cat)
	cat.english = l.catalogs[0]
	return cat
}

// carrierKeyword matches the replies that carriers reserve.
var carrierKeyword = regexp.MustCompile(`\b(HELP|INFO|STOP|STOPALL|UNSUBSCRIBE|CANCEL|END|QUIT|REVOKE|OPTOUT)\b`)

func checkEntry(k entryKey, raw pattern, schema map[entryKey]pattern) (pattern, error) {
	name := string(k)
	shipped, known := schema[k]
	inTemplate := strings.HasPrefix(name, "templates.")
	if !known && !inTemplate && !strings.HasPrefix(name, "glossary.") {
		return "", fmt.Errorf("%s is not an entry: use one of %s", k, strings.Join(siblingKeys(k, schema), ", "))
	}
	text := pattern(clean(string(raw)))
	if !hasWord(string(text)) {
		return "", fmt.Errorf("%s is empty: give it words, or remove it", k)
	}
	// A template's blanks are checked after all files are merged.
	if !inTemplate || !strings.HasSuffix(name, ".text") {
		if err := checkBlanks(k, text, shipped.blanks()); err != nil {
			return "", err
		}
	}
	literal := blankPattern.ReplaceAllString(string(text), "$1")
	if strings.ContainsAny(literal, "{}") {
		return "", fmt.Errorf("%s has a brace that is not part of a blank: write blanks in lower case, like {place}", k)
	}
	if word := carrierKeyword.FindString(literal); word != "" && strings.HasPrefix(name, "phrases.reply") {
		return "", fmt.Errorf("%s suggests %s, which carriers answer or treat as opting out: use OK and NEED", k, word)
	}
	_, err := CheckStored(name, literal, maxEntry)
	return text, err
}

// siblingKeys returns the known keys in the nearest table around k.
func siblingKeys(k entryKey, schema map[entryKey]pattern) []string {
	path := string(k)
	for strings.Contains(path, ".") {
		path = path[:strings.LastIndex(path, ".")]
		near := map[string]bool{}
		for known := range schema {
			if rest, ok := strings.CutPrefix(string(known), path+"."); ok {
				next, _, _ := strings.Cut(rest, ".")
				near[next] = true
			}
		}
		if len(near) > 0 {
			return sortedKeys(near)
		}
	}
	return nil
}

func checkBlanks(k entryKey, text pattern, want []string) error {
	have := text.blanks()
	for _, name := range have {
		if !slices.Contains(want, name) {
			return fmt.Errorf("%s has the unknown blank {%s}: remove it; %s", k, name, describeBlanks(want))
		}
	}
	for _, name := range want {
		if !slices.Contains(have, name) {
			return fmt.Errorf("%s lacks the blank {%s}: write the entry with it", k, name)
		}
	}
	return nil
}

func describeBlanks(names []string) string {
	if len(names) == 0 {
		return "there are no blanks here"
	}
	return "the blanks here are {" + strings.Join(names, "}, {") + "}"
}

var templateID = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,63}$`)

// define adds or changes a template whose text is already in the English catalog.
func (l *Library) define(id string, entry templateEntry) error {
	if !templateID.MatchString(id) {
		return errors.New("the id is not usable: use 1 to 64 lower-case letters, digits or dashes")
	}
	t, words := l.templates[id], l.catalogs[0]
	t.ID = id
	t.Title = string(words.entry(templateKey(id, "title")))
	t.Text = string(words.entry(templateKey(id, "text")))
	if t.Title == "" || t.Text == "" {
		return errors.New("a new template needs a title and a text: add what is missing")
	}
	if entry.Urgent != nil {
		t.Urgent = *entry.Urgent
	}
	if entry.Chain != nil {
		t.Chain = nil
		if len(*entry.Chain) > 0 {
			var err error
			if t.Chain, err = checkChain(l.sendableChain(id, *entry.Chain)); err != nil {
				return err
			}
		}
	}
	if entry.Blanks != nil {
		t.Blanks = nil
		for _, name := range sortedKeys(*entry.Blanks) {
			hint := clean((*entry.Blanks)[name])
			if name == placeBlank || hint == "" {
				return fmt.Errorf("blanks.%s is not usable: give each blank a hint, and leave out place", name)
			}
			t.Blanks = append(t.Blanks, Blank{Name: name, Hint: hint})
		}
	}
	order := pattern(t.Text).blanks()
	slices.SortFunc(t.Blanks, func(a, b Blank) int { return slices.Index(order, a.Name) - slices.Index(order, b.Name) })
	l.templates[id] = t
	return nil
}

func (l *Library) checkTranslation(id string, entry templateEntry) error {
	if _, ok := l.templates[id]; !ok {
		return errors.New("there is no such template: correct the id, or add the template to en.toml")
	}
	if entry.Chain != nil || entry.Urgent != nil || entry.Blanks != nil {
		return errors.New("a translation has only a title and a text: set chain, urgent and blanks in en.toml")
	}
	return nil
}

func (l *Library) checkTemplateBlanks(cat *catalog) error {
	for _, id := range sortedKeys(l.templates) {
		if err := l.templates[id].checkBlanksIn(cat, templateKey(id, "text")); err != nil {
			return fmt.Errorf("%w (templates.%s.blanks in en.toml declares them for every language)", err, id)
		}
	}
	return nil
}

// checkBlanksIn compares the template's blanks with its text in one language. Errors refer to that text as name.
func (t Template) checkBlanksIn(cat *catalog, name entryKey) error {
	text, want := cat.entry(templateKey(t.ID, "text")), t.blankNames()
	// An action names the place itself, so only an advisory has to.
	if len(t.Chain) == 0 || slices.Contains(text.blanks(), placeBlank) {
		want = append(want, placeBlank)
	}
	return checkBlanks(name, text, want)
}

func (t Template) blankNames() []string {
	var names []string
	for _, blank := range t.Blanks {
		names = append(names, blank.Name)
	}
	return names
}
