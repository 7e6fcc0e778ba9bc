package templates

import (
	_ "embed"
	"fmt"
	"html/template"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

const (
	maxSubject = 250 // characters
	maxLine    = 800 // bytes, well within SMTP's 998
)

var (
	//go:embed email.html
	emailSource string
	emailLayout = template.Must(template.New("email").Parse(emailSource))
)

// An emailPage is what email.html shows.
type emailPage struct {
	Language    string
	Label, Note string // a drill's
	Headline    string
	Paragraphs  []string
	LinkText    string
	Sender      string
	Color       template.CSS
	// Href is a whole attribute, since as a URL the mark would be percent-encoded.
	Href template.HTMLAttr
}

func (c *composer) email() (notify.Content, error) {
	page := emailPage{
		Language:   c.catalog.language,
		Label:      c.label,
		Headline:   c.headline,
		Paragraphs: c.paragraphs(),
		LinkText:   c.linkText(),
		Sender:     c.draft.Sender,
		Color:      c.draft.color(),
		Href:       `href="` + LinkMark + `"`,
	}
	var link string
	if page.LinkText != "" {
		link = page.LinkText + ":\n" + LinkMark
	}
	// "Only a drill" would be false beside the news of a real alert.
	if d := c.draft; d.Drill && d.Kind != DrillEnded && len(d.StillInForce) == 0 {
		page.Note = c.catalog.phrase("drill_note")
	}
	var html strings.Builder
	if err := emailLayout.Execute(&html, page); err != nil {
		return notify.Content{}, fmt.Errorf("laying out the email: %w", err)
	}
	blocks := []string{join(c.label, c.body()), page.Note, link, page.Sender}
	blocks = slices.DeleteFunc(blocks, func(block string) bool { return block == "" })
	return notify.Content{
		Subject: truncate(join(c.label, c.headline), maxSubject),
		Text:    breakLongLines(strings.Join(blocks, "\n\n") + "\n"),
		HTML:    breakLongLines(html.String()),
	}, nil
}

func (c *composer) linkText() string {
	d := c.draft
	switch {
	case !d.Link || d.Kind != Instruction && d.Kind != Update:
		return ""
	case d.Chain.Silent():
		return c.catalog.phrase("link_silent")
	default:
		return c.catalog.phrase("link")
	}
}

// Each color is dark enough for white text, and only repeats what the headline says.
const (
	neutralColor template.CSS = "#374151"
	clearColor   template.CSS = "#166534"
)

var actionColors = map[protocols.Action]template.CSS{
	protocols.Hold:     "#6b21a8",
	protocols.Secure:   "#1d4ed8",
	protocols.Lockdown: "#b91c1c",
	protocols.Evacuate: "#0f766e",
	protocols.Shelter:  "#b45309",
}

func (d Draft) color() template.CSS {
	switch {
	case d.Drill || len(d.Chain) == 0:
		return neutralColor
	case d.Kind == Instruction || d.Kind == Update:
		return actionColors[d.Chain.Final()]
	case d.Kind == Release && !d.Chain.Silent() && len(d.StillInForce) == 0:
		return clearColor
	default:
		return neutralColor
	}
}

// breakLongLines is safe for HTML too, since the layout puts users' text on lines of its own.
func breakLongLines(text string) string {
	var out strings.Builder
	for line := range strings.Lines(text) {
		for len(line) > maxLine {
			cut := breakPoint(line)
			out.WriteString(line[:cut])
			out.WriteByte('\n')
			line = strings.TrimPrefix(line[cut:], " ")
		}
		out.WriteString(line)
	}
	return out.String()
}

// breakPoint prefers a space, and never falls inside a character or an HTML entity.
func breakPoint(line string) int {
	if space := strings.LastIndexByte(line[:maxLine], ' '); space > 0 {
		return space
	}
	const nearEnd = maxLine - len("&amp;")
	if entity := strings.LastIndexByte(line[:maxLine], '&'); entity >= nearEnd {
		return entity
	}
	end := maxLine
	for !utf8.RuneStart(line[end]) {
		end--
	}
	return end
}
