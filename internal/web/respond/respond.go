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
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/htmlpage"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Prefix begins the path of every link.
const Prefix = "/r/"

// maxForm is enough for a note of 1,000 characters in any writing system.
const maxForm = 16 << 10

var (
	//go:embed page.html
	pageHTML string
	layout   = htmlpage.NewLayout[page](pageHTML)
)

// Handler serves the links.
type Handler struct {
	DB       *db.DB
	Signer   auth.LinkSigner
	Router   *replyrouter.Router
	Site     string
	Location *time.Location
	Log      *slog.Logger
	// Enrollment is nil unless the app is on.
	Enrollment *enrollment.Service
}

// A page is what the template shows.
type page struct {
	Text   pageText
	Status int
	Class  string
	Notice string
	// Banner is what is in force for the reader, if the newest message does not say it.
	Banner   string
	Messages []message // newest first
	Fields   []field
	Buttons  []button
	// AppPath is set if the app is on, and MayEnroll if this link can enroll a device in it.
	AppPath   string
	MayEnroll bool
	// redirect, if set, is where to go instead.
	redirect string
}

type message struct{ Text, At string }

type field struct {
	Name, Label string
	Numeric     bool
}

type button struct{ Value, Label, Class string }

// A linkRequest is one request for a validly signed link.
type linkRequest struct {
	*http.Request
	delivery outbox.Delivery
	text     pageText
}

func (p *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxForm)
	view, err := p.pageFor(r)
	if err != nil {
		// The path is the recipient's secret, so it stays out of the log.
		p.Log.Error("a recipient's page failed", "error", err)
		reason := db.Explain(r.Context(), err, "").Reason
		view = page{Status: reason.Status(), Text: english, Notice: english.Failed}
		if reason == usererr.OutcomeUnknown {
			view.Notice = english.Unconfirmed
		}
	}
	if view.redirect != "" {
		w.Header().Set("Location", view.redirect)
	}
	frame := htmlpage.Frame{Status: view.Status, Site: p.Site, Language: view.Text.Language, Tone: view.Class, Notice: view.Notice}
	if err := layout.Write(w, frame, view); err != nil {
		p.Log.Error("a recipient's page failed", "error", err)
	}
}

func (p *Handler) pageFor(r *http.Request) (page, error) {
	unknown := page{Status: http.StatusNotFound, Text: english, Notice: english.Unknown}
	id, valid := p.Signer.Verify(r.PathValue("token"))
	if !valid {
		return unknown, nil
	}
	delivery, found, err := outbox.Get(p.DB, outbox.DeliveryID(id))
	if err != nil || !found {
		return unknown, err
	}
	req := linkRequest{Request: r, delivery: delivery, text: textFor(delivery.Language)}
	if parsed := r.ParseForm() == nil; !parsed {
		return page{Status: http.StatusRequestEntityTooLarge, Text: req.text, Notice: req.text.TooLong}, nil
	}
	source, forCallout, err := eoc.SourceOf(p.DB, delivery.ID.Message())
	if err != nil {
		return page{}, err
	}
	if forCallout {
		return p.calloutPage(req, source)
	}
	alert, found, err := alerts.ForMessage(p.DB, delivery.ID.Message())
	if err != nil || !found {
		return unknown, err
	}
	if r.PostForm.Get("do") == "app" {
		return p.enroll(req)
	}
	view, err := p.alertPage(req, alert)
	return p.withApp(req, view), err
}
