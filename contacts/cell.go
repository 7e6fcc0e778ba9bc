package contacts

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// normalize removes outer and repeated spaces, control characters, and the invisible direction marks that come with
// pasted text.
func normalize(text string) string {
	if isNormalizedLatin(text) {
		return text
	}
	visible := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case unicode.Is(unicode.Cf, r) && !unicode.Is(unicode.Join_Control, r): // some names need joiners
			return -1
		default:
			return r
		}
	}, text)
	return norm.NFC.String(strings.Join(strings.Fields(visible), " "))
}

// isNormalizedLatin is the fast path of normalize. It is true for most cells.
func isNormalizedLatin(text string) bool {
	previous := ' '
	for _, r := range text {
		plain := '!' <= r && r <= '~' || isAccentedLetter(r)
		if !plain && (r != ' ' || previous == ' ') {
			return false
		}
		previous = r
	}
	return previous != ' ' || text == ""
}

func isAccentedLetter(r rune) bool {
	return 'À' <= r && r <= 'ÿ'
}

// matchKey keeps only letters and digits, in lower case and without accents, so
// that "E-mail Address" and "EMAIL_ADDRESS" are the same.
func matchKey(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		text = norm.NFKD.String(text)
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

var placeholders = setOf("n/a", "na", "n.a.", "n.a", "#n/a", "<na>", "none", "null", "nil", "nan", `\n`, "(null)",
	"(none)",
	"(blank)", "unknown", "tbd", "not available", "not applicable", "not provided", "no phone", "no email")

// isPlaceholder reports whether normalized text stands for an empty value, such as "n/a".
func isPlaceholder(text string) bool {
	return strings.Trim(text, "-–—?._ ") == "" || placeholders[strings.ToLower(text)]
}

// isPlaceholderName is stricter, because Na, Nan and Null are people's names.
func isPlaceholderName(text string) bool {
	onlyLetters := text != "" && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
	return text == "NULL" || text == "NaN" || !onlyLetters && isPlaceholder(text)
}

var spreadsheetError = regexp.MustCompile(`^(#[A-Z][A-Z/0]+[!?]|#{3,})$`)

// isSpreadsheetError reports whether text is an error such as #REF!, shown in place of the real value.
func isSpreadsheetError(text string) bool {
	return strings.HasPrefix(text, "#") && spreadsheetError.MatchString(text)
}

// unwrapTextFormula reads ="00017", which exporters write so that a spreadsheet keeps the zeros.
func unwrapTextFormula(text string) string {
	if len(text) >= 3 && strings.HasPrefix(text, `="`) && strings.HasSuffix(text, `"`) {
		return text[2 : len(text)-1]
	}
	return text
}

var (
	wholeDecimal = regexp.MustCompile(`^(\+?\d+)[.,]0{1,2}$`)
	scientific   = regexp.MustCompile(`^(\+?\d)(?:[.,](\d+)[eE]\+?|[eE]\+)(\d{1,3})$`)
)

// restoreDigits undoes a spreadsheet's number formatting, such as 17.0 or 8.055550101E+09. It returns false if digits
// were lost to rounding.
func restoreDigits(text string) (string, bool) {
	if !strings.ContainsAny(text, ".,") && !strings.Contains(text, "E+") && !strings.Contains(text, "e+") {
		return text, true
	}
	if parts := wholeDecimal.FindStringSubmatch(text); parts != nil {
		return parts[1], true
	}
	if parts := scientific.FindStringSubmatch(text); parts != nil {
		exponent, _ := strconv.Atoi(parts[3]) // the pattern allows only digits
		return parts[1] + parts[2], len(parts[2]) == exponent
	}
	return text, true
}

// splitList splits a cell at line breaks and semicolons, and normalizes each value.
func splitList(cell string) []string {
	if cell != "" && !strings.Contains(cell, ";") && isNormalizedLatin(cell) {
		return []string{cell}
	}
	return splitAt(cell, ";\r\n")
}

func splitAt(text, separators string) []string {
	values := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(separators, r) })
	for i, value := range values {
		values[i] = normalize(value)
	}
	return slices.DeleteFunc(values, func(value string) bool { return value == "" })
}

func setOf(words ...string) map[string]bool {
	set := make(map[string]bool, len(words))
	for _, word := range words {
		set[word] = true
	}
	return set
}

func isDigit(r rune) bool {
	return '0' <= r && r <= '9'
}

func allDigits(text string) bool {
	return text != "" && strings.TrimLeftFunc(text, isDigit) == ""
}
