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
	// Class is the card's CSS class.
	Class string
	// Drill is the prefix of a drill's heading, and Label is the band above the heading.
	Drill   string
	Label   string
	Ending  string
	Subject textSpan
	Where   string
	Message timedMessage
	Note    string
	// Updates are newest first.
	Updates []timedMessage
}

// A timedMessage is a message and the time it was sent.
type timedMessage struct {
	At    string
	Spans []textSpan
}

// A textSpan is text in one language. Language is set only if it differs from the page's.
type textSpan struct {
	Language, Text string
}

// A cardBuilder builds the cards for one page.
type cardBuilder struct {
	localizer
	board  statusBoard
	now    time.Time
	limits truncation
}

func (cb cardBuilder) inForce() []card {
	var cards []card
	if !cb.limits.merged {
		for _, alert := range cb.board.inForce {
			cards = append(cards, cb.card(alert))
		}
		return cards
	}
	for _, group := range cb.groups() {
		cards = append(cards, cb.merge(group))
	}
	return cards
}

func (cb cardBuilder) others(publicAlerts []shownAlert) []card {
	var cards []card
	for _, alert := range publicAlerts[:min(len(publicAlerts), cb.limits.others)] {
		cards = append(cards, cb.card(alert))
	}
	return cards
}

// heading returns a card with no message.
func (cb cardBuilder) heading(alert shownAlert) card {
	c := card{Ending: cb.ending(alert), Subject: cb.span(cb.language, cb.subject(alert)), Where: cb.where(alert, cb.limits.places)}
	switch {
	case hasEnded(alert):
		c.Class = "over"
	case !alert.Advisory():
		c.Class = "act " + string(alert.Chain.Final())
	case alert.Urgent:
		c.Class = "act lockdown"
	}
	if alert.Drill {
		c.Class, c.Drill = c.Class+" drill", cb.labels.Drill
	}
	if alert.Drill && !hasEnded(alert) { // a drill's ending may mention a real alert
		c.Label = cb.labels.Drill + ". " + cb.labels.OnlyDrill
	}
	return c
}

func (cb cardBuilder) card(alert shownAlert) card {
	c := cb.heading(alert)
	switch {
	case hasEnded(alert) && cb.board.endingIsStale(alert):
		c.Ending, c.Note, c.Message.At = "", cb.labels.Outdated, cb.formatTime(alert.Latest().SentAt, cb.now)
	case cb.board.endingIsOvertaken(alert) && !alert.Chain.Silent(): // people still need to be told to wait for responders
		c.Message.At = cb.formatTime(alert.Latest().SentAt, cb.now)
	case hasEnded(alert):
		c.Message = cb.timedMessage(alert.Latest())
	default:
		c.Message, c.Note = cb.timedMessage(alert.Statements[0]), cb.correction(alert, cb.limits.places)
		for _, update := range slices.Backward(alert.Statements[1:]) {
			if len(c.Updates) < cb.limits.updates {
				c.Updates = append(c.Updates, cb.timedMessage(update))
			}
		}
	}
	return c
}

// groups groups the alerts in force by instruction, keeping their order.
func (cb cardBuilder) groups() [][]shownAlert {
	var groups [][]shownAlert
	index := make(map[string]int)
	for _, alert := range cb.board.inForce {
		if cb.limits.actionOnly && !alert.Advisory() {
			alert.Chain = protocols.Chain{{Action: alert.Chain.Final()}}
		}
		key := fmt.Sprintf("%t %q", alert.Drill, alert.Chain)
		if _, known := index[key]; !known {
			index[key], groups = len(groups), append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], alert)
	}
	return groups
}

func (cb cardBuilder) merge(group []shownAlert) card {
	c := cb.heading(group[0])
	var places []string
	for _, alert := range group {
		places = append(places, cb.where(alert, cb.limits.places))
	}
	c.Where = cb.joinNames(places, cb.limits.places)
	if !cb.limits.actionOnly {
		c.Message.Spans = cb.directive(group[0])
	}
	return c
}

// directive returns an action's instruction in its PA wording, which omits the place.
func (cb cardBuilder) directive(alert shownAlert) []textSpan {
	draft := templates.Draft{
		Kind: templates.Instruction, Chain: alert.Chain, Places: alert.Places, Drill: alert.Drill, Sender: cb.site.Name,
	}
	if message, err := cb.library.Render(draft); err == nil {
		for _, version := range message.Versions {
			if version.Channel == notify.PA && version.Content.Language == cb.language {
				return []textSpan{cb.span(cb.language, version.Content.Text)}
			}
		}
	}
	return cb.timedMessage(alert.Statements[0]).Spans // an urgent advisory has no directive
}

// timedMessage marks an untranslated detail as English, so that a screen reader pronounces it correctly.
func (cb cardBuilder) timedMessage(statement alerts.Statement) timedMessage {
	wording, source := cb.wording(statement), statement.Wordings[0]
	p := timedMessage{At: cb.formatTime(statement.SentAt, cb.now)}
	translated, untranslated := wording.Text, ""
	if wording.Language != source.Language {
		untranslated = commonSuffix(wording.Text, source.Text)
		translated = strings.TrimSuffix(translated, untranslated)
	}
	p.Spans = []textSpan{cb.span(wording.Language, translated)}
	if untranslated != "" {
		p.Spans = append(p.Spans, cb.span(source.Language, untranslated))
	}
	return p
}

func (cb cardBuilder) span(language, text string) textSpan {
	if language == cb.labels.Language {
		return textSpan{Text: text}
	}
	return textSpan{Language: language, Text: text}
}

// commonSuffix returns the whole sentences that end both texts.
func commonSuffix(text, source string) string {
	for i := 2; i < len(text); i++ {
		startsSentence := text[i-1] == ' ' && strings.ContainsRune(".!?", rune(text[i-2]))
		if startsSentence && strings.HasSuffix(source, text[i:]) {
			return text[i:]
		}
	}
	return ""
}
