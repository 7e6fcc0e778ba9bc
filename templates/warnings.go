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
		`(?:not|n['’]t) a drill`,
		`(?:not|n['’]t|never) lock `,
		`(?:rooms?|floors?|lots?|pages?|from) \d+-\d+`,
		`\d-\d+(?:[-:/]\d| ?(?:min|hour|hr|sec|day|week|feet|ft|mile|mph|inch|people|[ap]\.?m\b))`,
	}, "|"))
)

// wordingWarnings looks through the sender's own English for what is not plain SRP language.
func wordingWarnings(d Draft) []string {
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
	if !d.Drill && d.Kind != DrillEnded {
		warn(drillWord, "in a live message may be taken for practice: remove the word, or send this as a drill.")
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
