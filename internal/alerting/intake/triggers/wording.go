package triggers

import (
	"regexp"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/templates"
)

// A message may say in words, and not with a flag, that it is no alarm. Words are never certain, since they may be a
// caller's or a place's, so they only make an offer.

var (
	placeNoun = anyOf(strings.Join(placeWords, " "))
	// plainPlace has a test word in it and can only be a place. Its first group is the name.
	plainPlace = regexp.MustCompile(
		`(?i)\b(test(?:ing)?[ -](?:prep(?:aration)?(?: cent(?:er|re))?|cent(?:er|re))|drill[ -]press)\b`)
	// locatedPlace is a place because of the words before it, as in "in the Test Lab".
	locatedPlace = regexp.MustCompile(
		`(?i)\b(?:at|near|(?:at|near|in) the) ((?:test|testing|drill|exercise)[ -]` + placeNoun + `)\b`)

	beingTested = regexp.MustCompile(`(?i)\b(?:(?:in|on|under) test(?:ing)?(?: mode)?\W*$|being tested\b|walk[ -]?test\b|` +
		`(?:test|testing|drill) (?:is )?(?:in progress|underway)\b|(?:in|on|under) test(?:ing)?[.,;!]|^\W*test(?:ing)? mode\W*$)`)
	restoralWord = anyOf(`restored restoral reset cleared normal`)
	restoral     = regexp.MustCompile(`(?i)\b(?:alarm|system|panel|zone|detector) (?:has been |has |was |is |now )*` +
		`(?:restored|reset|cleared|(?:back|returned) to normal)\b|(?:^|[-:,] )\W*` + restoralWord + `\W*$`)

	// identityWords name a field that says who or where, so that "user: test" is not a statement.
	identityWords = strings.Fields("user username name id by from to device zone address host account")
	// statusFields are the fields in which a device says that an alarm is over.
	statusFields = []string{"", "subject", "status", "state", "event", "type", "message", "text", "description"}
)

// statements returns each line or XML element of a message as a field. A line that is not "name: value" has no name.
func statements(text string) (all []field) {
	if strings.HasPrefix(strings.TrimSpace(text), "<") {
		for _, f := range xmlFields(text) {
			if f.name != "value" { // it repeats an element's text
				all = append(all, f)
			}
		}
		if len(all) > 0 {
			return all
		}
	}
	const maxNameWords = 3
	for line := range strings.Lines(text) {
		name, value, named := strings.Cut(line, ":")
		if !named || len(strings.Fields(name)) > maxNameWords {
			name, value = "", line
		}
		all = append(all, field{name: name, value: strings.TrimSpace(value)})
	}
	return all
}

// saysItIsATest reports whether a message has words such as "THIS IS A TEST", apart from the names of places.
func (t *Trigger) saysItIsATest(text string) bool {
	return mentionsTest(text) && slices.ContainsFunc(statements(searchable(text)), func(f field) bool {
		if !mentionsTest(f.value) {
			return false
		}
		words := strings.Join(strings.Fields(f.value), " ")
		for _, places := range []*regexp.Regexp{t.testPlaces, plainPlace, locatedPlace} {
			words = maskNames(places, words)
		}
		name := wordsOf(ownName(f.name))
		if (aboutSomethingElse(name) || hasAny(name, identityWords)) && len(strings.Fields(words)) <= 2 {
			return false
		}
		return templates.CallsItselfTest(falseFlag.ReplaceAllString(words, "")) || beingTested.MatchString(words)
	})
}

// falseFlag would otherwise be read as a label that calls the message a test.
var falseFlag = regexp.MustCompile(`(?i)\b(?:test|testing|drill|exercise) ?: ?` + anyOf(strings.Join(falseValues, " ")) + `\b`)

// saysItIsOver reports whether a message has words such as "The alarm has been restored".
func saysItIsOver(text string) bool {
	return slices.ContainsFunc(statements(text), func(f field) bool {
		return slices.Contains(statusFields, squeezed(f.name)) && restoral.MatchString(f.value)
	})
}

// testPlacesIn matches the places whose name has several words, one of which is a test word.
func testPlacesIn(places placeIndex) *regexp.Regexp {
	var names []string
	for name := range places {
		if strings.Contains(name, " ") && mentionsTest(name) && !testPoint.MatchString(name) {
			names = append(names, name)
		}
	}
	return anyName(names)
}
