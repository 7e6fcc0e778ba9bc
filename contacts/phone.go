package contacts

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const (
	defaultRegion      = "US"
	maxPhoneLength     = 100
	maxExtensionLength = 10
)

// Each of these finishes a sentence that starts with the number.
var (
	errNotPhone  = errors.New("is not a phone number: write one number in digits, with any extension after an x")
	errRounded   = errors.New("was rounded by a spreadsheet and has lost digits: export the column again, as text")
	errExtension = fmt.Errorf("is not a usable extension: write 1 to %d digits", maxExtensionLength)
)

// A lineKind is the type of phone line, as far as the roster says.
type lineKind int

const (
	unknownLine lineKind = iota
	mobileLine
	landLine
	// homeOrWorkLine is often a landline, but many people give their mobile as their home phone.
	homeOrWorkLine
	// faxLine is a fax or a pager, which cannot take an alert.
	faxLine
)

// lineLabels are the words that may stand beside a number, or in a column of phone types.
var lineLabels = map[string]lineKind{
	"tel": unknownLine, "phone": unknownLine, "ph": unknownLine, "main": unknownLine, "primary": unknownLine,
	"cell": mobileLine, "cellular": mobileLine, "mobile": mobileLine, "mob": mobileLine, "c": mobileLine,
	"m":   mobileLine,
	"sms": mobileLine, "text": mobileLine, "celular": mobileLine, "movil": mobileLine,
	"landline": landLine, "land": landLine, "fixed": landLine, "desk": landLine, "fijo": landLine,
	"home": homeOrWorkLine, "work": homeOrWorkLine, "office": homeOrWorkLine, "business": homeOrWorkLine,
	"h": homeOrWorkLine, "w": homeOrWorkLine, "o": homeOrWorkLine, "casa": homeOrWorkLine,
}

var (
	extensionPattern = regexp.MustCompile(`[,;]? ?\(?(?:extension|extn|ext|ex|x|#)[ .:=#]*(\d+)\)?`)
	leadingWords     = regexp.MustCompile(`^(?:[ (\[]*\pL+[ )\].:-]*)+`)
	trailingWords    = regexp.MustCompile(`(?:[ (\[,-]*\pL+[ )\].]*)+$`)
	thousands        = regexp.MustCompile(`^(\d{1,2}(?:(?:,\d{3}){3}|(?:\.\d{3}){3}|(?: \d{3}){3}))(?:[.,]0{1,2})?$`)
)

// String returns the phone as an export writes it, such as "+18055550101 x12 (landline)".
func (p Phone) String() string {
	text := p.Number
	if p.Extension != "" {
		text += " x" + p.Extension
	}
	if p.Landline {
		text += " (landline)"
	}
	return text
}

// ParsePhone reads one number, typed in any usual way. A number with no country
// code is taken to be in the region, an ISO 3166 code that defaults to "US".
//
// A number is validated by its length, not by whether it is known to be in service, and no digit is ever guessed.
// Errors do not include the number, so they are safe to log.
func ParsePhone(text, region string) (Phone, error) {
	region, err := checkRegion(region)
	if err != nil {
		return Phone{}, err
	}
	phone, _, err := parsePhone(normalize(text), region)
	if err != nil {
		return Phone{}, fmt.Errorf("the phone number %w", err)
	}
	return phone, nil
}

func parsePhone(text, region string) (phone Phone, kind lineKind, err error) {
	if len(text) > maxPhoneLength {
		return Phone{}, unknownLine, errNotPhone
	}
	text, exact := restoreDigits(strings.Trim(text, `'"`))
	if !exact {
		return Phone{}, unknownLine, errRounded
	}
	if !isDialString(text) {
		if text, phone.Extension, kind, err = stripWords(text); err != nil {
			return Phone{}, unknownLine, err
		}
	}
	text = withoutThousands(text)
	if !isDialString(text) {
		return Phone{}, unknownLine, errNotPhone
	}
	if phone.Number, err = toE164(text, region); err != nil {
		return Phone{}, unknownLine, err
	}
	phone.Landline = kind == landLine
	return phone, kind, nil
}

// withoutThousands removes the thousands separators that a spreadsheet adds: 8,055,550,101.
func withoutThousands(text string) string {
	if at := strings.IndexAny(text, ",. "); at != 1 && at != 2 {
		return text
	}
	if parts := thousands.FindStringSubmatch(text); parts != nil {
		return digitsOf(parts[1])
	}
	return text
}

// stripWords takes the extension and any label such as "cell" off a number.
func stripWords(text string) (number, extension string, kind lineKind, err error) {
	text = strings.Map(plainPunctuation, strings.ToLower(norm.NFKC.String(text)))
	if at := extensionPattern.FindStringSubmatchIndex(text); at != nil {
		extension = text[at[2]:at[3]]
		// Digits after an extension may belong to it, and must not join the number.
		if len(extension) > maxExtensionLength || strings.ContainsFunc(text[at[1]:], isDigit) {
			return "", "", unknownLine, errNotPhone
		}
		text = text[:at[0]] + " " + text[at[1]:]
	}
	before := leadingWords.FindString(text)
	text = text[len(before):]
	after := trailingWords.FindString(text)
	for _, word := range wordsOf(before + " " + after) {
		labeled, known := lineLabels[matchKey(word)]
		if !known {
			return "", "", unknownLine, errNotPhone
		}
		kind = cmp.Or(kind, labeled)
	}
	return strings.TrimSpace(strings.TrimSuffix(text, after)), extension, kind, nil
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
}

// plainPunctuation replaces a word processor's dashes with hyphens.
func plainPunctuation(r rune) rune {
	if unicode.Is(unicode.Pd, r) || r == '−' || r == '·' {
		return '-'
	}
	return r
}

// isDialString reports whether text is only digits and their usual punctuation, with any + before the digits.
func isDialString(text string) bool {
	digits, plus := false, false
	for _, r := range text {
		switch {
		case isDigit(r):
			digits = true
		case r == '+' && !digits && !plus:
			plus = true
		case !strings.ContainsRune(" ().-/", r):
			return false
		}
	}
	return digits
}

func digitsOf(text string) string {
	return strings.Map(func(r rune) rune {
		if isDigit(r) {
			return r
		}
		return -1
	}, text)
}
