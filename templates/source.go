package templates

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/protocols"
)

// A Source is the editable form of a template, in every language.
type Source struct {
	ID string `json:"id"`
	// Chain is empty for an advisory.
	Chain protocols.Chain `json:"chain,omitempty"`
	// Texts must have English. A language that it lacks gets the English.
	Texts  []SourceText `json:"texts"`
	Blanks []Blank      `json:"blanks,omitempty"`
}

// A SourceText is a template's words in one language, with each blank in braces.
type SourceText struct {
	Language string `json:"language"`
	Title    string `json:"title"`
	Text     string `json:"text"`
}

// The limits on an edited template.
const (
	maxTitle  = 60 // characters
	maxBlanks = 10
)

// Source returns a template's own words, English first.
func (l *Library) Source(id string) (Source, bool) {
	t, ok := l.Template(id)
	if !ok {
		return Source{}, false
	}
	source := Source{ID: id, Chain: t.Chain, Blanks: t.Blanks}
	title, text := templateKey(id, "title"), templateKey(id, "text")
	for _, s := range l.catalogs {
		if s.entries[title] != "" || s.entries[text] != "" {
			source.Texts = append(source.Texts, SourceText{s.language, string(s.entry(title)), string(s.entry(text))})
		}
	}
	return source, true
}

// With returns a library in which a template is added, or has its words and
// blanks replaced in every language. It refuses to change a template's action,
// since senders know the template by its id. Every error is the editor's to fix.
func (l *Library) With(source Source) (*Library, error) {
	edited, err := l.WithStored(source)
	if err != nil {
		return nil, err
	}
	if len(source.Chain) > 0 {
		if _, err := checkChain(source.Chain); err != nil {
			return nil, err
		}
	}
	for _, cat := range edited.catalogs {
		if found := cat.templatePlaceholder(source.ID); found != "" {
			return nil, fmt.Errorf("the %s wording still has the placeholder %q: write the real words, or a blank like {area}",
				cat.language, found)
		}
	}
	return edited, nil
}

// WithStored is [Library.With] for an edit that was saved earlier. It accepts what [CheckStored] does, and
// [Library.Faults] reports any placeholder that it let in.
func (l *Library) WithStored(source Source) (*Library, error) {
	if !templateID.MatchString(source.ID) {
		return nil, fmt.Errorf("%q is not a usable id: use 1 to 64 lower-case letters, digits or dashes", truncate(source.ID, maxName))
	}
	edited := l.without(source.ID, l.Languages()...)
	source.Chain = edited.sendableChain(source.ID, source.Chain)
	if old, ok := l.templates[source.ID]; ok && !slices.Equal(old.Chain, cleanChain(source.Chain)) {
		return nil, fmt.Errorf("an edit cannot change the action of the %s template: make a new template instead", source.ID)
	}
	hints, err := source.hints()
	if err != nil {
		return nil, err
	}
	for _, text := range source.Texts {
		if err := edited.setText(source.ID, text); err != nil {
			return nil, err
		}
	}
	if edited.catalogs[0].entry(templateKey(source.ID, "text")) == "" {
		return nil, errors.New("the template has no English: write a title and a text for en")
	}
	if err := edited.define(source.ID, templateEntry{Chain: &source.Chain, Blanks: &hints}); err != nil {
		return nil, err
	}
	for _, s := range edited.catalogs {
		if err := edited.templates[source.ID].checkBlanksIn(s, entryKey("the "+s.language+" text")); err != nil {
			return nil, fmt.Errorf("%w (every language uses the same blanks, and each needs a hint)", err)
		}
	}
	return edited, nil
}

// Warnings points out whatever in the English is not plain SRP language, and what may be a placeholder in any language.
func (s Source) Warnings() []string {
	var warnings []string
	for _, text := range s.Texts {
		words := clean(pattern(text.Text).sample())
		if text.Language == english {
			d := Draft{Chain: s.Chain, Detail: join(text.Title+".", words)}
			warnings = append(warnings, jargonWarnings(d, findTestPhrase(words))...)
		}
		warnings = append(warnings, placeholderWarnings([]textField{{"The " + text.Language + " text", words}})...)
	}
	return warnings
}

func (s Source) hints() (stringTable, error) {
	if len(s.Blanks) > maxBlanks {
		return nil, fmt.Errorf("the template has %d blanks: keep at most %d", len(s.Blanks), maxBlanks)
	}
	hints := stringTable{}
	for _, blank := range s.Blanks {
		mark := "{" + truncate(blank.Name, maxName) + "}"
		hint, err := CheckStored("the hint for "+mark, blank.Hint, maxPhrase)
		switch {
		case blankPattern.FindString(mark) != mark:
			return nil, fmt.Errorf("%q cannot be a blank: name it in lower-case letters, digits and underscores", mark)
		case blank.Name == placeBlank:
			return nil, errors.New("{place} comes from the alert's zones: remove it from the list of blanks")
		case err != nil:
			return nil, err
		case hint == "":
			return nil, fmt.Errorf("the blank %s has no hint: say what goes there", mark)
		case hints[blank.Name] != "":
			return nil, fmt.Errorf("the blank %s is listed twice: keep one", mark)
		}
		hints[blank.Name] = hint
	}
	return hints, nil
}

// without returns a copy that lacks a template's title and text in some languages.
func (l *Library) without(id string, languages ...string) *Library {
	copied := &Library{templates: maps.Clone(l.templates), omitted: slices.Clone(l.omitted)}
	for _, s := range l.catalogs {
		entries := copied.catalogFor(s.language).entries
		maps.Copy(entries, s.entries)
		if slices.Contains(languages, s.language) {
			delete(entries, templateKey(id, "title"))
			delete(entries, templateKey(id, "text"))
		}
	}
	return copied
}

// setText stores a template's title and text in one language. It skips a language that the editor left empty.
func (l *Library) setText(id string, words SourceText) error {
	title, text := clean(words.Title), clean(words.Text)
	if title == "" && text == "" {
		return nil
	}
	if !slices.Contains(l.Languages(), words.Language) {
		return fmt.Errorf("the library has no language %q: use %s, or add the language to the templates folder",
			truncate(words.Language, maxName), strings.Join(l.Languages(), ", "))
	}
	entries, name := l.catalogFor(words.Language).entries, "the "+words.Language
	literal := blankPattern.ReplaceAllString(text, "$1")
	switch {
	case entries[templateKey(id, "text")] != "":
		return fmt.Errorf("there are two %s texts: keep one", words.Language)
	case !hasWord(title) || !hasWord(text):
		return fmt.Errorf("%s wording needs both a title and a text: add what is missing", name)
	case strings.ContainsAny(title, "{}"):
		return fmt.Errorf("%s title has a brace: a title has no blanks", name)
	case strings.ContainsAny(literal, "{}"):
		return fmt.Errorf("%s text has a brace that is not part of a blank: write blanks in lower case, like {place}", name)
	}
	_, badTitle := CheckStored(name+" title", title, maxTitle)
	_, badText := CheckStored(name+" text", literal, maxEntry)
	entries[templateKey(id, "title")], entries[templateKey(id, "text")] = pattern(title), pattern(text)
	return cmp.Or(badTitle, badText)
}
