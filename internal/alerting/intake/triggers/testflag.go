package triggers

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// maxFlagSearch is how many bytes of an oversized or compressed request are searched for a flag.
const maxFlagSearch = 1 << 20

// A TestFlag is what a message says about being a test or drill. Of several, the greatest counts.
type TestFlag int

// The states of the flag. A message with FlagSet is discarded, so only a marker that no real alarm could have sets it.
const (
	FlagOff      TestFlag = iota // absent, or plainly false
	FlagDoubtful                 // it may be a test, so dispatch decides
	FlagSet
)

func anyOf(words string) string { return `(?:` + strings.Join(strings.Fields(words), "|") + `)` }

var (
	trueValues  = strings.Fields("true t yes y on set enabled active test drill exercise 1 1.0 -1")
	falseValues = strings.Fields("false f no n off unset disabled inactive none null nil live real actual 0 0.0")

	testWords = strings.Fields("test testing drill exercise simulation simulated dryrun walktest")
	// placeWords make a test word part of the name of a place or a thing, as in "Testing Center" or "room_type: testing".
	placeWords = strings.Fields(`center centre lab labs laboratory kitchen room hall office services cell field prep press
		building bldg floor site location place area department dept shop studio range facility`)
	// otherTestWords show that some other test is meant, or none, as in "last_test" or "not a drill".
	otherTestWords = strings.Fields(`last next previous prior due count date time result passed ok supported capable not no non`)
	// kindWords end the name of a field that says what kind of message this is.
	kindWords = strings.Fields(`mode status state type kind flag flags tag tags env environment category class classification
		event action reason condition level severity priority nature signal code purpose`)

	// These match a name in lower case and without its punctuation. A plain name can only be a flag. A compound one, such
	// as testAlarm, might also hold the date or result of a test.
	plainFlag    = regexp.MustCompile(`^x?(?:is)?` + anyOf(`test testing drill exercise`) + `(?:mode|flag|only)?$`)
	compoundFlag = regexp.MustCompile(`^` +
		anyOf(`x tocsin is this a an in under system alarm alert event message walk fire lockdown`) +
		`*` + anyOf(strings.Join(testWords, " ")) +
		anyOf(`mode flag only alarm alert event message msg signal call run active inprogress indicator activation`) + `*$`)
	testResult = regexp.MustCompile(`(?i)^(?:ok|pass|fail|complete|never)|\d[-/]\d|^\pL{3,9} \d`)

	nameWord = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\pN+`)
	// acronymEnd is where a word follows capitals, as in "CADTest".
	acronymEnd = regexp.MustCompile(`(\p{Lu})(\p{Lu}\p{Ll})`)
)

// wordsOf splits a name such as isTestAlarm or TEST_ALARM into words in lower case.
func wordsOf(name string) []string {
	words := nameWord.FindAllString(acronymEnd.ReplaceAllString(name, "$1 $2"), -1)
	return strings.Fields(strings.ToLower(strings.Join(words, " ")))
}

func hasAny(words, wanted []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(wanted, word) })
}

// namesThisTest reports whether words such as "vendor test switch" can be about the message that holds them.
func namesThisTest(words []string) bool {
	return hasAny(words, testWords) && !aboutSomethingElse(words)
}

func aboutSomethingElse(words []string) bool {
	return hasAny(words, placeWords) || hasAny(words, otherTestWords)
}

// mentionsTest spares the patterns the text that none of them could match.
func mentionsTest(text string) bool {
	text = strings.ToLower(text)
	return slices.ContainsFunc([]string{"test", "drill", "exercise", "simulat", "dry"}, func(stem string) bool {
		return strings.Contains(text, stem)
	})
}

func trimValue(value string) string { return strings.ToLower(strings.Trim(value, " \t\r\n\"'.*!")) }

func flagOfValue(value string) TestFlag {
	switch value = trimValue(value); {
	case slices.Contains(falseValues, value):
		return FlagOff
	case slices.Contains(trueValues, value):
		return FlagSet
	default: // even a number, which may be a room's or a date
		return FlagDoubtful
	}
}

// ownName returns the last part of a nested name, such as "event.drill" or "event[test]".
func ownName(name string) string {
	name = strings.TrimRight(name, "[]. ")
	return name[strings.LastIndexAny(name, ".[")+1:]
}

func squeezed(name string) string { return strings.ReplaceAll(normalizeName(name), " ", "") }

// FlagInField reads one named value, such as a form field or a header.
func FlagInField(name, value string) TestFlag {
	if name = ownName(name); len(name) > maxFieldName || !mentionsTest(name) && !mentionsTest(value) {
		return FlagOff
	}
	words, isTrue := wordsOf(name), slices.Contains(trueValues, trimValue(value))
	switch joined := squeezed(name); {
	case plainFlag.MatchString(joined):
		return flagOfValue(value)
	case compoundFlag.MatchString(joined) && isTrue:
		return FlagSet
	case compoundFlag.MatchString(joined) && !testResult.MatchString(trimValue(value)):
		return min(flagOfValue(value), FlagDoubtful)
	case namesThisTest(words) && isTrue, namesKind(words) && isTestKind(value):
		return FlagDoubtful
	default:
		return FlagOff
	}
}

// isTestKind reports whether a value such as "TEST_ALARM" or "Fire Drill" is a kind of test.
func isTestKind(value string) bool {
	const maxLength = 40
	return len(value) <= maxLength && (namesThisTest(wordsOf(value)) || compoundFlag.MatchString(squeezed(value)))
}

func namesKind(words []string) bool {
	endsName := func(kind string) bool { return strings.HasSuffix(strings.Join(words, ""), kind) }
	return slices.ContainsFunc(kindWords, endsName) && !aboutSomethingElse(words)
}

// A flag may be given as two fields, as in {"name": "test", "value": true}.
var (
	pairNames  = strings.Fields("name key id field param parameter property attribute label valuename fieldname")
	pairValues = strings.Fields("value val values fieldvalue")
)

func flagInFields(fields []field) (flag TestFlag) {
	pairs := map[string]pair{}
	for _, f := range fields {
		found := FlagInField(f.name, f.value)
		if f.doubtful {
			found = min(found, FlagDoubtful)
		}
		p := pairs[f.group]
		if name := squeezed(ownName(f.name)); slices.Contains(pairNames, name) {
			p.name = f.value
		} else if slices.Contains(pairValues, name) {
			p.value, p.hasValue = f.value, true
		}
		if p.name != "" && p.hasValue {
			found = max(found, p.flag(f.group != ""))
			if f.group == "" { // the next fields start another pair
				p = pair{}
			}
		}
		pairs[f.group], flag = p, max(flag, found)
	}
	return flag
}

type pair struct {
	name, value string
	hasValue    bool
}

// flag is certain only if the two fields surely belong together, and the name is not one that a zone might have.
func (p pair) flag(grouped bool) TestFlag {
	flag := FlagInField(p.name, p.value)
	if name := squeezed(p.name); !grouped || name == "testing" || name == "exercise" {
		return min(flag, FlagDoubtful)
	}
	return flag
}

var (
	link = regexp.MustCompile(`(?i)https?://[^\s"'<>]+`)
	// bareFlag is the word alone, which may be a flag with no value.
	bareFlag = regexp.MustCompile(`(?im)(?:^|&)[ \t]*(?:test|testing|drill|exercise)[ \t]*(?:$|&)`)
)

