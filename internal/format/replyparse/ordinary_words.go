package replyparse

import (
	_ "embed"
	"regexp"
	"strings"
)

//go:embed ordinary_words.txt
var ordinaryWordList string

var ordinaryWords = func() map[string]bool {
	words := make(map[string]bool)
	for line := range strings.Lines(ordinaryWordList) {
		line, _, _ = strings.Cut(line, "#")
		for word := range strings.FieldsSeq(line) {
			words[word] = true
		}
	}
	return words
}()

// endings are the English endings that leave a word as ordinary as it was, with what each replaces.
var endings = [][2]string{{"s", ""}, {"es", ""}, {"ed", ""}, {"ed", "e"}, {"ing", ""}, {"ing", "e"}, {"in", ""}, {"ly", ""}}

// otherPeople are the ordinary words that name people, in the singular.
var otherPeople = strings.Fields(`preschooler kindergartener kindergartner kinder grader toddler infant babies boy girl
	student kid athlete member freshman freshmen sophomore junior senior scholar littles resident guest visitor twin`)

func isOrdinary(word string) bool {
	const shortestStem = 3
	for _, ending := range endings {
		stem, found := strings.CutSuffix(word, ending[0])
		if stem += ending[1]; found && len(stem) >= shortestStem && isOrdinaryStem(stem) {
			return true
		}
	}
	return ordinaryWords[word]
}

func isOrdinaryStem(stem string) bool {
	return ordinaryWords[stem] || vocabulary.categories[stem] == place
}

var (
	anyWord     = regexp.MustCompile(`[\pL'’]+`)
	capitalized = regexp.MustCompile(`^(Mc|O['’]|De|La)?\p{Lu}\p{Ll}+(['’]s)?$`)
)

// namesIn returns the words that have a capital in the middle of a sentence, folded. Phones add a capital only at the start.
func namesIn(text string) map[string]bool {
	names := make(map[string]bool)
	for _, at := range anyWord.FindAllStringIndex(text[:min(len(text), maxText)], -1) {
		before := strings.TrimRight(text[:at[0]], " \t")
		startsSentence := before == "" || strings.ContainsAny(before[len(before)-1:], ".!?\n")
		if word := text[at[0]:at[1]]; !startsSentence && capitalized.MatchString(word) {
			names[fold(word)] = true
		}
	}
	return names
}
