package webhook

import "strings"

type teamsMessage struct {
	Type        string       `json:"type"`
	Summary     string       `json:"summary"`
	Attachments []attachment `json:"attachments"`
}

type attachment struct {
	ContentType string       `json:"contentType"`
	Content     adaptiveCard `json:"content"`
}

type adaptiveCard struct {
	Schema  string        `json:"$schema"`
	Type    string        `json:"type"`
	Version string        `json:"version"`
	Body    []cardElement `json:"body"`
	Actions []cardElement `json:"actions,omitempty"`
}

// A cardElement is any part of a card.
type cardElement struct {
	Type    string        `json:"type"`
	Style   string        `json:"style,omitempty"`
	Items   []cardElement `json:"items,omitempty"`
	Inlines []cardElement `json:"inlines,omitempty"`
	Text    string        `json:"text,omitempty"`
	Size    string        `json:"size,omitempty"`
	Weight  string        `json:"weight,omitempty"`
	Title   string        `json:"title,omitempty"`
	URL     string        `json:"url,omitempty"`
}

func teamsMessageFor(e Event) teamsMessage {
	content := adaptiveCard{
		Schema:  "http://adaptivecards.io/schemas/adaptive-card.json",
		Type:    "AdaptiveCard",
		Version: "1.4",
		Body: []cardElement{
			{Type: "Container", Style: styleFor(e), Items: []cardElement{paragraph(e.Title, "Large", "Bolder")}},
			paragraph(e.Text, "Medium", "Default"),
			paragraph(e.Site, "Small", "Default"),
		},
	}
	if e.StatusURL != "" {
		content.Actions = []cardElement{{Type: "Action.OpenUrl", Title: "Current status", URL: e.StatusURL}}
	}
	return teamsMessage{
		Type:        "message",
		Summary:     e.Title,
		Attachments: []attachment{{ContentType: "application/vnd.microsoft.card.adaptive", Content: content}},
	}
}

// paragraph uses a TextRun, which unlike a TextBlock is not read as Markdown. It can still call a function in double
// braces, so a zero-width space separates them. A mention needs an entity, and the card has none.
func paragraph(text, size, weight string) cardElement {
	run := cardElement{Type: "TextRun", Text: strings.ReplaceAll(text, "{", "{\u200b"), Size: size, Weight: weight}
	return cardElement{Type: "RichTextBlock", Inlines: []cardElement{run}}
}

func styleFor(e Event) string {
	switch {
	case e.Drill:
		return "warning"
	case e.Type == Released:
		return "good"
	case e.Action == "" || e.Type == Retracted:
		return "emphasis"
	default:
		return "attention"
	}
}
