package templates

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/protocols"
)

// Wording that a site has already stored may hold a placeholder that [Check] refuses. It must neither stop the daemon
// from starting nor cost an alert, so it is loaded, reported, and left out of what is sent.

// CheckStored is [Check] for text from a site's settings, files or database. It refuses only a placeholder that is
// marked by brackets or filler characters. Use Check as well, to learn whether the text can be sent.
func CheckStored(field, text string, limit int) (string, error) {
	return check(field, text, limit, findMarkedPlaceholder)
}

// WithoutPlaceholders returns a stored action in a form that can be sent, and the first placeholder that it took out.
func WithoutPlaceholders(step protocols.Step) (_ protocols.Step, placeholder string) {
	destination, hazard := findPlaceholder(clean(step.Destination)), findPlaceholder(clean(step.Hazard))
	strategy := findPlaceholder(clean(step.Strategy))
	if destination != "" {
		step.Destination = ""
	}
	if hazard != "" {
		step.Hazard = "an emergency"
	}
	if strategy != "" {
		step.Strategy = ""
		if _, known := protocols.KnownHazard(step.Hazard); !known {
			step.Strategy = "Wait for instructions"
		}
	}
	return step, cmp.Or(destination, hazard, strategy)
}

// sendableChain is WithoutPlaceholders for each step of a template's chain.
func (l *Library) sendableChain(id string, chain protocols.Chain) protocols.Chain {
	chain = slices.Clone(chain)
	for i, step := range chain {
		var found string
		if chain[i], found = WithoutPlaceholders(step); found != "" {
			l.noteOmitted("The action of the "+id+" template", found)
		}
	}
	return chain
}

func (l *Library) noteOmitted(what, placeholder string) {
	l.omitted = append(l.omitted,
		fmt.Sprintf("%s has the placeholder %q, so those words are not used. Write the real words.", what, placeholder))
}

// Faults describes each placeholder in the library's stored wording, and what is sent instead.
func (l *Library) Faults() []string {
	faults := slices.Clone(l.omitted)
	for _, id := range sortedKeys(l.templates) {
		for _, cat := range l.catalogs {
			if found := cat.templatePlaceholder(id); found != "" {
				faults = append(faults, l.describeFault(id, cat.language, found))
			}
		}
	}
	return faults
}

func (l *Library) describeFault(id, language, placeholder string) string {
	result := "it cannot be sent"
	if language != english {
		result = "the English is sent instead"
	} else if len(l.templates[id].Chain) > 0 {
		result = "its action is sent without its text"
	}
	return fmt.Sprintf("The %s wording of the %s template has the placeholder %q, so %s. "+
		"Edit the template, and write the real words or a blank in braces.", language, id, placeholder, result)
}

// templatePlaceholder returns a certain placeholder in this language's own title or text of a template, or "".
func (cat *catalog) templatePlaceholder(id string) string {
	title, text := cat.entries[templateKey(id, "title")], cat.entries[templateKey(id, "text")]
	return cmp.Or(findPlaceholder(string(title)), findPlaceholder(text.sample()))
}

// sample fills each blank with a word that is not a field's name, so that "at ({place})" is not read as a placeholder.
func (p pattern) sample() string { return blankPattern.ReplaceAllString(string(p), "Elm") }

// omitUnfinishedTemplate returns the library and draft to render, without any template wording that has a placeholder.
func (l *Library) omitUnfinishedTemplate(d Draft) (_ *Library, _ Draft, warnings []string, err error) {
	if !d.fillsTemplate() {
		return l, d, nil, nil
	}
	usable := l
	for _, cat := range l.catalogs {
		found := cat.templatePlaceholder(d.Template)
		if found == "" {
			continue
		}
		warnings = append(warnings, l.describeFault(d.Template, cat.language, found))
		switch {
		case cat.language != english:
			usable = usable.without(d.Template, cat.language)
		case d.Kind == Advisory:
			return l, d, nil, fmt.Errorf("the %s template still has the placeholder %q: edit it, or write the advisory in the detail",
				d.Template, found)
		default:
			d.Template, d.Fills = "", nil
			return l, d, warnings, nil
		}
	}
	return usable, d, warnings, nil
}
