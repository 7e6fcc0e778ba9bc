package triggers

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// maxFlagSearch is how many bytes of an oversized request are searched for a flag.
const maxFlagSearch = 1 << 20

// A TestFlag is what a message says about being a test or drill. Of several, the greatest counts.
type TestFlag int

// The states of the flag.
const (
	FlagOff        TestFlag = iota // absent, or plainly false
	FlagUnreadable                 // present and neither true nor false, so dispatch decides
	FlagSet
)

// flagName also covers spellings such as isTest, test_mode and drill-flag.
const flagName = `(?:is[ _-]?)?(?:test|testing|drill|exercise)(?:[ _-]?(?:mode|flag|only))?`

var (
	trueValues  = strings.Fields("true t yes y on set enabled active test drill exercise")
	falseValues = strings.Fields("false f no n off unset disabled inactive none null nil live real actual")

	// flagField is a flag at any depth: "test", "event.drill" or "event[test]".
	flagField = regexp.MustCompile(`(?i)(?:^|[.\[])` + flagName + `[\[\]]*$`)
	// modeField may have a flag's name as its value: "mode: test". It may also describe something else, so it is not certain.
	modeField = regexp.MustCompile(`(?i)(?:^|[._\[])(?:mode|status|type|kind|flags?|tags?|env|environment)[\[\]]*$`)
	flagWord  = regexp.MustCompile(`(?i)^` + flagName + `$`)

	// These find flags in text that could not be parsed. The first group is the value.
	jsonFlag  = regexp.MustCompile(`(?i)["']` + flagName + `\\*["']\s*:\s*\\*["']?([^"'\\,}\]\n]*)`)
	textFlags = []*regexp.Regexp{
		jsonFlag,
		regexp.MustCompile(`(?i)(?:^|[\s&;,.\[({])` + flagName + `\]?[ \t]*=[ \t]*["']?([^\s&;,"'<>)}\]]*)`), // test=1
		regexp.MustCompile(`(?im)(?:^|[,;{|])[ \t]*` + flagName + `[ \t]*:([^,;}|\n]*)`),                     // Test: yes
		regexp.MustCompile(`(?i)<(?:\w+:)?` + flagName + `(?:\s[^<>]*|/)?>([^<]*)`),                          // XML
		regexp.MustCompile(`(?i)name="?` + flagName + `"?\r?\n(?:.+\n)*?\r?\n(.*)`),                          // a multipart form
		regexp.MustCompile(`(?im)(?:^|&)[ \t]*` + flagName + `()[ \t\r]*(?:$|&)`),                            // the word alone
	}
	link = regexp.MustCompile(`(?i)https?://[^\s"'<>]+`)
)

func flagOfValue(value string) TestFlag {
	value = strings.ToLower(strings.Trim(value, " \t\r\n\"'."))
	number, err := strconv.ParseFloat(value, 64)
	switch {
	case err == nil && number == 0, slices.Contains(falseValues, value):
		return FlagOff
	case err == nil, slices.Contains(trueValues, value):
		return FlagSet
	default:
		return FlagUnreadable
	}
}

// FlagInField reads one named value, such as a form field or a mail header.
func FlagInField(name, value string) TestFlag {
	switch name = strings.TrimSpace(name); {
	case flagField.MatchString(name):
		return flagOfValue(value)
	case modeField.MatchString(name) && flagWord.MatchString(strings.TrimSpace(value)):
		return FlagUnreadable
	default:
		return FlagOff
	}
}

// FlagInText finds a flag in plain text, XML, or JSON or a form that is damaged or mislabeled.
func FlagInText(text string) TestFlag {
	lower := strings.ToLower(text)
	if !strings.Contains(lower, "test") && !strings.Contains(lower, "drill") && !strings.Contains(lower, "exercise") {
		return FlagOff
	}
	// A link's query belongs to another system.
	return findFlags(link.ReplaceAllString(text, "link"), textFlags...)
}

func flagInJSON(text string) TestFlag { return findFlags(text, jsonFlag) }

func findFlags(text string, patterns ...*regexp.Regexp) (flag TestFlag) {
	for _, pattern := range patterns {
		for _, match := range pattern.FindAllStringSubmatch(text, -1) {
			flag = max(flag, flagOfValue(match[1]))
		}
	}
	return flag
}

// flagInQuery splits the query itself, because net/url drops a pair that has a semicolon or a bad escape.
func flagInQuery(query string) (flag TestFlag) {
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return strings.ContainsRune("&;?", r) }) {
		name, value, _ := strings.Cut(pair, "=")
		// A person types the address, and one who leaves out or misspells the value still meant a test.
		if FlagInField(unescape(name), unescape(value)) != FlagOff {
			flag = FlagSet
		}
	}
	return flag
}
