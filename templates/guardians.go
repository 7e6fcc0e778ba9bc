package templates

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A GuardianDraft is what to tell guardians about an action. They are not on site, so they are told what is happening,
// whether to come and where news will appear, and never a directive.
type GuardianDraft struct {
	// Kind is Instruction, Update, Release or Retraction.
	Kind  Kind
	Chain protocols.Chain
	// Places are the names of sites, since a guardian may not know the buildings. There must be at least one.
	Places []string
	// Replaces is the action, if any, that an Instruction has taken over from.
	Replaces protocols.Chain
	// StillInForce lists the other live actions that the reader must know of. With any, nothing reads as an all-clear.
	StillInForce []Standing
	// AwaitsResponders is set if a Lockdown has just ended there, so that no release may say that all is clear.
	AwaitsResponders bool
	// Detail and Translations are free text that was written for guardians.
	Detail       string
	Translations []Translation
	Drill        bool
	// Sender is the site's name, and NewsLink the address of its status page, if it has one.
	Sender, NewsLink string
}

// RenderForGuardians produces guardians' text for every language, as a text, an email and a call. The Message has no Measure.
func (l *Library) RenderForGuardians(g GuardianDraft) (Message, error) {
	d, err := l.prepareForGuardians(g)
	if err != nil {
		return Message{}, err
	}
	var m Message
	for _, cat := range l.catalogs {
		c := composeForGuardians(cat, d, g.Replaces)
		m.Wordings = append(m.Wordings, Wording{Language: cat.language, Text: join(c.label, c.body())})
		add := func(channel notify.Kind, content notify.Content) {
			content.Language, content.Drill = cat.language, d.Drill
			m.Versions = append(m.Versions, Version{Channel: channel, Content: content})
		}
		endings := c.withNews(g.NewsLink)
		add(notify.SMS, shortestSMS(append(endings, c)))
		email, err := append(endings, c)[0].email()
		if err != nil {
			return Message{}, err
		}
		add(notify.Email, email)
		add(notify.Voice, notify.Content{Text: join(c.label, asSentence(d.Sender), c.body())})
	}
	m.Text, m.Test = m.Wordings[0].Text, d.Drill
	return m, nil
}

func (l *Library) prepareForGuardians(g GuardianDraft) (d Draft, err error) {
	if !slices.Contains([]Kind{Instruction, Update, Release, Retraction}, g.Kind) {
		return d, errors.New("guardians have their own wording for an instruction, update, release or retraction: use one of those")
	}
	// Only a Release keeps what is still in force, and it asks nothing else of the draft.
	d = Draft{
		Kind: Release, Chain: cleanChain(g.Chain), Places: g.Places, StillInForce: g.StillInForce,
		Detail: g.Detail, Translations: g.Translations, Drill: g.Drill, Sender: g.Sender, AwaitsResponders: g.AwaitsResponders,
	}
	d, err = l.prepare(d)
	d.Kind = g.Kind
	return d, err
}

func composeForGuardians(cat *catalog, d Draft, replaces protocols.Chain) *composer {
	c := &composer{draft: d, catalog: cat}
	if d.Drill {
		c.label = cat.drillLabel()
	}
	place, step := c.place(maxPlaceCharsInText), gravestStep(d.Chain)
	name := Fill{"action", cat.action(step.Action, "name")}
	var standing []string
	for _, action := range actionsBySeverity {
		if same := withAction(d.StillInForce, action); len(same) > 0 {
			standing = append(standing, cat.phrase("guardian_still_in_force",
				Fill{"action", cat.action(action, "name")}, Fill{placeBlank, cat.places(placesOf(same), maxPlaceCharsInText)}))
		}
	}
	say := func(texts ...string) {
		for _, text := range texts {
			c.add(plainPart(text, 0))
		}
	}
	// What is still in force comes first, since a phone's preview shows no more.
	say(standing...)
	advice := cat.phrase("guardian_" + string(step.Action) + "_advice")
	if len(standing) > 0 {
		advice = cat.phrase("guardian_stay_away")
	}
	switch ended := len(standing) == 0; {
	case d.Kind == Instruction:
		say(cat.phrase("guardian_"+string(step.Action), place, cat.hazardOf(step)))
		if len(replaces) > 0 {
			say(cat.phrase("guardian_changed", Fill{"action", cat.action(gravestStep(replaces).Action, "name")}))
		}
		say(advice)
	case d.Kind == Update:
		say(cat.phrase("guardian_update", name, place))
		if d.Detail == "" || !ended { // the sender's own words may be that it is time to come
			say(advice)
		}
	case !ended && d.Kind == Retraction:
		say(advice, cat.phrase("guardian_correction", name, place))
	case !ended && d.continuesAtEveryPlace():
		say(advice)
	case !ended:
		say(advice, cat.phrase("guardian_release", name, place))
	case d.Kind == Retraction:
		say(cat.phrase("guardian_retraction", name, place))
	case d.Chain.Silent() || d.AwaitsResponders || d.Chain.Has(protocols.Evacuate):
		// rooms are being opened, or students may be elsewhere
		say(cat.phrase("guardian_release", name, place), cat.phrase("guardian_wait"))
	default:
		say(cat.phrase("guardian_release", name, place), cat.phrase("guardian_all_clear"))
	}
	c.headline = c.parts[0].written
	c.addDetail()
	return c
}

// continuesAtEveryPlace reports whether the same action is still in force at each site, so that it has not ended for a guardian.
func (d Draft) continuesAtEveryPlace() bool {
	continuing := placesOf(withAction(d.StillInForce, gravestStep(d.Chain).Action))
	return !slices.ContainsFunc(d.Places, func(place string) bool { return !slices.Contains(continuing, place) })
}

// gravestStep returns the most severe step of a chain, and the last of equals.
func gravestStep(chain protocols.Chain) protocols.Step {
	gravest := chain[0]
	for _, step := range chain {
		if (protocols.Chain{step}).Severity() >= (protocols.Chain{gravest}).Severity() {
			gravest = step
		}
	}
	return gravest
}

func (cat *catalog) hazardOf(step protocols.Step) Fill {
	if known, ok := protocols.KnownHazard(step.Hazard); ok {
		return Fill{"hazard", cat.entry(hazardKey(known, "name")).fill()}
	}
	return Fill{"hazard", cat.translate(step.Hazard)}
}

// withNews returns the message with each way of saying where news will appear, the most useful first.
func (c *composer) withNews(link string) (versions []*composer) {
	var endings []string
	if link != "" {
		endings = append(endings, c.catalog.phrase("guardian_news_at", Fill{"link", link}))
	}
	if d := c.draft; d.Kind == Instruction || d.Kind == Update || len(d.StillInForce) > 0 {
		endings = append(endings, c.catalog.phrase("guardian_news"))
	}
	for _, ending := range endings {
		longer := *c
		longer.parts = append(slices.Clone(c.parts), plainPart(ending, 0))
		versions = append(versions, &longer)
	}
	return versions
}

// shortestSMS returns the text of the first message that takes the fewest segments.
func shortestSMS(messages []*composer) notify.Content {
	texts := make([]notify.Content, len(messages))
	for i, c := range messages {
		texts[i], _ = c.sms()
	}
	return slices.MinFunc(texts, func(a, b notify.Content) int { return cmp.Compare(gsm.Segments(a.Text), gsm.Segments(b.Text)) })
}
