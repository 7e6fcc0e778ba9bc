package contacts

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A leading apostrophe is a spreadsheet's mark for "this is text". An export
// puts it before a value that a spreadsheet would run as a formula, or that an
// import would read as something else.

const formulaStarts = "=+@＝＋－＠-" // the dash is last for use in a pattern

// Where the list separator is a semicolon, a spreadsheet starts a new cell
// after each one, even inside quotes.
var (
	innerFormula        = regexp.MustCompile(`;( ?'*["` + formulaStarts + `])`)
	escapedInnerFormula = regexp.MustCompile(`;'( ?'*["` + formulaStarts + `])`)
)

// escapeCell returns text in a form that is safe to open in a spreadsheet. unescapeCell reverses it.
func escapeCell(text string) string {
	text = normalize(text)
	if strings.Contains(text, ";") {
		text = innerFormula.ReplaceAllString(text, ";'$1")
	}
	if text == "" {
		return ""
	}
	plain, exact := restoreDigits(text)
	misread := plain != text || !exact || isPlaceholder(text) || isSpreadsheetError(text) || isEscaped(text)
	if misread || startsFormula(strings.TrimLeft(text, `" `)) {
		return "'" + text
	}
	return text
}

// unescapeCell reverses escapeCell on normalized text. literal is true if the text was escaped, and so must not be
// interpreted further.
func unescapeCell(text string) (plain string, literal bool) {
	if literal = isEscaped(text); literal {
		text = strings.TrimLeft(text[1:], " ")
	}
	if strings.Contains(text, ";'") {
		text = escapedInnerFormula.ReplaceAllString(text, ";$1")
	}
	return text, literal
}

// isEscaped distinguishes the escaping apostrophe from one that starts a name, such as 'Aulani.
func isEscaped(text string) bool {
	rest, marked := strings.CutPrefix(text, "'")
	if !marked {
		return false
	}
	first, _ := utf8.DecodeRuneInString(rest)
	return !unicode.IsLetter(first) || isPlaceholder(rest)
}

func startsFormula(text string) bool {
	first, _ := utf8.DecodeRuneInString(text)
	return strings.ContainsRune(formulaStarts, first)
}
