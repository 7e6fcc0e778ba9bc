package templates

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Speaking times, fitted to espeak-ng at 180 words a minute. Ordinary words are timed by their letters, which predict
// better than estimated syllables.
const (
	secondsPerLetter         = 0.058
	secondsPerSpelledLetter  = 0.18  // a letter said by its name
	secondsPerNumberSyllable = 0.215 // a syllable of a number
	secondsPerSymbol         = 0.39  // "dot", "slash", "dash"
	secondsPerComma          = 0.28
	secondsPerSentence       = 0.42
)

// spokenSeconds estimates how long English text takes to say.
func spokenSeconds(text string) float64 {
	// In a text that is all capitals, they do not mark an acronym.
	allCaps := !strings.ContainsFunc(text, unicode.IsLower)
	seconds := secondsPerSentence * float64(len(sentences(text)))
	for word := range strings.FieldsSeq(text) {
		core := strings.TrimRight(strings.TrimLeft(word, openingMarks), endMarks+closingMarks+",;:")
		seconds += wordSeconds(core, allCaps)
		if strings.ContainsAny(word[len(word)-1:], ",;:)") {
			seconds += secondsPerComma
		}
	}
	return math.Round(seconds*10) / 10
}

// wordSeconds takes a word as runs of letters, runs of digits, and the symbols between.
func wordSeconds(word string, allCaps bool) float64 {
	if isDottedLetters(word) {
		word, allCaps = strings.ToUpper(strings.ReplaceAll(word, ".", "")), false
	}
	seconds := 0.0
	for word != "" {
		first, size := utf8.DecodeRuneInString(word)
		switch {
		case isDigit(first):
			size = len(word) - len(strings.TrimLeftFunc(word, isDigit))
			seconds += secondsPerNumberSyllable * float64(numberSyllables(word[:size]))
		case unicode.IsLetter(first):
			size = len(word) - len(strings.TrimLeftFunc(word, isInWord))
			seconds += lettersSeconds(word[:size], allCaps)
		case isSpokenSymbol(first, word[size:]):
			seconds += secondsPerSymbol
		}
		word = word[size:]
	}
	return seconds
}

func isDigit(r rune) bool  { return '0' <= r && r <= '9' }
func isInWord(r rune) bool { return unicode.IsLetter(r) || r == '\'' || r == '’' }
func isVowel(r rune) bool  { return strings.ContainsRune("aeiouyáéíóúàèüö", r) }

func isSpokenSymbol(symbol rune, rest string) bool {
	next, _ := utf8.DecodeRuneInString(rest)
	if symbol == '-' {
		return isDigit(next)
	}
	return strings.ContainsRune("./@&%#$+=°", symbol)
}

func lettersSeconds(run string, allCaps bool) float64 {
	const longestAcronym = 3 // longer ones, like FEMA, tend to be said as words
	lower := strings.ToLower(run)
	letters := utf8.RuneCountInString(run)
	isAcronym := !allCaps && run == strings.ToUpper(run) && letters <= longestAcronym
	if isAcronym || !strings.ContainsFunc(lower, isVowel) {
		return secondsPerSpelledLetter * float64(letters+strings.Count(lower, "w")) // "double-u" is as long as two
	}
	return secondsPerLetter * float64(letters)
}

// The syllables of "zero" to "nineteen", and of "twenty" to "ninety" by their first digit.
var (
	smallSyllables = [20]int{2, 1, 1, 1, 1, 1, 1, 2, 1, 1, 1, 3, 1, 2, 2, 2, 2, 3, 2, 2}
	tensSyllables  = [10]int{2: 2, 3: 2, 4: 2, 5: 2, 6: 2, 7: 3, 8: 2, 9: 2}
)

// numberSyllables reads digits as a quantity if they can be one, and otherwise one by one.
func numberSyllables(digits string) int {
	const longestQuantity = 12
	if digits[0] != '0' && len(digits) <= longestQuantity {
		if n, err := strconv.Atoi(digits); err == nil {
			return quantitySyllables(n)
		}
	}
	count := 0
	for _, digit := range digits {
		count += smallSyllables[digit-'0']
	}
	return count
}

func quantitySyllables(n int) int {
	const scale = 2 // "hundred", "thousand", "million" or "billion"
	switch {
	case n == 0:
		return 0
	case n < 20:
		return smallSyllables[n]
	case n < 100:
		return tensSyllables[n/10] + quantitySyllables(n%10)
	case n < 1000:
		return smallSyllables[n/100] + scale + quantitySyllables(n%100)
	default:
		return quantitySyllables(n/1000) + scale + quantitySyllables(n%1000)
	}
}
