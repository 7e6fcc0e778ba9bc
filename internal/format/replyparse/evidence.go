package replyparse

import (
	"slices"
	"strings"
	"unicode"
)

var (
	// unhurt ends the denials that say as much as "safe".
	unhurt = strings.Fields("hurt injured injuries missing herido heridos herida")
	// namedPlaces follows a name in "safe in baker hall", and titles goes before one in "safe with ms lee".
	namedPlaces = strings.Fields("hall library center building gym dorm")
	titles      = strings.Fields("mr mrs ms miss dr coach officer professor prof ra sra sr")
	// together says that the people whom a clause goes on to name are with the sender.
	together = strings.Fields("with w wit con all both todos todas have tengo")
)

// evidence is what has been found in a reply.
type evidence struct {
	found map[category]bool
	// negated is set by "not safe", and dangling by a "not" that ends its clause: "I'm ok, Sam is not".
	negated, dangling bool
	// excepted is set by a "but" that no word of safety follows.
	excepted bool
	// elsewhere is set if other people are said to be in some place, and not to be safe or with the sender.
	elsewhere bool
	// undenied is the words with each denial or statement of safety reduced to "ok", so that no pattern reads into it.
	undenied []string
}

// gatherEvidence reads folded words. names holds those of them that were written as names.
func gatherEvidence(words []string, names map[string]bool) evidence {
	e := evidence{found: map[category]bool{}}
	var c clause
	for len(words) > 0 {
		if isBreak(words[0]) {
			e.undenied, e.elsewhere = append(e.undenied, words[0]), e.elsewhere || c.elsewhere()
			c, words = clause{previous: c.previous}, words[1:]
			continue
		}
		current, length := categoryOf(words, c.previous)
		if current == unknown && names[words[0]] && !isDescription(words[0]) {
			current = name
		}
		if current == absent {
			current = c.meaningOfAbsence(e.excepted)
		}
		e.add(current, words, length, c)
		c.add(current, words[:length])
		words = words[length:]
	}
	e.elsewhere = e.elsewhere || c.elsewhere()
	return e
}

// add takes in the phrase that starts words.
func (e *evidence) add(current category, words []string, length int, c clause) {
	e.found[current] = true
	phrase := words[:length]
	switch current {
	case negation:
		e.dangling = e.dangling || isDangling(words)
	case exception:
		e.excepted = true
	case safe, green:
		e.negated, e.excepted, phrase = e.negated || c.negating, false, []string{"ok"}
	case denial:
		e.found[safe], phrase = e.found[safe] || slices.Contains(unhurt, words[length-1]), []string{"ok"}
	default:
	}
	e.undenied = append(e.undenied, phrase...)
}

// A clause is what has been read since the last punctuation.
type clause struct {
	previous category
	negating bool
	// others is set once other people are named, placed once a place follows them, and accounted if they are safe or here.
	others, placed, accounted bool
}

func (c *clause) add(current category, phrase []string) {
	c.negating = current == negation || c.negating && phrase[0] != question
	c.placed = c.placed || c.others && (current == place || current == preposition)
	c.accounted = c.accounted || slices.Contains(together, phrase[0]) || c.others && (current == safe || current == green) ||
		slices.Contains([]string{"i", "me", "yo", "us", "conmigo"}, phrase[len(phrase)-1])
	c.others = c.others || current == company || current == name && c.previous != preposition && c.previous != place
	c.previous = current
}

// meaningOfAbsence tells "I went home" from "two of my students went home", and from "ok but never came in".
func (c *clause) meaningOfAbsence(excepted bool) category {
	if excepted || c.others && !c.accounted {
		return unknown
	}
	return safe
}

func (c *clause) elsewhere() bool { return c.placed && !c.accounted }

// categoryOf returns the category of the phrase that starts words, and its length.
func categoryOf(words []string, previous category) (category, int) {
	const shortestRoom = 3 // "ok in 5" is a time
	word := words[0]
	current, length := vocabulary.match(words)
	switch {
	case isLetter(word) && previous == place && length <= 1:
		return place, 1 // even "building K"
	case slices.Contains(titles, word) && len(words) > 1 && couldBeName(words[1:]):
		return harmless, 2
	case slices.Contains(titles, word) && len(words) > 2 && words[1] == comma && couldBeName(words[2:]):
		return harmless, 3
	case word == "me" && len(words) > 2 && slices.Contains([]string{"and", "n", "&"}, words[1]) && couldBeName(words[2:]):
		return harmless, 3
	case length > 0:
		return current, length
	case isNumber(word) && (previous == place || previous == preposition && len(word) >= shortestRoom):
		return place, 1
	case isLetter(word) && (previous == preposition && len(words) > 1 && isNumber(words[1]) || len(words) > 1 && words[1] == "wing"):
		return place, 1
	case isNumber(word) && len(words) > 1 && words[1] != question, isNumber(word) && len(word) >= shortestRoom, isFullCount(word):
		return harmless, 1
	case slices.Contains(otherPeople, word) || slices.Contains(otherPeople, strings.TrimSuffix(word, "s")):
		return company, 1
	case isOrdinary(word), slices.Contains(titles, word), isLetter(word) && previous == name:
		return harmless, 1
	case previous == preposition && len(words) > 1 && slices.Contains(namedPlaces, words[1]) && couldBeName(words):
		return place, 2
	default:
		return unknown, 1
	}
}

// isFullCount reports whether a word is a count such as 24/24.
func isFullCount(word string) bool {
	present, expected, found := strings.Cut(word, "/")
	return found && present == expected && isNumber(present)
}

func couldBeName(words []string) bool {
	_, known := vocabulary.match(words)
	return known == 0 && unicode.Is(unicode.Latin, []rune(words[0])[0]) && !isDescription(words[0])
}

// isDescription keeps an unknown word such as "Pinned" or "gushing" from passing for a name.
func isDescription(word string) bool {
	return strings.HasSuffix(word, "ed") || strings.HasSuffix(word, "ing") || slices.Contains(neverNames, word)
}

var neverNames = strings.Fields("he hes she shes they theyre him her his them someone somebody maybe non un stop")

func isDangling(words []string) bool {
	endsClause := len(words) == 1 || isBreak(words[1])
	return endsClause && slices.Contains([]string{"not", "isnt", "arent", "aint"}, words[0])
}

func (e *evidence) saysSafe() bool { return e.found[safe] || e.found[green] }

func (e *evidence) meaning() Meaning {
	switch {
	case e.found[injury]:
		return Medical
	case e.found[red]:
		return Red
	case e.found[danger], e.negated, e.dangling && e.saysSafe(), e.found[denial] && e.excepted:
		return Help
	case !e.saysSafe(), e.found[unknown], e.found[negation], e.excepted, e.elsewhere:
		return Unclear
	case e.found[green]:
		return Green
	default:
		return Safe
	}
}
