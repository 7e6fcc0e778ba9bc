package templates

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/protocols"
)

// Kind is what a message does.
type Kind string

// The kinds of message.
const (
	Instruction Kind = "instruction" // tells people to take an action
	Update      Kind = "update"      // adds news to an earlier message
	Release     Kind = "release"     // ends an action
	Retraction  Kind = "retraction"  // withdraws a message sent in error
	DrillEnded  Kind = "drill_ended" // stops a drill because of a real alert at Places
	Advisory    Kind = "advisory"    // informs, with no action
)

// A Draft is what a sender wants to say.
type Draft struct {
	Kind Kind
	// Chain is that of the alert that this is, or follows up. It is empty for an advisory.
	Chain protocols.Chain
	// Places are zone names. There must be at least one.
	Places []string
	// NamesOwnSiteOnly is set if each recipient will read only their own of the Places (see Reminder.OwnPlaces).
	// The message is then measured as they will read it.
	NamesOwnSiteOnly bool
	// Detail is free text in English. It follows a template's text, if there is one.
	Detail string
	// Translations are optional. A language without one gets the English detail.
	Translations []Translation
	// Template is a template's id. It supplies the detail of an Instruction, whose
	// Chain the caller still passes, or the whole text of an Advisory. In an Update
	// or Retraction of an advisory it only says what is followed up, and needs no Fills.
	Template string
	Fills    []Fill
	Drill    bool
	// EndsDrill makes a live message say that it is not a drill.
	EndsDrill bool
	// StillInForce lists, for a Release or Retraction, the live actions that remain in force at the site.
	StillInForce []Standing
	// Exceptions lists, for some of those actions, the places inside theirs where they do not apply.
	Exceptions []Standing
	// StillInForceIsDrill is set if those actions are drills instead.
	StillInForceIsDrill bool
	// Resumes is set, in a Release, if the released places return to one of those actions.
	Resumes bool
	// Continues is set, in a Retraction, if the same action is still in force there, so that it must not say "False alarm".
	Continues bool
	// Personal is set if a Release or Retraction is for one recipient. It then gives only the directive of Own,
	// which is the action in force in their own zones, if there is one.
	Personal bool
	Own      protocols.Chain
	// AwaitsResponders is set, in the Release of another action, for somebody who was just released from a Lockdown.
	AwaitsResponders bool
	// Sender is the site's name.
	Sender string
	// Replies says that replies by text are on, so that a text may invite one.
	Replies bool
	// Link puts LinkMark in the email of an Instruction or Update.
	Link bool
}

// A Translation is a draft's detail in another of the library's languages.
type Translation struct {
	Language string `json:"language"`
	Detail   string `json:"detail"`
}

// A Fill is the value that the sender supplies for one [Blank] of a template.
type Fill struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// A Standing is a live action that is still in force, and the places where it applies. See Draft.StillInForce.
type Standing struct {
	Chain  protocols.Chain
	Places []string
}

// The limits on a draft's text, in characters.
const (
	maxDetail = 1000
	maxPhrase = 120 // a fill, destination, hazard or strategy
	maxName   = 120 // a place or the sender
)

// prepare returns a cleaned copy of the draft, or says what the sender must fix.
func (l *Library) prepare(d Draft) (Draft, error) {
	d.Sender = truncate(clean(d.Sender), maxName)
	d.EndsDrill = d.EndsDrill && !d.Drill
	var err error
	if d.Places, err = cleanPlaces(d.Places); err != nil {
		return Draft{}, err
	}
	if d.Chain, err = d.checkedChain(); err != nil {
		return Draft{}, err
	}
	if d.Detail, err = Check("the detail", d.Detail, maxDetail); err != nil {
		return Draft{}, err
	}
	if d.Translations, err = l.checkTranslations(d); err != nil {
		return Draft{}, err
	}
	if d.Fills, err = l.checkFills(d); err != nil {
		return Draft{}, err
	}
	if d.StillInForce, err = d.checkedStillInForce(); err != nil {
		return Draft{}, err
	}
	if !hasWord(d.Detail) && (d.Kind == Update || d.Kind == Advisory && d.Template == "") {
		return Draft{}, fmt.Errorf("the %s says nothing: write what people need to know in the detail", d.Kind)
	}
	return d, nil
}

// cleanPlaces does not check for placeholders. The names come from the settings, so rejecting one would block every
// alert to that zone, and no sender could fix it.
func cleanPlaces(places []string) ([]string, error) {
	if len(places) == 0 {
		return nil, errors.New("the message names no place: choose at least one zone")
	}
	var names []string
	seen := map[string]bool{}
	for _, place := range places {
		name := truncate(clean(place), maxName)
		if name == "" {
			return nil, errors.New("a place has no name: give its zone one")
		}
		if !seen[name] {
			names = append(names, name)
		}
		seen[name] = true
	}
	return names, nil
}

func (d Draft) checkedChain() (protocols.Chain, error) {
	switch d.Kind {
	case Instruction:
		return checkChain(d.Chain)
	case Advisory:
		if len(d.Chain) > 0 {
			return nil, errors.New("an advisory has no action: remove it, or send an instruction")
		}
		return nil, nil
	case Release, Update, Retraction, DrillEnded:
		if len(d.Chain) > 0 {
			// A follow-up uses only the actions' names, so a problem in the old wording must not block it.
			return d.Chain, d.Chain.Validate()
		}
		if d.Kind == Release {
			return nil, errors.New("there is no action to release: follow an advisory with an update or a retraction")
		}
		return nil, nil
	default:
		return nil, fmt.Errorf(
			"%q is not a kind: use instruction, update, release, retraction, drill_ended or advisory", d.Kind)
	}
}

