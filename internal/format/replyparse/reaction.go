package replyparse

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

const thumbsUp = "👍"

// A phone sends a reaction as a few words and then, in quotes, the message reacted to.
var (
	likePrefix = regexp.MustCompile(`^(liked|(le|me) (gusto|gusta|ha gustado)|赞了|讚了|da thich|a aime|curtiu)$`)
	// emojiPrefix captures the emoji.
	emojiPrefix = regexp.MustCompile(`^(?:reacted|reacciono|ha reaccionado)?(?: with| con)? ?([^\pL\pN]+?) ?(?:to|a)$`)
	otherPrefix = regexp.MustCompile(`^(` + strings.Join([]string{
		`loved|disliked|laughed at|emphasi[sz]ed|questioned|removed .{1,30} from|reacted with a sticker to`,
		`no (le|me) (gusto|gusta|ha gustado)|(le|me) (encanto|encanta|ha encantado|hizo gracia|sorprendio)`,
		`se rio de|enfatizo|destaco|exclamo por|cuestiono|pregunto por|dudo sobre`,
		`(se )?(elimino|quito|ha eliminado|ha quitado) .{1,30} (de|a|en)`,
	}, "|") + `)$`)
)

// ourMessage recognizes a quoted alert, whatever language the phone's own words around it are in.
var ourMessage = regexp.MustCompile(`(lockdown|hold|secure|evacuate|shelter|cierre|evacuar|evacue|refugio)!|(reply|responda) ok`)

var closingQuotes = map[rune]string{'“': "”", '«': "»", '"': `"`, '「': "」", '„': "“", '”': "“"}

// stripReaction replaces a reaction in folded text with its emoji. The quote is our own message, whose OK, NEED and
// "shooter" are not the person's words. Any other quotation is theirs, and stays.
func stripReaction(folded string) string {
	start := strings.IndexFunc(folded, func(r rune) bool { return closingQuotes[r] != "" })
	if start < 0 {
		return folded
	}
	emoji, isReaction := reactionEmoji(strings.Join(strings.Fields(strings.TrimRight(folded[:start], ": ")), " "))
	opening, size := utf8.DecodeRuneInString(folded[start:])
	quoted := folded[start+size:]
	after := afterQuote(quoted, opening)
	switch {
	case isReaction:
		return emoji + " " + after
	case ourMessage.MatchString(strings.TrimSuffix(quoted, after)):
		return folded[:start] + " " + unreadable + " " + after
	default:
		return folded
	}
}

func reactionEmoji(prefix string) (emoji string, isReaction bool) {
	if likePrefix.MatchString(prefix) {
		return thumbsUp, true
	}
	if parts := emojiPrefix.FindStringSubmatch(prefix); parts != nil {
		return parts[1], true
	}
	return unreadable, otherPrefix.MatchString(prefix)
}

// afterQuote returns whatever the person added after the quote.
func afterQuote(text string, opening rune) string {
	closing := closingQuotes[opening]
	end := strings.LastIndex(text, closing) // straight quotes do not show how they nest
	if opening != '"' {
		end = matchingQuote(text, opening, closing)
	}
	if end < 0 {
		return unreadable // cut short, so there may have been more
	}
	return text[end+len(closing):]
}

func matchingQuote(text string, opening rune, closing string) int {
	depth := 1
	for i, r := range text {
		if r == opening {
			depth++
		} else if string(r) == closing {
			depth--
		}
		if depth == 0 {
			return i
		}
	}
	return -1
}
