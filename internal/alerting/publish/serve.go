package publish

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/language"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// StatusPath is where the status page is.
const StatusPath = "/status"

const (
	atomPath   = "/feeds/cap.atom"
	rssPath    = "/feeds/cap.rss"
	bannerPath = "/feeds/banner.json"
	signPath   = "/feeds/cap.xml"
	capPrefix  = "/feeds/cap/"

	capType  = "application/cap+xml"
	atomType = "application/atom+xml"
	rssType  = "application/rss+xml"
	utf8     = "; charset=utf-8"

	// cacheShort is long enough for a proxy to absorb a surge, and short enough that readers do not notice.
	cacheShort     = "public, max-age=5"
	cacheImmutable = "public, max-age=86400, immutable"

	refreshSeconds    = "30"
	maxAcceptLanguage = 200
)

// Routes adds the public routes.
func (s *Service) Routes(mux *http.ServeMux) {
	mux.HandleFunc("GET "+StatusPath, s.servePage)
	mux.HandleFunc("GET "+atomPath, s.feed(atomType+utf8, (*snapshot).atom))
	mux.HandleFunc("GET "+rssPath, s.feed(rssType+utf8, (*snapshot).rss))
	mux.HandleFunc("GET "+bannerPath, s.feed("application/json", (*snapshot).banner))
	mux.HandleFunc("GET "+signPath, s.serveSign)
	mux.HandleFunc("GET "+capPrefix+"{file}", s.serveBulletin)
}

func (s *Service) servePage(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", pagePolicy)
	w.Header().Set("Referrer-Policy", "no-referrer")
	if !paused(r) {
		w.Header().Set("Refresh", refreshSeconds) // also on errors, so that the page recovers by itself
	}
	s.serve(w, r, variant{}, "text/html"+utf8, (*snapshot).page)
}

func paused(r *http.Request) bool { return r.URL.Query().Get("refresh") == "off" }

func (s *Service) feed(contentType string, write renderer) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		setFeedHeaders(w)
		s.serve(w, r, variant{}, contentType, write)
	}
}

// setFeedHeaders lets any website read a feed, and stops a browser from running scripts in it.
func setFeedHeaders(w http.ResponseWriter) {
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("Content-Security-Policy", "default-src 'none'")
}

func (s *Service) serve(w http.ResponseWriter, r *http.Request, v variant, contentType string, write renderer) {
	current, err := s.snapshot()
	if err != nil {
		unavailable(w)
		return
	}
	v.path, v.language, v.all, v.paused = r.URL.Path, current.languageFor(r), r.URL.Query().Has("all"), paused(r)
	body, err := current.render(v, write)
	if err != nil {
		s.Log.Error("cannot write the status page or a feed", "path", v.path, "error", err)
		unavailable(w)
		return
	}
	w.Header().Set("Vary", "Accept-Encoding, Accept-Language")
	body.send(w, r, contentType, cacheShort)
}

func (s *Service) serveBulletin(w http.ResponseWriter, r *http.Request) {
	setFeedHeaders(w)
	body, found, err := s.bulletinAt(r.URL.Path)
	switch {
	case err != nil:
		unavailable(w)
	case !found:
		http.Error(w, "There is no such CAP message. Take its address from "+atomPath+".", http.StatusNotFound)
	default:
		w.Header().Set("Vary", "Accept-Encoding")
		body.send(w, r, capType+utf8, cacheImmutable)
	}
}

// bulletinAt queries the database only if the path could be a bulletin that is too old for the feeds.
func (s *Service) bulletinAt(path string) (cachedBody, bool, error) {
	current, err := s.snapshot()
	if err != nil {
		return cachedBody{}, false, err
	}
	b, found := current.byPath[path]
	identifier, named := strings.CutSuffix(strings.TrimPrefix(path, capPrefix), ".xml")
	if !found && named && len(current.history) == historyLength {
		b, found, err = db.Find[bulletin](s.DB, selectBulletins+`WHERE identifier = ?`, identifier)
	}
	if err != nil || !found {
		return cachedBody{}, false, err
	}
	body, err := current.render(variant{path: path}, func(*snapshot, variant) ([]byte, error) { return []byte(b.Document), nil })
	return body, true, err
}

// unavailable responds with an error, because an empty page or feed would look like an All Clear.
func unavailable(w http.ResponseWriter) {
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, "The status cannot be shown just now. This is NOT an All Clear. "+english.Call911, http.StatusServiceUnavailable)
}

func (n *snapshot) languageFor(r *http.Request) string {
	asked := r.URL.Query().Get("lang")
	if slices.Contains(n.languages, asked) {
		return asked
	}
	accepted := r.Header.Get("Accept-Language")
	limit := func(text string) string { return text[:min(len(text), maxAcceptLanguage)] }
	_, i := language.MatchStrings(n.matcher, limit(asked), limit(accepted))
	return n.languages[i]
}

func (b cachedBody) send(w http.ResponseWriter, r *http.Request, contentType, caching string) {
	header := w.Header()
	header.Set("Cache-Control", caching)
	header.Set("ETag", b.etag)
	header.Set("X-Content-Type-Options", "nosniff")
	if strings.Contains(r.Header.Get("If-None-Match"), strings.TrimPrefix(b.etag, "W/")) {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	body := b.plain
	if acceptsGzip(r.Header.Get("Accept-Encoding")) {
		header.Set("Content-Encoding", "gzip")
		body = b.gzipped
	}
	header.Set("Content-Type", contentType)
	header.Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // the client has disconnected
}

func acceptsGzip(accepted string) bool {
	for choice := range strings.SplitSeq(accepted, ",") {
		coding, weight, weighted := strings.Cut(choice, ";")
		if strings.TrimSpace(coding) == "gzip" {
			return !weighted || strings.ContainsAny(weight, "123456789") // q=0 refuses it
		}
	}
	return false
}
