package publish

import (
	"bytes"
	"crypto/sha256"
	_ "embed" // for the page and its style
	"encoding/base64"
	"html/template"
	"math"
	"regexp"
	"slices"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"golang.org/x/text/language/display"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string

	// layout is what the sources have only for their readers: indentation, and comments in the style.
	layout       = regexp.MustCompile(`(?s)\n\s*|/\*.*?\*/`)
	pageTemplate = template.Must(template.New("page").Parse(layout.ReplaceAllString(pageHTML, "")))
	pageStyle    = layout.ReplaceAllString(pageCSS, "")
	styleHash    = sha256.Sum256([]byte(pageStyle))

	// The one image is an empty icon, which saves a request.
	pagePolicy = "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) + "'; " +
		"img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

const (
	// maxPage is in bytes, before compression.
	maxPage    = 20_000
	everything = math.MaxInt
)

// A cut is how much of the board a page shows.
type cut struct {
	// updates is the most for one alert, others the most endings and the most advisories, and places the most in a list.
	updates, others, places int
	// merged has one card for all the places under the same instruction, without the senders' details.
	merged bool
	// bare merges by action alone, and drops the directive.
	bare bool
}

// cuts are tried in turn until the page fits. What is in force is the last to be shortened, and is never left out.
var cuts = []cut{
	{updates: everything, others: everything, places: everything},
	{updates: 8, others: 8, places: everything},
	{updates: 3, others: 4, places: everything},
	{updates: 1, others: 2, places: everything},
	{updates: 1, others: 1, places: everything},
	{updates: 1, places: everything},
	{places: everything},
	{others: 1, places: everything, merged: true},
	{places: everything, merged: true},
	{places: everything, merged: true, bare: true},
	{places: 100, merged: true, bare: true},
	{places: 20, merged: true, bare: true},
	{places: 3, merged: true, bare: true},
	{places: 1, merged: true, bare: true},
}

// A view is what the template shows.
type view struct {
	Words   *words
	Site    string
	Style   template.CSS
	Tone    string
	Heading string
	AsOf    string
	// Hiding makes the page dark, since a bright screen can give somebody away.
	Hiding    bool
	Languages []languageLink
	Paused    bool
	// TogglePause is always set, and ShowAll only if the page is cut.
	TogglePause, ShowAll string
	Sections             []section
}

type languageLink struct {
	Code, Name, URL string
	Current         bool
}

type section struct {
	Heading string
	Cards   []card
}

func (n *snapshot) page(v variant) ([]byte, error) {
	var page bytes.Buffer
	for i, c := range cuts {
		shown := n.view(v, c)
		if i > 0 {
			whole := v
			whole.all = true
			shown.ShowAll = whole.query()
		}
		page.Reset()
		if err := pageTemplate.Execute(&page, shown); err != nil {
			return nil, err
		}
		if v.all || page.Len() < maxPage {
			break
		}
	}
	return page.Bytes(), nil
}

func (n *snapshot) view(v variant, c cut) view {
	d := dealer{teller: n.site.teller(n.library, v.language), board: n.board, now: n.minute, cut: c}
	toggled := v
	toggled.paused = !v.paused
	shown := view{
		Words:       d.words,
		Site:        n.site.Name,
		Style:       template.CSS(pageStyle),
		AsOf:        d.date(n.minute) + " " + n.minute.In(n.site.Location).Format("MST"),
		Hiding:      slices.ContainsFunc(n.board.all(), func(s alerts.PublicAlert) bool { return s.Chain.Silent() && !s.Drill }),
		Languages:   n.languageLinks(v),
		Paused:      v.paused,
		TogglePause: toggled.query(),
	}
	shown.Tone, shown.Heading = n.board.summary(d.words)
	shown.Sections = slices.DeleteFunc([]section{
		{d.words.InForce, d.inForce()},
		{d.words.Ended, d.others(n.board.ended)},
		{d.words.Advisories, d.others(n.board.advisories)},
	}, func(s section) bool { return len(s.Cards) == 0 })
	return shown
}

func (b board) summary(w *words) (tone, heading string) {
	switch {
	case len(b.inForce) == 0:
		return "quiet", w.Quiet
	case b.inForce[0].Drill:
		return "practice", w.Drilling
	case b.inForce[0].Advisory():
		return "live", w.Reported
	default:
		return "live", w.Emergency
	}
}

func (n *snapshot) languageLinks(v variant) []languageLink {
	var links []languageLink
	for _, code := range n.languages {
		other, tag := v, language.Make(code)
		other.language = code
		name := cases.Title(tag).String(display.Self.Name(tag))
		if name == "" {
			name = code
		}
		links = append(links, languageLink{Code: code, Name: name, URL: other.query(), Current: code == v.language})
	}
	return links
}
