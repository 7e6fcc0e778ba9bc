package templates

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/tocsin/tocsin/protocols"
)

// These match lower-case text.
var (
	shelterInPlace = regexp.MustCompile(`shelter(?:ing)?[ -]in[ -]place`)
	lockout        = regexp.MustCompile(`lock-?outs?\b`)
	codeWord       = regexp.MustCompile(`\b(?:code (?:red|blue|yellow|black|orange|silver|gr[ae]y|\d\d?)|signal \d+)\b`)
	tenCode        = regexp.MustCompile(`\b1[01]-\d\d?\b`)
	drillWord      = regexp.MustCompile(`\bdrills?\b`)
	lockOutside    = regexp.MustCompile(`lock (?:all |the |your )*(?:outside|exterior|outer|external|entrance) doors?`)

	// falsePositives matches text that the patterns above would flag by mistake: a denial, a range or a date.
	falsePositives = regexp.MustCompile(strings.Join([]string{
		testDenial.String(),
		`drill (?:hall|field|team|press|rig)`,
		`(?:not|n['’]t|never) lock `,
		`(?:rooms?|floors?|lots?|pages?|from) \d+-\d+`,
		`\d-\d+(?:[-:/]\d| ?(?:min|hour|hr|sec|day|week|feet|ft|mile|mph|inch|people|[ap]\.?m\b))`,
	}, "|"))
)

// A textField is one piece of a draft's free text, and its name at the start of a sentence.
type textField struct{ name, text string }

// textFields returns what the sender wrote for this message, in every language.
func (d Draft) textFields() []textField {
	fields := []textField{{"The detail", d.Detail}}
	for _, fill := range d.Fills {
		fields = append(fields, textField{"The blank {" + fill.Name + "}", fill.Value})
	}
	if d.Kind == Instruction {
		for _, step := range d.Chain {
			fields = append(fields, textField{"The destination", step.Destination}, textField{"The hazard", step.Hazard},
				textField{"The strategy", step.Strategy})
		}
	}
	for _, t := range d.Translations {
		fields = append(fields, textField{"The " + t.Language + " translation", t.Detail})
	}
	return fields
}

func placeholderWarnings(fields []textField) []string {
	var warnings []string
	for _, field := range fields {
		if found := findDoubtfulPlaceholder(field.text); found != "" {
			warnings = append(warnings,
				fmt.Sprintf("%s has %q, which may be a placeholder: check that these are the real words.", field.name, found))
		}
	}
	return warnings
}

// testPhraseIn returns the words with which a draft or its template calls itself a test, or "".
func (l *Library) testPhraseIn(d Draft) string {
	if d.Kind != Instruction && d.Kind != Update && d.Kind != Advisory {
		return "" // a retraction may rightly say that the alert was a test
	}
	fields := d.textFields()
	if d.fillsTemplate() {
		fields = append(fields, textField{text: pattern(l.templates[d.Template].Text).fill(d.Fills...)})
	}
	for _, field := range fields {
		if found := findTestPhrase(field.text); found != "" {
			return found
		}
	}
	return ""
}

// jargonWarnings looks through the sender's own English for what is not plain SRP language.
func jargonWarnings(d Draft, testPhrase string) []string {
	var warnings []string
	typed := falsePositives.ReplaceAllString(strings.ToLower(d.senderText()), "; ")
	warn := func(jargon *regexp.Regexp, advice string) {
		if found := jargon.FindString(typed); found != "" {
			warnings = append(warnings, fmt.Sprintf("%q %s", found, advice))
		}
	}

	if !d.saysHowToShelter() {
		warn(shelterInPlace, "does not say what to do: use Shelter, with a hazard and a strategy.")
	}
	warn(lockout, "is a retired term: say Secure for a threat outside, or Lockdown for one inside.")
	warn(codeWord, "is a code that not everyone knows: say what is happening in plain words.")
	warn(tenCode, "may be read as a radio code: say what is happening in plain words.")
	const practice = "in a live message may be taken for practice: remove it, or send this as a drill."
	switch {
	case d.Drill || d.Kind == DrillEnded:
	case testPhrase != "":
		warnings = append(warnings, fmt.Sprintf("%q %s", testPhrase, practice))
	default:
		warn(drillWord, practice)
	}
	if d.Chain.Has(protocols.Lockdown) {
		warn(lockOutside, "sends people out of hiding: remove it, since a Lockdown locks only room doors.")
	}
	return warnings
}

func placeWarnings(places []string) []string {
	named := placesThatFit(places, maxPlaceCharsInText)
	if named == len(places) {
		return nil
	}
	return []string{fmt.Sprintf("Only %d of the %d places are named: choose a zone that holds them all.", named, len(places))}
}

// senderText returns the English that the sender wrote for this message.
func (d Draft) senderText() string {
	pieces := []string{d.Detail}
	for _, fill := range d.Fills {
		pieces = append(pieces, fill.Value)
	}
	if d.Kind == Instruction {
		for _, step := range d.Chain {
			pieces = append(pieces, step.Destination, step.Hazard, step.Strategy)
		}
	}
	return join(pieces...)
}

func (d Draft) saysHowToShelter() bool {
	for _, step := range d.Chain {
		if step.Action == protocols.Shelter {
			return !shelterInPlace.MatchString(strings.ToLower(step.Strategy))
		}
	}
	return false
}
