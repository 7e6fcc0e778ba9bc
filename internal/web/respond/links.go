// Package respond serves the page behind each recipient's own link. Opening it
// changes nothing, since mail scanners open links; only pressing a button does.
package respond

import (
	_ "embed"
	"log/slog"
	"net/http"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/htmlpage"
)

// Prefix begins the path of every link.
const Prefix = "/r/"

// maxForm holds a note of 1,000 characters in any script.
const maxForm = 16 << 10

var (
	//go:embed page.html
	pageHTML string
	layout   = htmlpage.NewLayout[page](pageHTML)
)

// Pages serves the links.
type Pages struct {
	DB       *db.DB
	Seal     auth.LinkSigner
	Inbox    *replyrouter.Inbox
	Site     string
	Location *time.Location
	Log      *slog.Logger
}

// A page is what the template shows.
type page struct {
	Words    words
	Status   int
	Tone     string
	Notice   string
	Messages []message // newest first
	Fields   []field
	Buttons  []button
}

type message struct{ Text, At string }

type field struct {
	Name, Label string
	Numeric     bool
}

type button struct{ Value, Label, Tone string }

// A visit is one request for a genuine link.
type visit struct {
	*http.Request
	delivery outbox.Delivery
	words    words
}

func (p *Pages) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxForm)
	shown, err := p.pageFor(r)
	if err != nil {
		// The path is the recipient's secret, so it stays out of the log.
		p.Log.Error("a recipient's page failed", "error", err)
		shown = page{Status: http.StatusInternalServerError, Words: english, Notice: english.Failed}
	}
	frame := htmlpage.Frame{Status: shown.Status, Site: p.Site, Language: shown.Words.Language, Tone: shown.Tone, Notice: shown.Notice}
	if err := layout.Write(w, frame, shown); err != nil {
		p.Log.Error("a recipient's page failed", "error", err)
	}
}

func (p *Pages) pageFor(r *http.Request) (page, error) {
	unknown := page{Status: http.StatusNotFound, Words: english, Notice: english.Unknown}
	id, genuine := p.Seal.Open(r.PathValue("token"))
	if !genuine {
		return unknown, nil
	}
	delivery, found, err := outbox.Get(p.DB, outbox.DeliveryID(id))
	if err != nil || !found {
		return unknown, err
	}
	v := visit{Request: r, delivery: delivery, words: wordsFor(delivery.Language)}
	if read := r.ParseForm() == nil; !read {
		return page{Status: http.StatusRequestEntityTooLarge, Words: v.words, Notice: v.words.TooLong}, nil
	}
	source, forCallout, err := eoc.SourceOf(p.DB, delivery.ID.Message())
	if err != nil {
		return page{}, err
	}
	if forCallout {
		return p.calloutPage(v, source)
	}
	alert, found, err := alerts.Of(p.DB, delivery.ID.Message())
	if err != nil || !found {
		return unknown, err
	}
	return p.alertPage(v, alert)
}
