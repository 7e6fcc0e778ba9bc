package templates

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// LinkMark is the placeholder in an email for the recipient's own link, which the caller substitutes. Clean removes
// its first character, so no user's text can contain it.
const LinkMark = "\ufffclink\ufffc"

// Clean turns free text into one line without control or invisible characters. It returns an error, naming field, if
// the text has more than limit characters. Empty text is not an error.
func Clean(field, text string, limit int) (string, error) {
	text = clean(text)
	if length := utf8.RuneCountInString(text); length > limit {
		return "", fmt.Errorf("%s has %d characters: shorten it to %d", field, length, limit)
	}
	return text, nil
}

// Check is Clean for text that will be sent, so it also refuses one that still holds a placeholder. Words that
// only may be one are not refused: [Library.Render] warns of them.
func Check(field, text string, limit int) (string, error) {
	return check(field, text, limit, findPlaceholder)
}

func check(field, text string, limit int, find func(string) string) (string, error) {
	text, err := Clean(field, text, limit)
	if err != nil {
		return "", err
	}
	if found := find(text); found != "" {
		return "", fmt.Errorf("%s still has the placeholder %q: write the real words, or remove it", field, found)
	}
	return text, nil
}

func clean(text string) string {
	visible := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case r == '\u200c', r == '\u200d': // joiners, which some scripts spell with
			return r
		case r == '\ufffc', r == utf8.RuneError, unicode.In(r, unicode.Cc, unicode.Cf, unicode.Noncharacter_Code_Point):
			return -1
		default:
			return r
		}
	}, text)
	return strings.Join(strings.Fields(visible), " ")
}
