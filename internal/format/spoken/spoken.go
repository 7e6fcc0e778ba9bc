// Package spoken rewrites English and Spanish text as a person would read it aloud, for a speech synthesizer.
//
// It changes only what synthesizers get wrong, such as "911", "Bldg" and "DRILL". Ordinary quantities stay as digits.
package spoken

import (
	"regexp"
	"strings"
)

// Text returns text as it should be said in a language, given by a tag such as "es-MX". Text in any language but
// English and Spanish is returned unchanged.
func Text(tag, text string) string {
	code, _, _ := strings.Cut(strings.ToLower(tag), "-")
	l, known := languages[code]
	if !known {
		return text
	}
	// The order matters: each rule leaves nothing that a later one would misread, so "Room 911" is a room.
	text = replace(text, webAddress, l.webAddress)
	text = replace(text, clockTime, l.clockTime)
	text = replace(text, roomList, l.roomList)
	text = replace(text, phoneNumber, l.phoneNumber)
	text = replace(text, extension, l.extension)
	text = replace(text, shortCode, l.shortCode)
	text = replace(text, letteredRoom, l.letteredRoom)
	text = replace(text, symbol, l.symbol)
	return replace(text, word, l.word)
}

// A match is one occurrence of a pattern, with the text around it.
type match struct {
	before, text, after string
	// groups holds the pattern's groups, from index 1.
	groups []string
}

func replace(text string, pattern *regexp.Regexp, say func(match) string) string {
	var out strings.Builder
	done := 0
	for _, at := range pattern.FindAllStringSubmatchIndex(text, -1) {
		m := match{before: text[:at[0]], text: text[at[0]:at[1]], after: text[at[1]:], groups: make([]string, len(at)/2)}
		for i := range m.groups {
			if at[2*i] >= 0 {
				m.groups[i] = text[at[2*i]:at[2*i+1]]
			}
		}
		out.WriteString(text[done:at[0]] + say(m))
		done = at[1]
	}
	return out.String() + text[done:]
}

// previous returns the word before the match, with its punctuation.
func (m match) previous() string {
	before := strings.TrimRight(m.before, " ")
	return before[strings.LastIndexByte(before, ' ')+1:]
}

// next returns the word after the match, without its final punctuation.
func (m match) next() string {
	next, _, _ := strings.Cut(strings.TrimLeft(m.after, " "), " ")
	return strings.TrimRight(next, ".,;:!?)")
}

var capitalized = regexp.MustCompile(`^[¡¿]?\p{Lu}\p{L}`)

// period returns the period of an abbreviation if it may also end a sentence, so that the pause is kept.
func (m match) period() string {
	if strings.HasSuffix(m.text, ".") && (strings.TrimSpace(m.after) == "" || capitalized.MatchString(m.next())) {
		return "."
	}
	return ""
}

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// tableOf reads pairs like "bldg=building", with "_" for a space.
func tableOf(pairs string) map[string]string {
	table := map[string]string{}
	for pair := range strings.FieldsSeq(pairs) {
		short, long, _ := strings.Cut(pair, "=")
		table[short] = strings.ReplaceAll(long, "_", " ")
	}
	return table
}
