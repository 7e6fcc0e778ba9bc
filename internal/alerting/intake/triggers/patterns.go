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

// maxFoundAdvice keeps an advisory short, since all of it goes by text.
const maxFoundAdvice = 200

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// A finding is what a trigger's patterns make of a message: zones and a detail, or an outcome and why.
type finding struct {
	zones   []string
	detail  string
	outcome intake.Outcome
	why     string
}

func unclear(why string) finding { return finding{outcome: intake.Unclear, why: why} }

func (t *Trigger) read(m Message) finding {
	s := t.settings
	switch {
	case m.Flaw != "" && (s.Match.IsSet() || s.Ignore.IsSet() || s.FindPlace.IsSet()):
		return unclear(m.Flaw)
	case s.Ignore.IsSet() && s.Ignore.Regexp.MatchString(m.Text):
		return finding{outcome: intake.Ignored, why: "The message fits the trigger's ignore pattern."}
	case s.Match.IsSet() && !s.Match.Regexp.MatchString(m.Text):
		return unclear("The message does not fit the trigger's match pattern.")
	case !s.FindPlace.IsSet():
		return finding{zones: s.Zones, detail: t.detail(m.Text)}
	}
	var zones []string
	for _, match := range s.FindPlace.Regexp.FindAllStringSubmatch(m.Text, -1) {
		named := t.places[fold(match[1])]
		if len(named) != 1 {
			return unclear("The message's place is not clearly one of the trigger's zones.")
		}
		zones = append(zones, named[0])
	}
	if len(zones) == 0 {
		return unclear("No place was found in the message.")
	}
	slices.Sort(zones)
	return finding{zones: slices.Compact(zones), detail: t.detail(m.Text)}
}

// detail adds what the pattern finds to the trigger's own words, unless it holds a placeholder.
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
		found = intake.Clip(found, maxFoundAdvice)
	}
	detail, err := templates.Check("the detail", intake.Clip(s.Detail+" "+found, intake.MaxDetail), intake.MaxDetail)
	if err != nil {
		return s.Detail
	}
	return detail
}

// places gives the zones that go by each folded name. Only a trigger's own are in it.
type places map[string][]string

func placesOf(t config.Trigger, tree *contacts.Zones) places {
	names, ids, aliases := places{}, places{}, places{}
	for _, id := range tree.Within(t.Zones...) {
		zone, _ := tree.Get(id)
		names.add(zone.Name, id)
		ids.add(id, id)
	}
	for alias, id := range t.Places {
		aliases.add(alias, id)
	}
	for _, stronger := range []places{ids, aliases} {
		for name, zones := range stronger {
			names[name] = zones
		}
	}
	return names
}

func (p places) add(name, zone string) {
	if name = fold(name); name != "" && !slices.Contains(p[name], zone) {
		p[name] = append(p[name], zone)
	}
}

// fold drops the case, spacing and punctuation of a name.
func fold(name string) string {
	between := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(name), between), " ")
}
