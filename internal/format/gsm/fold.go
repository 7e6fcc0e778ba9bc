package gsm

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Fold returns text with its typography made plain, so that a smart quote or a
// dash does not push it into UCS-2. Accents that GSM-7 lacks are dropped too,
// but only if the whole text then fits GSM-7: one that needs UCS-2 anyway keeps
// its letters. Folding twice changes nothing more.
func Fold(text string) string {
	if !NeedsUCS2(text) {
		return text
	}
	plain := rewrite(text, plainTypography)
	if bare := rewrite(plain, stripAccent); !NeedsUCS2(bare) {
		return bare
	}
	return plain
}

// rewrite replaces each character that is outside GSM-7. It composes before,
// so that e with a combining accent is seen as é, and after, since removing a
// character can bring a letter and an accent together.
func rewrite(text string, replace func(rune) string) string {
	var out strings.Builder
	for _, r := range norm.NFC.String(text) {
		if septets(r) > 0 {
			out.WriteRune(r)
		} else {
			out.WriteString(replace(r))
		}
	}
	return norm.NFC.String(out.String())
}

// plainTypography makes the changes that harm no script.
func plainTypography(r rune) string {
	switch r {
	case '‘', '’', '‚', '‛', '′', '‹', '›', '´', '`':
		return "'"
	case '“', '”', '„', '‟', '″', '«', '»':
		return `"`
	case '‐', '‑', '‒', '–', '—', '―', '−', '•':
		return "-"
	case '…':
		return "..."
	case '\u200b', '\u2060', '\ufeff', '\u00ad': // zero-width spaces and the soft hyphen
		return ""
	}
	if unicode.IsSpace(r) {
		return " "
	}
	return string(r)
}

// lookalikes stand in for characters that Unicode does not split into a letter and an accent.
var lookalikes = map[rune]string{
	'ł': "l", 'Ł': "L", 'ı': "i", 'œ': "oe", 'Œ': "OE", 'º': "o", 'ª': "a",
	'ʻ': "'", 'ʼ': "'", '×': "x", '·': "-",
}

// stripAccent makes the lossy changes that are worthwhile only to stay in GSM-7. Joiners are removed here, not in
// plainTypography, because Persian, Indic scripts and emoji need them.
func stripAccent(r rune) string {
	if unicode.In(r, unicode.Mn, unicode.Cf) {
		return ""
	}
	if lookalike, ok := lookalikes[r]; ok {
		return lookalike
	}
	if unicode.Is(unicode.Latin, r) {
		return string([]rune(norm.NFD.String(string(r)))[0])
	}
	return string(r)
}
