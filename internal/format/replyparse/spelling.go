package replyparse

import (
	"slices"
	"strings"
)

// keywords are the words that people spell out ("S.O.S.") or stretch ("heeelp").
var keywords = []string{"okay", "ok", "safe", "yes", "help", "need", "sos", "911", "ayuda", "auxilio", "socorro"}

// normalizeKeywords replaces each spelled-out or stretched keyword with its normal spelling.
func normalizeKeywords(words []string) []string {
	var normalized []string
	for len(words) > 0 {
		word, length := keywordAt(words)
		normalized = append(normalized, word)
		words = words[length:]
	}
	return normalized
}

// keywordAt returns the keyword that starts words and how many it takes up, or else the first word.
func keywordAt(words []string) (word string, length int) {
	for _, keyword := range keywords {
		if length := spelledOut(words, keyword); length > 0 {
			return keyword, length
		}
		if isStretched(words[0], keyword) {
			return keyword, 1
		}
	}
	return words[0], 1
}

// spelledOut returns how many words spell keyword a character at a time, or 0.
func spelledOut(words []string, keyword string) int {
	for i, word := range words {
		switch {
		case word == keyword[:1]:
			if keyword = keyword[1:]; keyword == "" {
				return i + 1
			}
		case i == 0 || !isBreak(word):
			return 0
		}
	}
	return 0
}

func isStretched(word, keyword string) bool {
	if len(word) <= len(keyword) || isNumber(word) || !strings.HasPrefix(word, keyword[:1]) {
		return false
	}
	return slices.Equal(slices.Compact([]byte(word)), slices.Compact([]byte(keyword)))
}

// longDangerWords are long enough that no ordinary word is one slip away from them.
var longDangerWords = strings.Fields(`ambulance bleeding breathe emergency gunshots hostage injured intruder seizure shooter
	trapped unconscious ambulancia auxilio ayudenme emergencia`)

// isMistypedDanger allows one letter too many, too few, wrong or out of order.
func isMistypedDanger(word string) bool {
	return slices.ContainsFunc(longDangerWords, func(right string) bool {
		typed := word
		if typed == "" || typed[0] != right[0] {
			return false
		}
		for typed != "" && right != "" && typed[0] == right[0] {
			typed, right = typed[1:], right[1:]
		}
		for typed != "" && right != "" && typed[len(typed)-1] == right[len(right)-1] {
			typed, right = typed[:len(typed)-1], right[:len(right)-1]
		}
		swapped := len(typed) == 2 && len(right) == 2 && typed[0] == right[1] && typed[1] == right[0]
		return len(typed) <= 1 && len(right) <= 1 || swapped
	})
}
