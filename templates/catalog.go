package templates

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tocsin/tocsin/protocols"
)

// An entryKey is an entry's dotted path in a library file, such as "actions.hold.term".
type entryKey string

func actionKey(a protocols.Action, field string) entryKey {
	return entryKey("actions." + string(a) + "." + field)
}
func hazardKey(h protocols.Hazard, field string) entryKey {
	return entryKey("hazards." + string(h) + "." + field)
}
func templateKey(id, field string) entryKey { return entryKey("templates." + id + "." + field) }
func phraseKey(name string) entryKey        { return entryKey("phrases." + name) }
func glossaryKey(words string) entryKey     { return entryKey("glossary." + comparisonKey(words)) }

// A catalog holds the library's entries in one language.
type catalog struct {
	language string
	entries  map[entryKey]pattern
	// english is the fallback for missing entries. The English catalog points to itself.
	english *catalog
}

func (cat *catalog) entry(k entryKey) pattern {
	if p, ok := cat.entries[k]; ok {
		return p
	}
	return cat.english.entries[k]
}

func (cat *catalog) phrase(name string, fills ...Fill) string {
	return cat.entry(phraseKey(name)).fill(fills...)
}

func (cat *catalog) action(a protocols.Action, field string, fills ...Fill) string {
	return cat.entry(actionKey(a, field)).fill(fills...)
}

// drillLabel hard-codes the word DRILL, so that no library file can remove it.
func (cat *catalog) drillLabel() string {
	const label = "DRILL"
	word := cat.phrase("drill")
	if comparisonKey(word) == comparisonKey(label) {
		return label + "."
	}
	return label + " / " + asSentence(word)
}

// directive returns what follows a step's term. An Evacuate with no destination has none.
func (cat *catalog) directive(step protocols.Step) string {
	if step.Action == protocols.Evacuate && step.Destination == "" {
		return ""
	}
	hazard, strategy := cat.translate(step.Hazard), cat.strategy(step.Strategy)
	if known, ok := protocols.KnownHazard(step.Hazard); ok {
		hazard = cat.entry(hazardKey(known, "name")).fill()
		if step.Strategy == "" {
			strategy = cat.entry(hazardKey(known, "strategy")).fill()
		}
	}
	return cat.action(step.Action, "directive",
		Fill{"destination", cat.translate(step.Destination)},
		Fill{"hazard", hazard},
		Fill{"strategy", capitalize(strategy)},
	)
}

// strategy translates a typed strategy, which may be the usual one of any hazard.
func (cat *catalog) strategy(words string) string {
	for _, hazard := range protocols.Hazards() {
		if cat.isUsualStrategy(hazard, words) {
			return cat.entry(hazardKey(hazard, "strategy")).fill()
		}
	}
	return cat.translate(words)
}

func (cat *catalog) isUsualStrategy(hazard protocols.Hazard, words string) bool {
	return words != "" && comparisonKey(words) == comparisonKey(cat.english.entry(hazardKey(hazard, "strategy")).fill())
}

// translate returns the glossary's translation of English words, or the same words if it has none.
func (cat *catalog) translate(words string) string {
	if p, ok := cat.entries[glossaryKey(words)]; ok {
		return p.fill()
	}
	return words
}

// recording names the fixed recording that would say exactly this step, if there can be one.
func (cat *catalog) recording(step protocols.Step) string {
	if step.Destination != "" {
		return ""
	}
	if step.Action != protocols.Shelter {
		return string(step.Action)
	}
	hazard, known := protocols.KnownHazard(step.Hazard)
	if known && (step.Strategy == "" || cat.isUsualStrategy(hazard, step.Strategy)) {
		return "shelter." + string(hazard)
	}
	return ""
}

// list joins one or more names as "A, B and C".
func (cat *catalog) list(names []string) string {
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	separator := ", "
	if slices.ContainsFunc(names, func(name string) bool { return strings.Contains(name, ",") }) {
		separator = "; " // as in "Oakwood, Gym; Elmhurst, Gym and Library"
	}
	return cat.phrase("list", Fill{"first", strings.Join(names[:last], separator)}, Fill{"last", names[last]})
}

// The limits on place names in one sentence. Places beyond the limit are counted instead of named.
const (
	maxPlaceCharsInText     = 240
	maxPlaceCharsInHeadline = 60
)

// places lists as many names as fit in maxChars, and counts the rest.
func (cat *catalog) places(names []string, maxChars int) string {
	n := placesThatFit(names, maxChars)
	if n == len(names) {
		return cat.list(names)
	}
	more := cat.phrase("more_places", Fill{"count", strconv.Itoa(len(names) - n)})
	return cat.list(append(names[:n:n], more))
}

// placesThatFit returns at least 1. It never omits just one name, because "1 more" saves almost nothing.
func placesThatFit(names []string, maxChars int) int {
	for i, name := range names[:len(names)-1] {
		maxChars -= utf8.RuneCountInString(name) + len(", ")
		if maxChars < 0 && i > 0 {
			return i
		}
	}
	return len(names)
}