func checkChain(chain protocols.Chain) (protocols.Chain, error) {
	chain = cleanChain(chain)
	for _, step := range chain {
		_, destination := Check("the destination", step.Destination, maxPhrase)
		_, hazard := Check("the hazard", step.Hazard, maxPhrase)
		_, strategy := Check("the strategy", step.Strategy, maxPhrase)
		if err := cmp.Or(destination, hazard, strategy); err != nil {
			return nil, err
		}
	}
	return chain, chain.Validate()
}

// cleanChain also drops a typed "to" or "for", which the directive supplies.
func cleanChain(chain protocols.Chain) protocols.Chain {
	chain = slices.Clone(chain)
	for i := range chain {
		step := &chain[i]
		step.Destination = withoutFirstWord("to", clean(step.Destination))
		step.Hazard = withoutFirstWord("for", clean(step.Hazard))
		step.Strategy = clean(step.Strategy)
	}
	return chain
}

func withoutFirstWord(word, text string) string {
	if first, rest, _ := strings.Cut(text, " "); strings.EqualFold(first, word) {
		return rest
	}
	return text
}

func (d Draft) checkedStillInForce() ([]Standing, error) {
	if d.Kind != Release && d.Kind != Retraction {
		return nil, nil
	}
	var checked []Standing
	for _, standing := range d.StillInForce {
		if len(standing.Chain) == 0 {
			continue // an advisory has no action to keep in force
		}
		places, err := cleanPlaces(standing.Places)
		if err = cmp.Or(err, standing.Chain.Validate()); err != nil {
			return nil, fmt.Errorf("in what is still in force, %w", err)
		}
		standing.Chain, standing.Places = cleanChain(standing.Chain), places
		checked = append(checked, standing)
	}
	return checked, nil
}

func (l *Library) checkTranslations(d Draft) ([]Translation, error) {
	var checked []Translation
	for _, t := range d.Translations {
		language := strings.ToLower(strings.TrimSpace(t.Language))
		if others := l.Languages()[1:]; !slices.Contains(others, language) {
			return nil, fmt.Errorf("there can be no translation into %q: use %s, or add the language to the library",
				truncate(language, maxName), strings.Join(others, ", "))
		}
		detail, err := Check("the "+language+" translation", t.Detail, maxDetail)
		switch {
		case err != nil:
			return nil, err
		case !hasWord(detail):
			continue
		case d.Detail == "":
			return nil, fmt.Errorf("the %s translation has no English original: write the detail too", language)
		case slices.ContainsFunc(checked, func(c Translation) bool { return c.Language == language }):
			return nil, fmt.Errorf("there are two %s translations: keep one", language)
		}
		checked = append(checked, Translation{Language: language, Detail: detail})
	}
	return checked, nil
}

// fillsTemplate reports whether the draft sends a template's text, as opposed to following it up.
func (d Draft) fillsTemplate() bool {
	return d.Template != "" && (d.Kind == Instruction || d.Kind == Advisory)
}

func (l *Library) checkFills(d Draft) ([]Fill, error) {
	if d.Template == "" && len(d.Fills) > 0 {
		return nil, errors.New("there are fills but no template: name the template, or put the words in the detail")
	}
	if !d.fillsTemplate() {
		return nil, nil
	}
	t, ok := l.templates[d.Template]
	switch {
	case !ok:
		return nil, fmt.Errorf("there is no template %q: use one of %s",
			truncate(d.Template, maxName), strings.Join(sortedKeys(l.templates), ", "))
	case d.Kind == Advisory && len(t.Chain) > 0:
		return nil, fmt.Errorf("the %s template calls for %s: send it as an instruction",
			t.ID, t.Chain[0].Action.Title())
	case d.Kind == Instruction && len(t.Chain) == 0:
		return nil, fmt.Errorf("the %s template has no action: send it as an advisory", t.ID)
	}
	return t.checkFills(d.Fills)
}

func (t Template) checkFills(fills []Fill) ([]Fill, error) {
	var checked []Fill
	for _, fill := range fills {
		switch {
		case fill.Name == placeBlank:
			return nil, errors.New("the place comes from the alert's zones: remove the fill for {place}")
		case !slices.Contains(t.blankNames(), fill.Name):
			return nil, fmt.Errorf("the %s template has no blank %q: remove it; %s",
				t.ID, truncate(fill.Name, maxName), describeBlanks(t.blankNames()))
		case valueOf(checked, fill.Name) != "":
			return nil, fmt.Errorf("the blank {%s} is filled twice: keep one", fill.Name)
		}
		value, err := Check("the blank {"+fill.Name+"}", fill.Value, maxPhrase)
		if err != nil {
			return nil, err
		}
		checked = append(checked, Fill{Name: fill.Name, Value: value})
	}
	for _, blank := range t.Blanks {
		if !hasWord(valueOf(checked, blank.Name)) {
			return nil, fmt.Errorf("the blank {%s} is not filled: give %s", blank.Name, blank.Hint)
		}
	}
	return checked, nil
}

// silent reports whether anyone who gets the message may be hiding.
func (d Draft) silent() bool {
	hiding := func(s Standing) bool { return s.Chain.Silent() }
	return d.Chain.Silent() || slices.ContainsFunc(d.StillInForce, hiding)
}
