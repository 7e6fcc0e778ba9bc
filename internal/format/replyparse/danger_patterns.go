package replyparse

import (
	_ "embed"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Some danger is told in ordinary words, and shows only in how they are put together. These patterns are tried on every
// reply in which the vocabulary finds no danger.
//
//go:embed danger_patterns.txt
var dangerPatternList string

type dangerPattern struct {
	meaning Meaning
	*regexp.Regexp
}

var dangerPatterns = sync.OnceValue(func() (all []dangerPattern) {
	var definitions []string
	var meaning Meaning
	for line := range strings.SplitSeq(strings.ReplaceAll(dangerPatternList, "\n    ", ""), "\n") {
		name, definition, defines := strings.Cut(line, " = ")
		switch {
		case line == "" || line[0] == '#':
		case defines:
			definitions = append(definitions, "<"+name+">", definition)
		case line == "[medical]" || line == "[help]":
			meaning = Meaning(strings.Trim(line, "[]"))
		default:
			expression := strings.NewReplacer(definitions...).Replace(line)
			all = append(all, dangerPattern{meaning, regexp.MustCompile(" (" + expression + ") ")})
		}
	}
	return all
})

var (
	// exceptionPattern finds the "but" of "I'm fine but...". Whatever follows is why they wrote, unless it is a question.
	exceptionPattern = regexp.MustCompile(` (?:but|except|although|though|tho|however|pero|excepto|menos|nhung|mais|mas) [^,?]`)
	questionPattern  = regexp.MustCompile(`(?:^|[,?]| but| pero) (?:is|are|am|r|was|can|has (?:it|he|the)|could|` +
		`should|do|does|did|will|when|where|wheres|what|whats|who|why|how|which|any|` +
		`es seguro|cuando|donde|que|quien|podemos|puedo) `)
)

func isQuestion(words []string) bool {
	return questionPattern.MatchString(" " + strings.Join(words, " ") + " ")
}

// dangerIn returns what the patterns find in a reply, or Unclear.
func dangerIn(words []string) Meaning {
	text := statementsOf(words)
	for _, p := range dangerPatterns() {
		if p.MatchString(text) {
			return p.meaning
		}
	}
	if slices.ContainsFunc(words, isMistypedDanger) {
		return Help
	}
	return Unclear
}

// statementsOf joins words as the patterns expect them, and leaves out questions such as "where is he".
func statementsOf(words []string) string {
	text := " " + strings.ReplaceAll(strings.Join(words, " "), " "+dash+" ", " "+comma+" ") + " "
	var statements []string
	for clause := range strings.SplitAfterSeq(text, " "+question) {
		if start := questionPattern.FindStringIndex(clause); start != nil {
			clause = clause[:start[0]] + " " + afterFirstBreak(clause[start[1]:])
		}
		statements = append(statements, clause)
	}
	return strings.Join(statements, " ")
}

func afterFirstBreak(text string) string {
	if i := strings.Index(text, comma); i >= 0 {
		return text[i:]
	}
	return ""
}
