package templates

import (
	"fmt"
	"regexp"
	"slices"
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

// Check is Clean for text that will be sent, so it also refuses one that still holds a placeholder.
func Check(field, text string, limit int) (string, error) {
	text, err := Clean(field, text, limit)
	if err != nil {
		return "", err
	}
	if found := findPlaceholder(text); found != "" {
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

var (
	placeholder = regexp.MustCompile(strings.Join([]string{
		`\{\{[^{}]*\}\}`,                      // {{x}}
		`\$?\{[\pL\pN_ ./#'?-]*\}`,            // {LOCATION}, ${x}
		`\[(?:[^\[\]]*\pL[^\[\]]*|[ .…?]*)\]`, // [building name], [...], but not [204]
		`_{3,}`,
		`%[A-Z_]{3,}%`,
		`(?i:\b(?:x{3,}|xx:xx|tbd)\b)`,
		`(?i:\binsert\b[^.!?]{0,60}?\bhere\b)`,
	}, "|"))

	// angleBracketName is a name in angle brackets. An address or a comparison has other characters.
	angleBracketName = regexp.MustCompile(`<(\pL[\pL\pN_ /#'-]*)>`)

	// htmlTags lists the HTML tags that nobody would use as a placeholder, unlike <time> or <address>.
	htmlTags = strings.Fields(`a b i u p s br hr em strong div span h1 h2 h3 ul ol li
		img svg script style iframe html body`)
)

// findPlaceholder returns a placeholder that text still holds, or "".
func findPlaceholder(text string) string {
	for _, found := range placeholder.FindAllString(text, -1) {
		if found != "[sic]" {
			return found
		}
	}
	for _, match := range angleBracketName.FindAllStringSubmatch(text, -1) {
		name := strings.ToLower(strings.TrimRight(match[1], " /"))
		if !slices.Contains(htmlTags, name) && !strings.Contains(strings.ToLower(text), "</"+name+">") {
			return match[0]
		}
	}
	return ""
}
