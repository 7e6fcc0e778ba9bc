package app

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/people/enrollment"
)

const (
	contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"manifest-src 'self'; worker-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
	// background is dark from the first frame, since whoever opens the app may be hiding.
	background = "#000000"
	worker     = "worker.js"
)

var (
	//go:embed static
	staticFiles embed.FS
	//go:embed *.html
	pageFiles embed.FS
	pages     = sync.OnceValue(func() *template.Template { return template.Must(template.ParseFS(pageFiles, "*.html")) })

	codePattern = regexp.MustCompile(`^[A-Z2-7]{1,20}$`)
)

// A shell is what index.html is given. It holds nothing personal, so the service worker can keep it.
type shell struct {
	Site string
	// Provider names single sign-on, if there is any.
	Provider, SignInPath string
	SelfService          bool
	Code                 string
}

func (a *App) shell(code string) shell {
	s := shell{Site: a.Settings.Name, SelfService: a.Settings.SelfService.Pages, SignInPath: signInPath, Code: code}
	if a.Provider != nil {
		s.Provider = a.Provider.Name()
	}
	return s
}

// codeOf returns the enrollment code in a request's address, if it looks like one.
func codeOf(r *http.Request) string {
	return codePattern.FindString(r.URL.Query().Get("code"))
}

func (a *App) handleFiles(mux *http.ServeMux) {
	mux.HandleFunc("GET "+root+"{$}", func(w http.ResponseWriter, r *http.Request) {
		a.servePage(w, r, "index.html", func(page *template.Template, out *bytes.Buffer) error {
			return page.Execute(out, a.shell(codeOf(r)))
		})
	})
	mux.HandleFunc("GET "+root+"manifest.webmanifest", a.serveManifest)
	for _, size := range iconSizes {
		content := sync.OnceValue(func() []byte { return drawIcon(size) })
		mux.HandleFunc("GET "+root+iconName(size), func(w http.ResponseWriter, r *http.Request) {
			serveFile(w, r, "image/png", content())
		})
	}

	// A browser fetches the other files again only when the service worker changes, so it holds a digest of them all.
	entries, _ := fs.ReadDir(staticFiles, "static") // these are embedded
	index, _ := pageFiles.ReadFile("index.html")
	digest := sha256.New()
	fmt.Fprintf(digest, "%s%+v", index, a.shell(""))
	cached := []string{"./", iconName(iconSizes[0])}
	for _, entry := range entries {
		name := entry.Name()
		content, _ := staticFiles.ReadFile("static/" + name)
		digest.Write(content)
		if name != worker {
			cached = append(cached, name)
			handleFile(mux, name, content)
		}
	}
	script, _ := staticFiles.ReadFile("static/" + worker)
	names, _ := json.Marshal(cached)
	handleFile(mux, worker, fmt.Appendf(nil, "const CACHE = \"app-%x\";\nconst FILES = %s;\n%s", digest.Sum(nil)[:8], names, script))
}

func handleFile(mux *http.ServeMux, name string, content []byte) {
	contentType := "text/javascript; charset=utf-8"
	if strings.HasSuffix(name, ".css") {
		contentType = "text/css; charset=utf-8"
	}
	mux.HandleFunc("GET "+root+name, func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, contentType, content) })
}

func serveFile(w http.ResponseWriter, r *http.Request, contentType string, content []byte) {
	sum, header := sha256.Sum256(content), w.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Security-Policy", contentSecurityPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-cache")
	header.Set("ETag", `"`+hex.EncodeToString(sum[:8])+`"`)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}

func (a *App) servePage(
	w http.ResponseWriter, r *http.Request, name string, write func(*template.Template, *bytes.Buffer) error,
) {
	var page bytes.Buffer
	if err := write(pages().Lookup(name), &page); err != nil {
		a.Log.Error("one of the app's pages failed", "page", name, "error", err)
		http.Error(w, "This page cannot be shown. In an emergency, call 911.", http.StatusInternalServerError)
		return
	}
	serveFile(w, r, "text/html; charset=utf-8", page.Bytes())
}

type manifest struct {
	ID         string         `json:"id"`
	Name       string         `json:"name"`
	ShortName  string         `json:"short_name"`
	StartURL   string         `json:"start_url"`
	Scope      string         `json:"scope"`
	Display    string         `json:"display"`
	Background string         `json:"background_color"`
	Theme      string         `json:"theme_color"`
	Icons      []manifestIcon `json:"icons"`
}

type manifestIcon struct {
	Source  string `json:"src"`
	Sizes   string `json:"sizes"`
	Type    string `json:"type"`
	Purpose string `json:"purpose"`
}

// serveManifest puts any enrollment code in the start address, which is all that an iPhone carries to its Home Screen.
func (a *App) serveManifest(w http.ResponseWriter, r *http.Request) {
	m := manifest{
		ID: root, Name: a.Settings.Name, ShortName: "Alerts", StartURL: root, Scope: root, Display: "standalone",
		Background: background, Theme: background,
	}
	if code := codeOf(r); code != "" {
		m.StartURL = enrollment.Code(code).Page("")
	}
	for _, size := range iconSizes {
		m.Icons = append(m.Icons, manifestIcon{iconName(size), fmt.Sprintf("%[1]dx%[1]d", size), "image/png", "any maskable"})
	}
	content, _ := json.Marshal(m) // it holds only strings
	serveFile(w, r, "application/manifest+json", content)
}
