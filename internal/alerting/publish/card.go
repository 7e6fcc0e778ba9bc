package publish

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// A card is one alert on the page, or several that are merged.
type card struct {
	// Tone is a class in the style.
	Tone string
	// Drill starts a drill's heading, and Label is the band above that.
	Drill   string
	Label   string
	Ending  string
	Subject phrase
	Where   string
	Message passage
	Note    string
	// Updates are newest first.
	Updates []passage
}

// A passage is a message and when it was sent.
type passage struct {
	At      string
	Phrases []phrase
}

// A phrase is text in one language, which is set only if it is not the page's.
type phrase struct {
	Language, Text string
}

// A dealer makes the cards for one page.
type dealer struct {
	teller
	board board
	now   time.Time
	cut   cut
}

func (d dealer) inForce() []card {
	var cards []card
	if !d.cut.merged {
		for _, story := range d.board.inForce {
			cards = append(cards, d.card(story))
		}
		return cards
	}
	for _, alike := range d.groups() {
		cards = append(cards, d.merge(alike))
	}
	return cards
}

func (d dealer) others(stories []alerts.PublicAlert) []card {
	var cards []card
	for _, story := range stories[:min(len(stories), d.cut.others)] {
		cards = append(cards, d.card(story))
	}
	return cards
}

// heading returns a card with no message.
func (d dealer) heading(story alerts.PublicAlert) card {
	c := card{Ending: d.ending(story), Subject: d.phrase(d.language, d.subject(story)), Where: d.where(story, d.cut.places)}
	switch {
	case over(story):
		c.Tone = "over"
	case !story.Advisory():
		c.Tone = "act " + string(story.Chain.Final())
	case story.Urgent:
		c.Tone = "act lockdown"
	}
	if story.Drill {
		c.Tone, c.Drill = c.Tone+" drill", d.words.Drill
	}
	if story.Drill && !over(story) { // its ending may tell of a real alert
		c.Label = d.words.Drill + ". " + d.words.OnlyDrill
	}
	return c
}

func (d dealer) card(story alerts.PublicAlert) card {
	c := d.heading(story)
	switch {
	case over(story) && d.board.outdated(story):
		c.Ending, c.Note, c.Message.At = "", d.words.Outdated, d.when(story.Latest().SentAt, d.now)
	case over(story):
		c.Message = d.passage(story.Latest())
	default:
		c.Message, c.Note = d.passage(story.Statements[0]), d.correction(story, d.cut.places)
		for _, update := range slices.Backward(story.Statements[1:]) {
			if len(c.Updates) < d.cut.updates {
				c.Updates = append(c.Updates, d.passage(update))
			}
		}
	}
	return c
}

// groups gathers what is in force by instruction, keeping its order.
func (d dealer) groups() [][]alerts.PublicAlert {
	var groups [][]alerts.PublicAlert
	index := make(map[string]int)
	for _, story := range d.board.inForce {
		if d.cut.bare && !story.Advisory() {
			story.Chain = protocols.Chain{{Action: story.Chain.Final()}}
		}
		key := fmt.Sprintf("%t %q", story.Drill, story.Chain)
		if _, known := index[key]; !known {
			index[key], groups = len(groups), append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], story)
	}
	return groups
}

func (d dealer) merge(alike []alerts.PublicAlert) card {
	c := d.heading(alike[0])
	var places []string
	for _, story := range alike {
		places = append(places, d.where(story, d.cut.places))
	}
	c.Where = d.list(places, d.cut.places)
	if !d.cut.bare {
		c.Message.Phrases = d.directive(alike[0])
	}
	return c
}

// directive is an action's instruction as PA says it, which is without the place.
func (d dealer) directive(story alerts.PublicAlert) []phrase {
	draft := templates.Draft{
		Kind: templates.Instruction, Chain: story.Chain, Places: story.Places, Drill: story.Drill, Sender: d.site.Name,
	}
	if message, err := d.library.Render(draft); err == nil {
		for _, version := range message.Versions {
			if version.Channel == notify.PA && version.Content.Language == d.language {
				return []phrase{d.phrase(d.language, version.Content.Text)}
			}
		}
	}
	return d.passage(story.Statements[0]).Phrases // an urgent advisory has no directive
}

// passage marks as English a detail that nobody translated, so that a screen reader says it properly.
func (d dealer) passage(statement alerts.Statement) passage {
	wording, source := d.wording(statement), statement.Wordings[0]
	p := passage{At: d.when(statement.SentAt, d.now)}
	own, borrowed := wording.Text, ""
	if wording.Language != source.Language {
		borrowed = sharedEnding(wording.Text, source.Text)
		own = strings.TrimSuffix(own, borrowed)
	}
	p.Phrases = []phrase{d.phrase(wording.Language, own)}
	if borrowed != "" {
		p.Phrases = append(p.Phrases, d.phrase(source.Language, borrowed))
	}
	return p
}

func (d dealer) phrase(language, text string) phrase {
	if language == d.words.Language {
		return phrase{Text: text}
	}
	return phrase{Language: language, Text: text}
}

// sharedEnding returns the whole sentences that end both texts.
func sharedEnding(text, source string) string {
	for i := 2; i < len(text); i++ {
		startsSentence := text[i-1] == ' ' && strings.ContainsRune(".!?", rune(text[i-2]))
		if startsSentence && strings.HasSuffix(source, text[i:]) {
			return text[i:]
		}
	}
	return ""
}
