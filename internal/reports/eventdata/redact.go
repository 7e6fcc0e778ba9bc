package eventdata

import (
	"regexp"
	"strings"
)

func (d *Event) findCodeWords() {
	var patterns []string
	for _, callout := range d.Callouts {
		for _, request := range callout.Aid {
			if words := strings.Fields(regexp.QuoteMeta(request.CodeWord)); len(words) > 0 {
				patterns = append(patterns, wholeWords(strings.Join(words, `(?:\s|\\n|-)*`), request.CodeWord))
			}
		}
	}
	if len(patterns) > 0 {
		d.codeWords = regexp.MustCompile(`(?i)` + strings.Join(patterns, "|"))
	}
}

var startsWithWordChar, endsWithWordChar = regexp.MustCompile(`^\w`), regexp.MustCompile(`\w$`)

// wholeWords keeps a short code word from being found inside other words. In JSON, one may follow an escaped line end.
func wholeWords(pattern, word string) string {
	if startsWithWordChar.MatchString(word) {
		pattern = `(?:\\n|\b)` + pattern
	}
	if endsWithWordChar.MatchString(word) {
		pattern += `\b`
	}
	return pattern
}

// Redact hides any mutual-aid code word that somebody typed into a log, a message or a reply.
func (d *Event) Redact(text string) string {
	if d.codeWords == nil {
		return text
	}
	return d.codeWords.ReplaceAllLiteralString(text, "[withheld]")
}
