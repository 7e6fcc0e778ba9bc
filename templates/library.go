// Package templates writes the text of alerts. It holds the library of pre-scripted messages, checks the 27/9/3 rule
// (27 words, 9 seconds, 3 points), and renders a message for each channel and language.
//
// Call [Load] once to get a [Library], then [Library.Render] for each [Draft].
//
// The terms and directives are those of the Standard Response Protocol (SRP),
// which belongs to The "I Love U Guys" Foundation. This project has no
// affiliation with it. The Spanish library is model-written.
package templates

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/protocols"
)

const english = "en"

// A Library is a site's wording in each of its languages. It never changes, so it is safe to share.
type Library struct {
	// catalogs has English first, then the other languages by code.
	catalogs  []*catalog
	templates map[string]Template
	// omitted describes stored wording that was not loaded because it has a placeholder.
	omitted []string
}

// A Template is a pre-scripted message.
type Template struct {
	ID    string
	Title string
	// Chain is empty for an advisory.
	Chain protocols.Chain
	// Urgent marks an advisory that goes out as fast as an action: the holding message.
	Urgent bool
	// Blanks are what the sender must fill, in the order that Text has them. The place is not one.
	Blanks []Blank
	// Text is in English, with each blank in braces. With a Chain, it follows the directive.
	Text string
}

// A Blank is a named placeholder in a template, written {name}, for which the sender supplies a [Fill].
type Blank struct {
	Name string `json:"name"`
	// Hint says what goes there.
	Hint string `json:"hint"`
}

// Languages returns the codes of the library's languages, English first.
func (l *Library) Languages() []string {
	languages := make([]string, len(l.catalogs))
	for i, cat := range l.catalogs {
		languages[i] = cat.language
	}
	return languages
}

// Templates returns the urgent templates and then the rest, each in order of id.
func (l *Library) Templates() []Template {
	var urgent, rest []Template
	for id := range l.templates {
		if t, _ := l.Template(id); t.Urgent {
			urgent = append(urgent, t)
		} else {
			rest = append(rest, t)
		}
	}
	byID := func(a, b Template) int { return cmp.Compare(a.ID, b.ID) }
	slices.SortFunc(urgent, byID)
	slices.SortFunc(rest, byID)
	return append(urgent, rest...)
}

// Template returns the template with this id.
func (l *Library) Template(id string) (Template, bool) {
	t, ok := l.templates[id]
	t.Chain = slices.Clone(t.Chain)
	t.Blanks = slices.Clone(t.Blanks)
	return t, ok
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K {
	return slices.Sorted(maps.Keys(m))
}
