package templates

import (
	"regexp"
	"strings"
	"unicode"
)

// A bracketVerdict says what some words in square brackets are. Real messages use them too, as in "[UPDATE]".
type bracketVerdict int

const (
	realWords bracketVerdict = iota
	mayBePlaceholder
	isPlaceholder
)

var (
	bracketed = regexp.MustCompile(`\[(?:[^\[\]]*\pL[^\[\]]*|[ .…?]*)\]`) // [building name] and [...], but not [204]

	tagWord = anyOf(`update updated alert urgent important emergency warning advisory notice correction corrected reminder final
		resolved cancell?ed closed reopened all[\x20-]clear test drill exercise external sic lockdown secure hold evacuate shelter
		actualizaci[oó]n alerta urgente aviso emergencia correcci[oó]n simulacro`)
	// tag says what kind of message it is: "UPDATE", "Campus Alert" or "Update #2".
	tag = regexp.MustCompile(`(?i)^(?:[\pL-]+ ){0,2}` + tagWord + `(?: ?#?\d+)?[!:]?$`)
	// request asks the writer for something: "insert time", "alert type" or "name of the suspect".
	request = regexp.MustCompile(`(?i)^` + anyOf(editVerb+` choose select your which`) + `\b|(?:^|[ /_-])` +
		anyOf(fieldNoun+` here`) + `(?:$|[ /_-])`)
	wholeLabel = regexp.MustCompile(`(?i)^` + label + `(?: ?#?\d)?$`)
	// filledIn is a real value whose brackets were left on: "Science Building" or "10:45 AM".
	filledIn = regexp.MustCompile(`(?i)\d\d|. (?:building|hall|campus|center|school)$`)
)

// findBracketed returns the first words in square brackets that have a verdict, or "".
func findBracketed(text string, want bracketVerdict) string {
	for _, at := range bracketed.FindAllStringIndex(text, -1) {
		found := text[at[0]:at[1]]
		isHeading := at[0] == 0 && at[1] < len(text)
		if judgeBracketed(strings.TrimSpace(found[1:len(found)-1]), isHeading) == want {
			return found
		}
	}
	return ""
}

// judgeBracketed is told whether the words open a longer message, where a sender's name often stands.
func judgeBracketed(words string, isHeading bool) bracketVerdict {
	switch {
	case request.MatchString(words), !strings.ContainsFunc(words, unicode.IsLetter):
		return isPlaceholder
	case tag.MatchString(words):
		return realWords
	case wholeLabel.MatchString(words):
		return isPlaceholder
	case isHeading, filledIn.MatchString(words):
		return mayBePlaceholder
	default:
		return isPlaceholder
	}
}
