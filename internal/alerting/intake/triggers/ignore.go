package triggers

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/config"
)

// An ignoreVerdict is what a trigger's ignore pattern means for one message.
type ignoreVerdict int

const (
	notIgnored ignoreVerdict = iota
	doubtful                 // the pattern may have matched or missed by accident, so dispatch decides
	ignored
)

var (
	// statusWord is what ignore patterns look for. In a place's name it is only part of the name.
	statusWord = regexp.MustCompile(`test|drill|exercise|trouble|restor|supervis|reset|normal`)
	// testPoint is a place that exists only to be tested.
	testPoint = regexp.MustCompile(`^test(?: ?(?:zone|point|device|only|\d+))*$`)
	// denial says that the alarm is real.
	denial = regexp.MustCompile(`(?i)\b((?:not|no) (?:an? )?(?:fire )?(?:test|drill|exercise))\b`)

	// mayBeReal has a status word in it and may describe a real alarm: "Reset Room", "will not reset" or "latest".
	mayBeReal = regexp.MustCompile(`(?i)\b(?:` + strings.Join([]string{
		`(?:test|drill|exercise|trouble|restor|reset|normal|clear)\w*[ -]` + placeNoun,
		`(?:at|near|by|in) the (?:\pL+ )?(?:test|testing|drill|exercise)`,
		`(?:not|cannot|\pL+n['’]t|never|after|since|before|despite|until|please|needs?|(?:unable|fail\w*) to) ` +
			`(?:yet |been |be |an? |the )*(?:reset|restor|clear|cancel|silenc|test|drill)\w*`,
		`reset (?:required|needed|failed)`,
		`(?:con|pro|la|at|grea)test\w*|testament`,
	}, "|") + `)\b`)

	// testAndWord is a test word and the word after it. Unless that is a testFollower, the two may be a name: "Test Annex".
	testAndWord   = regexp.MustCompile(`(?i)\b(?:test|testing|drill|exercise)[ -](\pL+)`)
	testFollowers = strings.Fields(`of in on at for from by to is was has will and or the do no not please ignore mode only
		message alarm alarms alert signal event report fire system panel zone point device test testing drill exercise complete
		completed start starts started begin begins end ends ended over passed failed ok successful today
		scheduled underway active`)
)

// An ignoreRule is an ignore pattern that the name of a place cannot set off. Otherwise a pattern for a panel's test
// messages would discard a real fire in the Testing Center.
type ignoreRule struct {
	pattern *regexp.Regexp
	// statusPlaces matches the trigger's places that have a status word in their name, and otherPlaces the rest.
	// Neither has a place that the pattern names in full, since that one is ignored on purpose.
	statusPlaces, otherPlaces *regexp.Regexp
}

func newIgnoreRule(pattern config.Pattern, places placeIndex) ignoreRule {
	if !pattern.IsSet() {
		return ignoreRule{}
	}
	var status, other []string
	for name := range places {
		switch {
		case namesInFull(pattern.Regexp, name), testPoint.MatchString(name):
		case statusWord.MatchString(name) && strings.Contains(name, " "):
			status = append(status, name)
		case !statusWord.MatchString(name): // an id such as "testing" is also what a panel calls a test
			other = append(other, name)
		}
	}
	return ignoreRule{pattern.Regexp, anyName(status), anyName(other)}
}

var escapeSequence = regexp.MustCompile(`\\[a-zA-Z]`)

func namesInFull(pattern *regexp.Regexp, name string) bool {
	words := normalizeName(escapeSequence.ReplaceAllString(pattern.String(), " "))
	return strings.Contains(" "+words+" ", " "+name+" ")
}

// anyName matches normalized names as a device might write them, the longest first. It is nil for no names.
func anyName(names []string) *regexp.Regexp {
	if len(names) == 0 {
		return nil
	}
	slices.SortFunc(names, func(a, b string) int { return len(b) - len(a) })
	choices := strings.ReplaceAll(strings.Join(names, "|"), " ", `[^\pL\pN\n]{1,3}`) // names have only letters and digits
	return regexp.MustCompile(`(?i)\b(?:` + choices + `)\b`)
}

func (r ignoreRule) judge(text string) ignoreVerdict {
	if r.pattern == nil {
		return notIgnored
	}
	matched := r.pattern.MatchString(text)
	text = maskNames(r.statusPlaces, text)
	for _, certain := range []*regexp.Regexp{plainPlace, locatedPlace, denial} {
		text = r.maskUnlessNamed(certain, text)
	}
	if !matched || !r.pattern.MatchString(text) {
		if saysItIsOver(text) {
			return doubtful
		}
		return notIgnored
	}
	if !r.pattern.MatchString(r.maskPossibleNames(maskNames(mayBeReal, maskNames(r.otherPlaces, text)))) {
		return doubtful
	}
	return ignored
}

// maskUnlessNamed masks each match, unless the ignore pattern names its first group on purpose.
func (r ignoreRule) maskUnlessNamed(phrases *regexp.Regexp, text string) string {
	return phrases.ReplaceAllStringFunc(text, func(found string) string {
		if namesInFull(r.pattern, normalizeName(phrases.ReplaceAllString(found, "$1"))) {
			return found
		}
		return "0"
	})
}

func (r ignoreRule) maskPossibleNames(text string) string {
	return testAndWord.ReplaceAllStringFunc(text, func(found string) string {
		next := testAndWord.ReplaceAllString(found, "$1")
		if slices.Contains(testFollowers, strings.ToLower(next)) || namesInFull(r.pattern, normalizeName(found)) {
			return found
		}
		return "0 " + next
	})
}

func maskNames(names *regexp.Regexp, text string) string {
	if names == nil {
		return text
	}
	return names.ReplaceAllString(text, "0")
}

// fits reports whether the pattern matches a line only because the line has this name in it.
func (r ignoreRule) fits(name string) bool {
	// The pattern's leading words, such as "Subject: ", say which line it looks at.
	start := strings.TrimPrefix(strings.TrimPrefix(r.pattern.String(), "(?im)"), "^")
	start = start[:strings.IndexAny(start+"(", `([{*+?|$\`)]
	line := strings.TrimSuffix(start, ".")
	return slices.ContainsFunc([]string{line, line + " ", "Subject: "}, func(before string) bool {
		return r.pattern.MatchString(before+name) && !r.pattern.MatchString(before+"0")
	})
}

// partOfAWord is a place that only a pattern without word boundaries fits.
const partOfAWord = "contest hall"

// IgnoreWarnings describes each ignore pattern that the name of a place could match.
func (s *Service) IgnoreWarnings() (warnings []string) {
	for _, name := range slices.Sorted(maps.Keys(s.byName)) {
		t := s.byName[name]
		if t.ignore.pattern == nil {
			continue
		}
		for _, place := range append(slices.Sorted(maps.Keys(t.places)), partOfAWord) {
			handled := t.ignore.statusPlaces != nil && t.ignore.statusPlaces.MatchString(place) && !t.ignore.fits(partOfAWord)
			if handled || namesInFull(t.ignore.pattern, place) || testPoint.MatchString(place) || !t.ignore.fits(place) {
				continue
			}
			warnings = append(warnings, fmt.Sprintf("The ignore pattern of trigger %s also fits a place called %q, so a real "+
				`alarm could be held up or ignored. Match whole words, as in '\b(restored|test)\b': see docs/triggers.md.`, name, place))
			break
		}
	}
	return warnings
}
