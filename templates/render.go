package templates

import (
	"slices"

	"github.com/tocsin/tocsin/notify"
)

// A Message is a rendered Draft.
type Message struct {
	// Text is the English message itself, after the DRILL label if it is a drill.
	// It has no sender, reply hint or link.
	Text    string
	Measure Measure
	// Wordings is Text in each of the library's languages, English first.
	Wordings []Wording
	// Warnings suggest better wording. They never stop a message.
	Warnings []string
	// Test is set for a drill, and for a live message that calls itself a test, drill or exercise.
	Test bool
	// Versions has one entry for each language and channel, English first. There is
	// none for voice while people may be hiding, nor for PA when a Lockdown is released.
	Versions []Version
}

// A Wording is the text of a message in one language, before it is formatted for a channel.
type Wording struct {
	Language string `json:"language"`
	Text     string `json:"text"`
}

// A Version is a message for one channel in one language.
type Version struct {
	Channel notify.Kind
	Content notify.Content
}

// Render produces a draft's text for every channel and language. Every error describes something that the sender can
// fix. Exceeding the 27/9/3 rule is not an error: see [Measure.Excesses].
func (l *Library) Render(draft Draft) (Message, error) {
	d, err := l.prepare(draft)
	if err != nil {
		return Message{}, err
	}
	l, d, omitted, err := l.omitUnfinishedTemplate(d)
	if err != nil {
		return Message{}, err
	}
	testPhrase := l.testPhraseIn(d)
	asRead := d
	if d.NamesOwnSiteOnly {
		asRead.Places = l.catalogs[0].ownAndCount(d.Places[:1], d.Places)
	}
	m := Message{
		Test: d.Drill || testPhrase != "",
		Warnings: slices.Concat(
			omitted, placeholderWarnings(d.textFields()), jargonWarnings(d, testPhrase), placeWarnings(asRead.Places)),
	}
	for _, cat := range l.catalogs {
		c := compose(cat, d)
		text := join(c.label, c.body())
		m.Wordings = append(m.Wordings, Wording{Language: cat.language, Text: text})
		if cat.language == english {
			m.Text, m.Measure = text, compose(cat, asRead).measure()
		}
		add := func(channel notify.Kind, content notify.Content) {
			content.Language, content.Drill = cat.language, d.Drill
			m.Versions = append(m.Versions, Version{Channel: channel, Content: content})
		}

		sms, warnings := c.sms()
		if d.NamesOwnSiteOnly {
			_, warnings = compose(cat, asRead).sms()
		}
		m.Warnings = append(m.Warnings, warnings...)
		add(notify.SMS, sms)
		email, err := c.email()
		if err != nil {
			return Message{}, err
		}
		add(notify.Email, email)
		// Responders end a Lockdown room by room: a voice on the PA could be anyone's.
		if d.Kind != Release || !d.Chain.Silent() {
			add(notify.PA, c.announcement())
		}
		if !d.silent() {
			call := notify.Content{Text: join(c.label, asSentence(d.Sender), c.body())}
			if d.Kind == Instruction && d.Replies {
				call.Text, call.AsksForKey = join(call.Text, cat.phrase("reply_keys")), true
			}
			add(notify.Voice, call)
		}
	}
	return m, nil
}

// announcement is the message as PA says it, once.
func (c *composer) announcement() notify.Content {
	var content notify.Content
	if c.label != "" {
		content.Phrases = append(content.Phrases, notify.Phrase{Text: c.label, Recording: "drill"})
	}
	for _, p := range c.parts {
		content.Phrases = append(content.Phrases, p.spoken)
	}
	for _, phrase := range content.Phrases {
		content.Text = join(content.Text, phrase.Text)
	}
	return content
}
