package screens

import (
	"bytes"
	"crypto/sha256"
	_ "embed" // for the page, its style and its script
	"encoding/base64"
	"html/template"
	"net/http"

	"github.com/tocsin/tocsin/internal/alerting/publish"
)

// The public routes.
const (
	PagePath    = "/screen"
	eventsPath  = "/screen/events"
	checkInPath = "/screen/check-in"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageStyle string
	//go:embed page.js
	pageScript string

	pageTemplate = template.Must(template.New("screen").Parse(pageHTML))
	// Any site may frame the page, since signage products do and it has nothing to click.
	pagePolicy = "default-src 'none'; style-src " + hashSource(pageStyle) + "; script-src " + hashSource(pageScript) +
		"; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'"
)

func hashSource(content string) string {
	sum := sha256.Sum256([]byte(content))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// Routes adds the public routes.
func (s *Service) Routes(mux *http.ServeMux) {
	mux.HandleFunc("GET "+PagePath, s.servePage)
	mux.HandleFunc("GET "+eventsPath, s.serveEvents)
	mux.HandleFunc("POST "+checkInPath, s.serveCheckIn)
}

// IsRoute reports whether a path is one of the public routes.
func IsRoute(path string) bool {
	return path == PagePath || path == eventsPath || path == checkInPath
}

type pageView struct {
	*publish.Screen
	Style  template.CSS
	Script template.JS
}

func (s *Service) servePage(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", pagePolicy)
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("X-Content-Type-Options", "nosniff")
	screen, found := s.current(w, r)
	if !found {
		return
	}
	var page bytes.Buffer
	if err := pageTemplate.Execute(&page, pageView{screen, template.CSS(pageStyle), template.JS(pageScript)}); err != nil {
		s.Log.Error("cannot write the screen page", "error", err)
		unavailable(w)
		return
	}
	header.Set("Content-Type", "text/html; charset=utf-8")
	_, _ = w.Write(page.Bytes()) // fails only if the client has disconnected
}

// current returns what the request's zone shows, or else answers with an error.
func (s *Service) current(w http.ResponseWriter, r *http.Request) (*publish.Screen, bool) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Access-Control-Allow-Origin", "*")
	zone, known := s.zoneOf(w, r)
	if !known {
		return nil, false
	}
	if all, err := s.Publisher.Screens(); err == nil {
		if screen, found := all.In(zone); found {
			return screen, true
		}
	}
	unavailable(w)
	return nil, false
}

// zoneOf refuses a missing or unknown zone, since a calm clock would hide the mistake until an emergency.
func (s *Service) zoneOf(w http.ResponseWriter, r *http.Request) (id string, known bool) {
	zone, err := s.Zones.Find(r.URL.Query().Get("zone"))
	if err != nil {
		w.Header().Set("Refresh", "30") // the zone may be added yet
		http.Error(w, "This screen CANNOT show alerts, because its address names no known zone. "+
			"Use /screen?zone=ID, with the id of the zone where the screen is.", http.StatusNotFound)
	}
	return zone.ID, err == nil
}

// screenOf returns the registered screen whose key is in the request, or 0. A wrong key never keeps alerts from a screen.
func (s *Service) screenOf(r *http.Request) ID {
	if id, valid := s.Signer.Verify(r.URL.Query().Get("key")); valid {
		return ID(id)
	}
	return 0
}

func unavailable(w http.ResponseWriter) {
	w.Header().Set("Refresh", "5")
	http.Error(w, "Alerts cannot be shown just now. This is NOT an All Clear. In an emergency, call 911.",
		http.StatusServiceUnavailable)
}
