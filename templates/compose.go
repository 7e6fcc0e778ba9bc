package templates

import (
	"slices"

	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A composer holds a draft's text in one language, before it is formatted for a channel.
type composer struct {
	draft   Draft
	catalog *catalog
	// label is empty unless this is a drill.
	label string
	// headline sums the message up, for an email's subject.
	headline string
	// parts has the detail last, so that truncating a text loses only the detail.
	parts []messagePart
}

// A messagePart is a piece of a message, as it is written and as it is said on PA.
type messagePart struct {
	written string
	spoken  notify.Phrase
	// points is the part's count under the 27/9/3 rule. A part with 0 is not counted in the words or seconds either.
	points int
}

// plainPart returns a part whose spoken and written text are the same.
func plainPart(text string, points int) messagePart {
	return messagePart{written: text, spoken: notify.Phrase{Text: text}, points: points}
}

// compose builds the text of a draft that prepare has validated.
func compose(cat *catalog, d Draft) *composer {
	c := &composer{draft: d, catalog: cat}
	if d.Drill {
		c.label = cat.drillLabel()
	}
	switch d.Kind {
	case Instruction:
		c.addInstruction()
	case Update:
		c.headline = cat.phrase("update", c.subject(), c.place(maxPlaceCharsInHeadline))
		c.add(plainPart(cat.phrase("update", c.subject(), c.place(maxPlaceCharsInText)), 1))
	case Release:
		c.addRelease()
	case Retraction:
		c.addRetraction()
	case DrillEnded:
		c.headline = cat.phrase("drill_ended", c.place(maxPlaceCharsInHeadline))
		c.add(plainPart(cat.phrase("drill_ended", c.place(maxPlaceCharsInText)), 2))
	case Advisory:
		c.addAdvisory()
	}
	if d.EndsDrill {
		warning := plainPart(cat.phrase("not_a_drill"), 0)
		warning.spoken.Optional = true // lacking a synthesizer must not silence a live alert
		c.headline = join(c.headline, warning.written)
		c.add(warning)
	}
	c.addDetail()
	return c
}

func (c *composer) add(parts ...messagePart) {
	c.parts = append(c.parts, parts...)
}

func (c *composer) addInstruction() {
	cat := c.catalog
	for i, step := range c.draft.Chain {
		term, directive := cat.action(step.Action, "term"), cat.directive(step)
		p := plainPart(join(term, directive), 1)
		p.spoken.Recording = cat.recording(step)
		if i == 0 {
			p.written = join(term, asSentence(c.place(maxPlaceCharsInText).Value), directive)
			p.points++
		}
		c.add(p)
		c.headline = join(c.headline, term)
	}
	c.headline = join(c.headline, asSentence(c.place(maxPlaceCharsInHeadline).Value))
}

// addRelease names the actions still in force both first and last, so that neither a phone's preview nor the end of a
// page can be mistaken for an all-clear in those places.
func (c *composer) addRelease() {
	cat, d := c.catalog, c.draft
	action := d.Chain.Final()
	released := cat.action(action, "release")
	// Nobody who is hiding, or who goes back to another action, may read "All Clear" as theirs.
	if d.Resumes || len(d.Own) > 0 || d.AwaitsResponders || len(withAction(d.StillInForce, protocols.Lockdown)) > 0 {
		released = cat.phrase("released", Fill{"action", cat.action(action, "name")})
	}
	c.addStillInForce()
	c.headline = join(c.headline,
		cat.phrase("release_headline", Fill{"action", cat.action(action, "name")}, c.place(maxPlaceCharsInHeadline)))
	if (d.Chain.Silent() || d.AwaitsResponders) && !c.mustMove() {
		released = join(released, cat.phrase("stay_hidden"))
		c.headline = join(c.headline, cat.phrase("stay_hidden"))
	}

	p := plainPart(join(c.place(maxPlaceCharsInText).Value+":", released), 2)
	if len(d.StillInForce) == 0 {
		p.spoken = notify.Phrase{Text: released}
		if !d.AwaitsResponders { // the recording says "All Clear"
			p.spoken.Recording = "release." + string(action)
		}
		c.add(p)
		return
	}
	excepted := cat.extent(d.StillInForce, d.Exceptions, maxPlaceCharsInText)
	c.add(p, plainPart(cat.phrase("no_all_clear", excepted), 0))
}

// mustMove reports whether the readers of a release are under an Evacuate or Shelter. They must not be told to stay.
func (c *composer) mustMove() bool {
	d := c.draft
	if len(d.Own) > 0 {
		return d.Own.AsksForCards()
	}
	return d.Resumes && slices.ContainsFunc(d.StillInForce, func(s Standing) bool { return s.Chain.AsksForCards() })
}

func (c *composer) addRetraction() {
	cat := c.catalog
	phrase, headline := "retraction", "retraction_headline"
	if c.draft.Continues {
		phrase, headline = "correction", "correction"
	}
	p := plainPart(cat.phrase(phrase, c.subject(), c.place(maxPlaceCharsInText)), 2)
	// A recording could not say which of several alerts was false.
	if len(c.draft.StillInForce) == 0 {
		p.spoken.Recording = "retraction"
	}
	// Somebody who is hiding must not see "False alarm" first.
	standingFirst := c.draft.Continues || len(withAction(c.draft.StillInForce, protocols.Lockdown)) > 0
	if standingFirst {
		c.addStillInForce()
	}
	c.headline = join(c.headline, cat.phrase(headline, c.subject(), c.place(maxPlaceCharsInHeadline)))
	c.add(p)
	if !standingFirst {
		c.addStillInForce()
	}
}

func (c *composer) addAdvisory() {
	subject := c.subject().Value + ":"
	c.headline = join(subject, asSentence(c.place(maxPlaceCharsInHeadline).Value))
	// A template names the place itself.
	if c.draft.Template == "" {
		c.add(plainPart(join(subject, asSentence(c.place(maxPlaceCharsInText).Value)), 1))
	}
}

// actionsBySeverity is the order in which actions still in force are named, most serious first.
var actionsBySeverity = []protocols.Action{
	protocols.Lockdown, protocols.Shelter, protocols.Evacuate, protocols.Secure, protocols.Hold,
}

// addStillInForce says what is still in force, in one sentence for each action.
func (c *composer) addStillInForce() {
	cat, all := c.catalog, c.draft.StillInForce
	var caution string
	if c.draft.Drill && !c.draft.StillInForceIsDrill {
		caution = cat.phrase("still_real") // or the label would make a live alert look like practice
	}
	for _, action := range actionsBySeverity {
		same := withAction(all, action)
		if len(same) == 0 {
			continue
		}
		c.headline = join(c.headline, cat.stillInForce(same, c.draft.Exceptions, maxPlaceCharsInHeadline), caution)
		c.add(plainPart(join(cat.stillInForce(same, c.draft.Exceptions, maxPlaceCharsInText), caution, c.directiveFor(action)), 0))
	}
}

// directiveFor returns the directive that follows the sentence about an action that is still in force, if any does.
func (c *composer) directiveFor(action protocols.Action) string {
	d, own := c.draft, Standing{Chain: c.draft.Own}
	switch {
	case d.Kind == Release && d.Chain.Silent() && (action == protocols.Secure || action == protocols.Hold):
		return "" // "Lock outside doors" would draw people out of the rooms where they were told to wait
	case !d.Personal:
		return c.sharedDirective()
	case len(d.Own) > 0 && own.action() == action:
		return c.catalog.directive(own.step())
	default:
		return ""
	}
}

// sharedDirective returns the directive of the actions still in force, or "" if they differ.
func (c *composer) sharedDirective() string {
	var shared string
	for i, standing := range c.draft.StillInForce {
		directive := c.catalog.directive(standing.step())
		if i > 0 && directive != shared {
			return ""
		}
		shared = directive
	}
	return shared
}

func placesOf(all []Standing) []string {
	var places []string
	seen := map[string]bool{}
	for _, standing := range all {
		for _, place := range standing.Places {
			if !seen[place] {
				places = append(places, place)
			}
			seen[place] = true
		}
	}
	return places
}

func (c *composer) addDetail() {
	d := c.draft
	detail := d.Detail
	for _, t := range d.Translations {
		if t.Language == c.catalog.language {
			detail = t.Detail
		}
	}
	var templateText string
	if d.fillsTemplate() {
		fills := append([]Fill{c.place(maxPlaceCharsInText)}, d.Fills...)
		templateText = c.catalog.entry(templateKey(d.Template, "text")).fill(fills...)
	}
	for _, text := range []string{templateText, detail} {
		if text == "" {
			continue
		}
		p := plainPart(asSentence(text), len(sentences(text)))
		// An update or advisory is nothing without its detail.
		p.spoken.Optional = d.Kind != Update && d.Kind != Advisory
		c.add(p)
	}
}

func (c *composer) place(maxChars int) Fill {
	return Fill{placeBlank, c.catalog.places(c.draft.Places, maxChars)}
}

// subject names what the message is about. A template that has since been removed from the library is not an error,
// because that must not block a retraction.
func (c *composer) subject() Fill {
	var names []string
	for _, step := range c.draft.Chain {
		names = append(names, c.catalog.action(step.Action, "name"))
	}
	if len(names) > 0 {
		return Fill{"subject", c.catalog.list(names)}
	}
	if title := c.catalog.entry(templateKey(c.draft.Template, "title")); title != "" {
		return Fill{"subject", title.fill()}
	}
	return Fill{"subject", c.catalog.phrase("advisory")}
}

// body is the written message without its label.
func (c *composer) body() string {
	return join(c.paragraphs()...)
}

func (c *composer) paragraphs() []string {
	paragraphs := make([]string, len(c.parts))
	for i, p := range c.parts {
		paragraphs[i] = p.written
	}
	return paragraphs
}

func (c *composer) measure() Measure {
	var counted []string
	points := 0
	for _, p := range c.parts {
		if p.points > 0 {
			counted = append(counted, p.written)
			points += p.points
		}
	}
	return measure(join(counted...), points)
}
