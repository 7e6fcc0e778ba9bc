package templates

import (
	"regexp"
	"slices"
	"strings"
)

// A pattern is a library entry: text with blanks in braces.
type pattern string

// placeBlank is filled from the alert's zones, never by the sender.
const placeBlank = "place"

var blankPattern = regexp.MustCompile(`\{([a-z][a-z0-9_]*)\}`)

// blanks returns the names of the blanks, each once, in order of appearance.
func (p pattern) blanks() []string {
	var names []string
	for _, match := range blankPattern.FindAllStringSubmatch(string(p), -1) {
		if !slices.Contains(names, match[1]) {
			names = append(names, match[1])
		}
	}
	return names
}

// fill makes one pass, so that braces in a value are never read as a blank.
func (p pattern) fill(fills ...Fill) string {
	var out strings.Builder
	for rest := string(p); rest != ""; {
		literal, tail, found := strings.Cut(rest, "{")
		out.WriteString(literal)
		if !found {
			break
		}
		var name string
		name, rest, _ = strings.Cut(tail, "}")
		value := valueOf(fills, name)
		out.WriteString(value)
		if hasEndMark(value) {
			rest = strings.TrimPrefix(rest, ".") // not "until 8 a.m.."
		}
	}
	return out.String()
}

func valueOf(fills []Fill, name string) string {
	for _, fill := range fills {
		if fill.Name == name {
			return fill.Value
		}
	}
	return ""
}
