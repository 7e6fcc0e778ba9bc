package templates

import (
	"regexp"
	"strings"
)

var (
	testNoun = anyOf(`test drill exercise simulation prueba simulacro ejercicio`)
	// testModifier is a word that says which kind of test it is.
	testModifier = anyOf(`only just a an the our this today['’]s daily weekly monthly quarterly annual yearly semester required
		routine scheduled planned practice training tabletop full-scale campus campus-wide emergency alert alarm notification
		system siren sms text email fire tornado earthquake evacuation lockdown shelter active shooter solo s[oó]lo una?`)
	testSuffix   = anyOf(`only message alert notification text email call please ignore today \d+`)
	alertSystems = anyOf(`systems? alerts? notifications? sirens? speakers? tocsin sistema alertas?`)

	testDenial = regexp.MustCompile(`(?i)(?:\b(?:not|no|never|nor|neither|no longer|no es|ni)|n['’]t) ` +
		`(?:` + testModifier + ` )*` + testNoun + `(?:,? (?:or|nor|o|ni) (?:` + testModifier + ` )*` + testNoun + `)*\b`)

	// testPhrase matches the ways in which a message describes itself. A test that it only mentions is not one.
	testPhrase = regexp.MustCompile(`(?i)` + strings.Join([]string{
		// A statement: "This is only a test", "We are conducting a lockdown drill".
		`\b(?:(?:this|it)(?: \pL+)? is|it['’]s|est[oae] es|conducting|only|just) (?:` + testModifier + ` )*` + testNoun +
			`(?:$| ?[^\pL\pN ]| (?:` + testSuffix + `|of|for|from|and|at|in|on|to|by|not|no|do|del?)\b)`,
		`\bthis is (?:only |just )?an? (?:[\pL-]+ ){1,2}` + testNoun + `(?:$|[.!,;]| of\b)`,
		// A label that stands alone: "TEST TEST TEST", "Monthly test:", "Drill only."
		`(?:^|[.!?:;,(*] ?| - )(?:` + testModifier + ` )*(?:` + testNoun + `|testing)(?: (?:` + testNoun + `|testing|` +
			testSuffix + `))*(?:$| ?[.!?:;,)*]| - )`,
		// A test of the alert system.
		`\b(?:test of|testing|prueba del?) (?:[\pL'’-]+ ){0,2}(?:` + testModifier + ` )*` + alertSystems + `\b`,
		`\b(?:test|drill|exercise) (?:message|alert|notification)\b|\bmensaje de prueba\b`,
		`\bfor (?:test|testing|drill|exercise|training) purposes\b`,
	}, "|"))

	// testPrefix is a label in capitals before text that is not: "TEST Gas leak in the gym".
	testPrefix = regexp.MustCompile(`(?:^|[.!] )(TEST|DRILL|EXERCISE) \p{Lu}\p{Ll}`)
)

// CallsItselfTest reports whether a message says that it is a test, drill or exercise. A denial does not count.
func CallsItselfTest(text string) bool { return findTestPhrase(text) != "" }

// findTestPhrase returns the words with which text calls itself a test, drill or exercise, or "".
func findTestPhrase(text string) string {
	if match := testPrefix.FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return strings.Trim(testPhrase.FindString(testDenial.ReplaceAllString(text, "real")), " .!?:;,()*-")
}
