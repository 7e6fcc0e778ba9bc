package templates

import (
	"html"
	"slices"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
)

// PlaceList returns some places as the text of a message in a language lists them.
func (l *Library) PlaceList(language string, places []string) string {
	if len(places) == 0 {
		return ""
	}
	return l.catalogOrEnglish(language).places(places, maxPlaceCharsInText)
}

// ownAndCount returns a reader's own places, and then the number of the others.
func (cat *catalog) ownAndCount(own, all []string) []string {
	if len(all) <= len(own) {
		return own
	}
	return append(slices.Clone(own), cat.phrase("more_places", Fill{"count", strconv.Itoa(len(all) - len(own))}))
}

// withOwnPlaces puts the recipient's own places where the content lists all of them. A list of
// 40 schools is cut short, and a reader who does not find theirs would take it for others' emergency.
func (r Reminder) withOwnPlaces(cat *catalog, content notify.Content) (Reminder, notify.Content) {
	all, err := cleanPlaces(r.Places)
	own, ownErr := cleanPlaces(r.OwnPlaces)
	if err != nil || ownErr != nil {
		return r, content
	}
	list, ownList := cat.places(all, maxPlaceCharsInText), cat.list(cat.ownAndCount(own, all))
	headlineList := cat.places(all, maxPlaceCharsInHeadline)
	escape := strings.NewReplacer("+", "&#43;").Replace // as html/template does
	replace := strings.NewReplacer(
		list, ownList, gsm.Fold(list), gsm.Fold(ownList), headlineList, ownList,
	).Replace
	replaceInHTML := strings.NewReplacer(
		escape(html.EscapeString(list)), html.EscapeString(ownList),
		escape(html.EscapeString(headlineList)), html.EscapeString(ownList),
	).Replace

	content.Text, content.Subject, content.HTML = replace(content.Text), replace(content.Subject), replaceInHTML(content.HTML)
	r.Wordings = slices.Clone(r.Wordings)
	for i := range r.Wordings {
		r.Wordings[i].Text = replace(r.Wordings[i].Text)
	}
	return r, content
}

// WithOwnPlaces replaces the list of all of a message's places with the reader's own and a count of the rest.
func (l *Library) WithOwnPlaces(language, text string, all, own []string) string {
	_, content := Reminder{Places: all, OwnPlaces: own}.withOwnPlaces(l.catalogOrEnglish(language), notify.Content{Text: text})
	return content.Text
}
