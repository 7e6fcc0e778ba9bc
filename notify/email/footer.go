package email

import (
	"html"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/notify"
)

// A Footer is a link that ends every email in one language.
type Footer struct {
	Language, Label, URL string
}

// Footers has one Footer for each language. The first is also for any other language.
type Footers []Footer

// withFooter adds the footer for a message's language, or else the first.
func withFooter(m notify.Message, all *Footers) notify.Message {
	if all == nil || len(*all) == 0 {
		return m
	}
	footers := *all
	footer := footers[max(0, slices.IndexFunc(footers, func(f Footer) bool { return f.Language == m.Language }))]
	m.Text = strings.TrimRight(m.Text, "\n") + "\n\n" + footer.Label + ":\n" + footer.URL + "\n"
	link := "<p style=\"text-align:center;font-size:16px\">\n<a href=\"" + html.EscapeString(footer.URL) + "\">\n" +
		html.EscapeString(footer.Label) + "</a>\n</p>\n"
	m.HTML = strings.Replace(m.HTML, "</body>", link+"</body>", 1)
	return m
}
