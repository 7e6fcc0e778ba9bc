package templates

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	endMarks     = ".!?…。！？؟।"
	openingMarks = `"'“‘«([¡¿`
	closingMarks = `"'”’»)]`
)

var (
	abbreviations = strings.Fields(`dr mr mrs ms prof sgt lt capt ofc det gov jr sr st ave blvd rd hwy ln mt ft
		bldg rm fl ste apt dept univ ext approx est vs etc inc
		jan feb apr aug sep sept oct nov dec mon tue tues wed thu thur thurs fri`)

	// letteredPlaces are followed by a letter that is not an initial: "Go to Lot B. Stay there."
	letteredPlaces = strings.Fields(`area building bldg door dorm exit field floor gate
		hall level lot room stairwell wing zone`)
)

// sentences splits text at its end marks. Abbreviations and initials end no
// sentence, and nor do the dots inside a decimal or a URL.
func sentences(text string) []string {
	var found []string
	words := strings.Fields(text)
	start := 0
	for i := range words {
		if i < len(words)-1 && !endsSentence(words, i) {
			continue
		}
		if sentence := strings.Join(words[start:i+1], " "); hasWord(sentence) {
			found = append(found, sentence)
		}
		start = i + 1
	}
	return found
}

// endsSentence reports whether words[i], which is not the last, closes a sentence.
func endsSentence(words []string, i int) bool {
	if !hasEndMark(words[i]) {
		return false
	}
	stem, dotted := strings.CutSuffix(strings.TrimLeft(words[i], openingMarks), ".")
	lower := strings.ToLower(stem)
	switch {
	case !dotted:
		return true
	case slices.Contains(abbreviations, lower), isDottedLetters(stem):
		return false
	case lower == "no":
		return !isDigit(rune(words[i+1][0]))
	case utf8.RuneCountInString(stem) == 1 && stem != lower:
		return i > 0 && slices.Contains(letteredPlaces, comparisonKey(words[i-1]))
	default:
		return true
	}
}

// isDottedLetters reports whether stem is like "a.m", "10p.m" or "U.S".
func isDottedLetters(stem string) bool {
	letters := strings.Split(strings.TrimLeft(stem, "0123456789:"), ".")
	notOneLetter := func(s string) bool { return len(s) != 1 || !unicode.IsLetter(rune(s[0])) }
	return len(letters) > 1 && !slices.ContainsFunc(letters, notOneLetter)
}

func hasEndMark(text string) bool {
	last, _ := utf8.DecodeLastRuneInString(strings.TrimRight(text, closingMarks))
	return strings.ContainsRune(endMarks, last)
}

// asSentence adds a period, unless the text is empty or already has an end mark.
func asSentence(text string) string {
	if text == "" || hasEndMark(text) {
		return text
	}
	return strings.TrimRight(text, ",;: ") + "."
}

func capitalize(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// comparisonKey returns text in lower case, without its end mark.
func comparisonKey(text string) string {
	return strings.ToLower(strings.TrimRight(text, endMarks))
}

func hasWord(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) })
}

// join puts a space between the pieces that are not empty.
func join(pieces ...string) string {
	var out strings.Builder
	for _, piece := range pieces {
		if piece != "" && out.Len() > 0 {
			out.WriteByte(' ')
		}
		out.WriteString(piece)
	}
	return out.String()
}

// truncate shortens text to at most limit characters, ending it with "..." if anything was removed.
func truncate(text string, limit int) string {
	const mark = "..."
	if utf8.RuneCountInString(text) <= limit {
		return text
	}
	return string([]rune(text)[:limit-len(mark)]) + mark
}
