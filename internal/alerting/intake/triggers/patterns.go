package triggers

import (
	"slices"
	"strings"
	"unicode"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/templates"
)

// maxAdvisoryDetail keeps an advisory short, since all of it is sent by text message.
const maxAdvisoryDetail = 200

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// A matchResult is the result of applying a trigger's patterns: either zones and a detail, or an outcome and its reason.
type matchResult struct {
	zones   []string
	detail  string
	outcome intake.Outcome
	why     string
	// mayBeIgnorable is set if a person must decide whether the ignore pattern was meant for this message.
	mayBeIgnorable bool
}

func unclear(why string) matchResult { return matchResult{outcome: intake.Unclear, why: why} }

func (t *Trigger) applyPatterns(m Message) matchResult {
	s := t.settings
	if m.ReadProblem != "" && (s.Match.IsSet() || s.Ignore.IsSet() || s.FindPlace.IsSet()) {
		return unclear(m.ReadProblem)
	}
	verdict := t.ignore.judge(m.Text)
	if verdict == ignored {
		return matchResult{outcome: intake.Ignored, why: "The message fits the trigger's ignore pattern."}
	}
	found := t.match(m)
	found.mayBeIgnorable = verdict == doubtful
	return found
}

func (t *Trigger) match(m Message) matchResult {
	s := t.settings
	switch {
	case s.Match.IsSet() && !s.Match.Regexp.MatchString(m.Text):
		return unclear("The message does not fit the trigger's match pattern.")
	case !s.FindPlace.IsSet():
		return matchResult{zones: s.Zones, detail: t.detail(m.Text)}
	}
	var zones []string
	for _, match := range s.FindPlace.Regexp.FindAllStringSubmatch(m.Text, -1) {
		named := t.places[normalizeName(match[1])]
		if len(named) != 1 {
			return unclear("The message's place is not clearly one of the trigger's zones.")
		}
		zones = append(zones, named[0])
	}
	if len(zones) == 0 {
		return unclear("No place was found in the message.")
	}
	slices.Sort(zones)
	return matchResult{zones: slices.Compact(zones), detail: t.detail(m.Text)}
}

// detail appends the pattern's match to the trigger's own detail, unless the result contains a placeholder.
func (t *Trigger) detail(text string) string {
	s := t.settings
	if !s.FindDetail.IsSet() {
		return s.Detail
	}
	match := s.FindDetail.Regexp.FindStringSubmatch(text)
	if match == nil {
		return s.Detail
	}
	found := match[1]
	if s.Chain() == nil {
		found = intake.Truncate(found, maxAdvisoryDetail)
	}
	detail, err := templates.Check("the detail", intake.Truncate(s.Detail+" "+found, intake.MaxDetail), intake.MaxDetail)
	if err != nil {
		return s.Detail
	}
	return detail
}

// A placeIndex maps normalized names to zone ids. It holds only the trigger's own zones.
type placeIndex map[string][]string

func newPlaceIndex(t config.Trigger, tree *contacts.Zones) placeIndex {
	names, ids, aliases := placeIndex{}, placeIndex{}, placeIndex{}
	for _, id := range tree.Within(t.Zones...) {
		zone, _ := tree.Get(id)
		names.add(zone.Name, id)
		ids.add(id, id)
	}
	for alias, id := range t.Places {
		aliases.add(alias, id)
	}
	for _, overrides := range []placeIndex{ids, aliases} {
		for name, zones := range overrides {
			names[name] = zones
		}
	}
	return names
}

func (p placeIndex) add(name, zone string) {
	if name = normalizeName(name); name != "" && !slices.Contains(p[name], zone) {
		p[name] = append(p[name], zone)
	}
}

// normalizeName removes differences of case, spacing and punctuation.
func normalizeName(name string) string {
	isSeparator := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(name), isSeparator), " ")
}
