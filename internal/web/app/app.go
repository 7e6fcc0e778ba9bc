// Package app serves the installable app: its files, and the requests that it makes for the person who enrolled it.
package app

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"strings"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/oidc"
	"github.com/tocsin/tocsin/internal/web/server"
)

const (
	root = enrollment.Path
	// maxBody is enough for a subscription, or a note of 1,000 characters in any writing system.
	maxBody = 16 << 10
)

// Services is what the app works with.
type Services struct {
	DB          *db.DB
	Clock       clock.Clock
	Log         *slog.Logger
	Settings    *config.Config
	Enrollment  *enrollment.Service
	PanicButton *panicbutton.Service
	Router      *replyrouter.Router
	// Provider is nil unless there is single sign-on.
	Provider *oidc.Provider
	// StaffCallback handles the single sign-on callbacks that are not the app's.
	StaffCallback http.Handler
}

// App is the handler for everything under enrollment.Path.
type App struct {
	Services
	snapshots snapshotCache
}

// New returns the app. Watch must be one of the alerts service's watchers.
func New(services Services) *App {
	a := &App{Services: services}
	a.DB.OnSignal(alertMessage, func() { a.snapshots.changes.Add(1) })
	return a
}

// Handle puts the app on a mux.
func (a *App) Handle(mux *http.ServeMux) {
	a.handleFiles(mux)
	mux.HandleFunc("GET "+root+"poster", a.servePoster)
	mux.Handle("GET "+root+"state", serveJSON(a, a.state))
	mux.Handle("GET "+root+"places", serveJSON(a, a.places))
	mux.Handle("POST "+root+"enroll", serveJSON(a, withBody(a.enroll)))
	mux.Handle("POST "+root+"leave", serveJSON(a, a.leave))
	mux.Handle("POST "+root+"subscription", serveJSON(a, withBody(a.subscribe)))
	mux.Handle("POST "+root+"answer", serveJSON(a, withBody(a.answer)))
	mux.Handle("POST "+root+"panic", serveJSON(a, withBody(a.press)))
	if a.Provider != nil {
		mux.HandleFunc("GET "+signInPath, a.beginSignIn)
		mux.HandleFunc("GET "+oidc.CallbackPath, a.finishSignIn)
	}
}

// Classify returns the rate limits for one of the app's requests. It reports false for any other request, and reads no database.
func (a *App) Classify(r *http.Request) (server.Classification, bool) {
	name, ours := strings.CutPrefix(r.URL.Path, root)
	if !ours {
		return server.Classification{}, false
	}
	_, signed := a.Enrollment.Recognize(tokenOf(r))
	// A whole campus may share one address, so each device is counted by itself.
	device, _, _ := strings.Cut(tokenOf(r), ".")
	switch isPost := r.Method == http.MethodPost; {
	case signed && isPost && name == "panic":
		return server.Classification{Class: server.Trigger, Link: device}, true
	case signed && isPost && name == "answer":
		return server.Classification{Class: server.Recipient, Link: device}, true
	case signed && r.Method == http.MethodGet && (name == "state" || name == "places"):
		return server.Classification{Class: server.App, Link: device}, true
	case signed && isPost && name == "subscription":
		return server.Classification{Class: server.Form, Link: device}, true
	case isPost && (name == "enroll" || name == "leave"):
		return server.Classification{Class: server.Form}, true
	default:
		return server.Classification{Class: server.Public}, true
	}
}

// tokenOf returns a request's device token. It is in a header, so no other site can make a request with it.
func tokenOf(r *http.Request) string { return r.Header.Get("X-Device-Token") }

func (a *App) session(r *http.Request) (enrollment.Session, error) {
	return a.Enrollment.Authenticate(a.DB, tokenOf(r))
}

type problem struct {
	Detail string `json:"detail"`
}

func serveJSON[Out any](a *App, handle func(*http.Request) (Out, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		out, err := handle(r)
		// Encoding fails only if the client has disconnected.
		if err == nil {
			_ = json.NewEncoder(w).Encode(out)
			return
		}
		if usererr.ReasonOf(err) == 0 {
			a.Log.Error("a request from the app failed", "route", r.Pattern, "error", err)
		}
		explained := db.Explain(r.Context(), err, "Send it again, which does no harm.")
		w.WriteHeader(explained.Reason.Status())
		_ = json.NewEncoder(w).Encode(problem{explained.Message})
	}
}

func withBody[In, Out any](handle func(*http.Request, In) (Out, error)) func(*http.Request) (Out, error) {
	return func(r *http.Request) (none Out, err error) {
		var in In
		if json.NewDecoder(r.Body).Decode(&in) != nil {
			return none, usererr.Invalid.Errorf("the body is not the expected JSON, or is over %d bytes: reload the app", maxBody)
		}
		return handle(r, in)
	}
}