// FlagInText finds a flag in plain text, XML, or JSON or a form that is damaged or mislabeled.
func FlagInText(text string) TestFlag {
	if text = searchable(text); !mentionsTest(text) {
		return FlagOff
	}
	flag := flagInFields(findFields(text))
	if bareFlag.MatchString(text) {
		return max(flag, FlagDoubtful)
	}
	return flag
}

// searchable gives text ordinary spaces and line ends. It drops links, whose queries belong to other systems, and encoded
// pictures, which would be slow to search.
func searchable(text string) string {
	text = withoutEncodedData(text[:min(len(text), maxFlagSearch)])
	return link.ReplaceAllString(strings.ReplaceAll(lineEnds.Replace(text), "\u00a0", " "), "link")
}

// withoutEncodedData shortens each long run of base64 characters.
func withoutEncodedData(text string) string {
	const maxRun = 200
	kept, run := make([]byte, 0, len(text)), 0
	for _, b := range []byte(text) {
		if b >= 'a' && b <= 'z' || b >= 'A' && b <= 'Z' || b >= '0' && b <= '9' || b == '+' || b == '/' {
			run++
		} else {
			run = 0
		}
		if run <= maxRun {
			kept = append(kept, b)
		}
	}
	return string(kept)
}

// flagInValue finds a flag inside a field. That may be a document of its own, or it may be a caller's words.
func flagInValue(value string) TestFlag {
	if value = searchable(value); !mentionsTest(value) {
		return FlagOff
	}
	return max(flagInFields(looseJSONFields(value)), min(flagInFields(findFields(value)), FlagDoubtful))
}

// FlagInQuery splits the query itself, because net/url drops a pair that has a semicolon or a bad escape.
func FlagInQuery(query string) TestFlag {
	var fields []field
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return strings.ContainsRune("&;?", r) }) {
		name, value, _ := strings.Cut(pair, "=")
		name, value = unescape(name), unescape(value)
		// A person types the address, and one who leaves out or misspells the value still meant a test.
		if plainFlag.MatchString(squeezed(ownName(name))) && flagOfValue(value) != FlagOff {
			return FlagSet
		}
		fields = append(fields, field{name: name, value: value})
	}
	return flagInFields(fields)
}

// FlagInHeaders finds a flag such as "X-Test: 1".
func FlagInHeaders(headers http.Header) (flag TestFlag) {
	for name, values := range headers {
		for _, value := range values {
			flag = max(flag, FlagInField(name, value))
		}
	}
	return flag
}
