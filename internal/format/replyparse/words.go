package replyparse

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxText is more bytes than the longest text that a carrier passes on.
const maxText = 8 << 10

// The tokens that stand for punctuation. comma stands for every mark other than a dash or a question mark.
const (
	comma    = ","
	dash     = "-"
	question = "?"
	// unreadable stands for something that is there but was not read. No vocabulary holds it.
	unreadable = "\uFFFD"
)

var (
	apostrophes = strings.NewReplacer("'", "", "’", "", "‘", "", "ʼ", "", "`", "", "´", "", "＇", "", "′", "")
	frown       = regexp.MustCompile(`[:;]-?[(/\\\[]`)
	// A word is letters, or a number such as 20, 1.5 or 1:30, or any other one character.
	wordPattern = regexp.MustCompile(`[\pL\p{Mc}]+|[0-9]+(?:[.:/][0-9]+)*|\S`)
)

// fold removes the differences that mean nothing: case, accents, width,
// apostrophes, skin tones, kinds of space and invisible characters.
func fold(text string) string {
	if len(text) > maxText {
		text = text[:maxText] + unreadable
	}
	return strings.Map(func(r rune) rune {
		const lightestSkin, darkestSkin = '\U0001F3FB', '\U0001F3FF'
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf), lightestSkin <= r && r <= darkestSkin:
			return -1
		case r == 'đ' || r == 'Đ':
			return 'd'
		default:
			return unicode.ToLower(r)
		}
	}, norm.NFKD.String(apostrophes.Replace(text)))
}

// tokenize splits folded text into words. Each emoji, symbol or punctuation mark is a word of its own.
func tokenize(folded string) []string {
	words := wordPattern.FindAllString(frown.ReplaceAllString(folded, unreadable), -1)
	for i, word := range words {
		switch first := []rune(word)[0]; {
		case strings.ContainsRune("?¿‽؟", first):
			words[i] = question
		case unicode.Is(unicode.Pd, first):
			words[i] = dash
		case unicode.IsPunct(first):
			words[i] = comma
		}
	}
	return words
}

func isBreak(word string) bool {
	return word == comma || word == dash
}

// soleWord returns the only word, whatever punctuation surrounds it, or "". A question has none.
func soleWord(words []string) string {
	if words = slices.DeleteFunc(slices.Clone(words), isBreak); len(words) == 1 {
		return words[0]
	}
	return ""
}

func isLetter(word string) bool {
	return len(word) == 1 && 'a' <= word[0] && word[0] <= 'z'
}

func isNumber(word string) bool {
	return word != "" && strings.Trim(word, "0123456789") == ""
}

// A phraseTable maps phrases of one or more words to categories.
type phraseTable[T comparable] struct {
	categories map[string]T
	longest    int // in words
}

// newPhraseTable takes, for each category, a comma-separated list of folded phrases. A phrase may offer choices for a
// word: "im|were safe" is two phrases.
func newPhraseTable[T comparable](lists ...map[T]string) phraseTable[T] {
	table := phraseTable[T]{categories: map[string]T{}}
	for _, one := range lists {
		table = table.with(one)
	}
	return table
}

func (table phraseTable[T]) with(lists map[T]string) phraseTable[T] {
	for category, list := range lists {
		for pattern := range strings.SplitSeq(list, ",") {
			slots := strings.Fields(pattern)
			table.longest = max(table.longest, len(slots))
			for _, phrase := range expand(slots) {
				if other, taken := table.categories[phrase]; taken && other != category {
					panic("replyparse: two categories for the phrase " + phrase) // map order would pick between them
				}
				table.categories[phrase] = category
			}
		}
	}
	return table
}

func expand(slots []string) []string {
	choices := strings.Split(slots[0], "|")
	if len(slots) == 1 {
		return choices
	}
	var phrases []string
	for _, rest := range expand(slots[1:]) {
		for _, choice := range choices {
			phrases = append(phrases, choice+" "+rest)
		}
	}
	return phrases
}

// match returns the category and length of the longest phrase that starts words. The length is 0 if none does.
func (table phraseTable[T]) match(words []string) (category T, length int) {
	for length = min(table.longest, len(words)); length > 0; length-- {
		if found, ok := table.categories[strings.Join(words[:length], " ")]; ok {
			return found, length
		}
	}
	return category, 0
}
