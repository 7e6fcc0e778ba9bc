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

// withFooter adds the footer for a message's language, or else the first.
func withFooter(m notify.Message, footers []Footer) notify.Message {
	if len(footers) == 0 {
		return m
	}
	footer := footers[max(0, slices.IndexFunc(footers, func(f Footer) bool { return f.Language == m.Language }))]
	m.Text = strings.TrimRight(m.Text, "\n") + "\n\n" + footer.Label + ":\n" + footer.URL + "\n"
	link := "<p style=\"text-align:center;font-size:16px\">\n<a href=\"" + html.EscapeString(footer.URL) + "\">\n" +
		html.EscapeString(footer.Label) + "</a>\n</p>\n"
	m.HTML = strings.Replace(m.HTML, "</body>", link+"</body>", 1)
	return m
}
