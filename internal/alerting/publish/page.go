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
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string

	// minifyPattern matches indentation and CSS comments, which are stripped from the page.
	minifyPattern = regexp.MustCompile(`(?s)\n\s*|/\*.*?\*/`)
	pageTemplate  = template.Must(template.New("page").Parse(minifyPattern.ReplaceAllString(pageHTML, "")))
	pageStyle     = minifyPattern.ReplaceAllString(pageCSS, "")
	styleHash     = sha256.Sum256([]byte(pageStyle))

	// The one image is an empty icon, which saves a request.
	pagePolicy = "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) + "'; " +
		"img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

const (
	// maxPage is in bytes, before compression.
	maxPage   = 20_000
	unlimited = math.MaxInt
)

// A truncation limits how much of the board a page shows.
type truncation struct {
	// updates limits the updates per alert, others the ended alerts and the advisories, and places the names in a list.
	updates, others, places int
	// merged shows one card for all places under the same instruction, without the senders' details.
	merged bool
	// actionOnly merges by action alone and omits the directive.
	actionOnly bool
}

// truncations are tried in order until the page fits. Alerts in force are shortened last and are never omitted.
var truncations = []truncation{
	{updates: unlimited, others: unlimited, places: unlimited},
	{updates: 8, others: 8, places: unlimited},
	{updates: 3, others: 4, places: unlimited},
	{updates: 1, others: 2, places: unlimited},
	{updates: 1, others: 1, places: unlimited},
	{updates: 1, places: unlimited},
	{places: unlimited},
	{others: 1, places: unlimited, merged: true},
	{places: unlimited, merged: true},
	{places: unlimited, merged: true, actionOnly: true},
	{places: 100, merged: true, actionOnly: true},
	{places: 20, merged: true, actionOnly: true},
	{places: 3, merged: true, actionOnly: true},
	{places: 1, merged: true, actionOnly: true},
}

// A view is what the template shows.
type view struct {
	Labels  *labels
	Site    string
	Style   template.CSS
	Class   string
	Heading string
	AsOf    string
	// Dark turns the page dark, because a bright screen can reveal someone who is hiding.
	Dark      bool
	Languages []languageLink
	Paused    bool
	// TogglePause is always set. ShowAll is set only if the page is truncated.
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
	for i, c := range truncations {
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

func (n *snapshot) view(v variant, c truncation) view {
	cb := cardBuilder{localizer: n.site.localizer(n.library, v.language), board: n.board, now: n.minute, limits: c}
	toggled := v
	toggled.paused = !v.paused
	shown := view{
		Labels:      cb.labels,
		Site:        n.site.Name,
		Style:       template.CSS(pageStyle),
		AsOf:        cb.formatDate(n.minute) + " " + n.minute.In(n.site.Location).Format("MST"),
		Dark:        slices.ContainsFunc(n.board.all(), func(s shownAlert) bool { return s.Chain.Silent() && !s.Drill }),
		Languages:   n.languageLinks(v),
		Paused:      v.paused,
		TogglePause: toggled.query(),
	}
	shown.Class, shown.Heading = n.board.summary(cb.labels)
	shown.Sections = slices.DeleteFunc([]section{
		{cb.labels.InForce, cb.inForce()},
		{cb.labels.Ended, cb.others(n.board.endings())},
		{cb.labels.Advisories, cb.others(n.board.advisories)},
	}, func(s section) bool { return len(s.Cards) == 0 })
	return shown
}

func (b statusBoard) summary(w *labels) (class, heading string) {
	switch {
	case len(b.inForce) == 0:
		return "quiet", w.NoAlert
	case b.inForce[0].Drill:
		return "practice", w.DrillInProgress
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
