package console

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

var (
	//go:embed pages parts
	templateFiles embed.FS
	//go:embed static
	staticFiles embed.FS
)

// views holds each file in pages, by name, joined to everything in parts. Each is parsed on first use, since
// together they take megabytes that the garbage collector would scan throughout a send.
type views map[string]func() *template.Template

func loadViews(templateFuncs template.FuncMap) views {
	parts := template.Must(template.New("").Option("missingkey=error").Funcs(templateFuncs).ParseFS(templateFiles, "parts/*.html"))
	names, _ := fs.Glob(templateFiles, "pages/*.html") // the pattern is sound
	all := make(views)
	for _, name := range names {
		all[strings.TrimSuffix(path.Base(name), ".html")] = sync.OnceValue(func() *template.Template {
			return template.Must(template.Must(parts.Clone()).ParseFS(templateFiles, name))
		})
	}
	return all
}

// pageData is what every template is given: the request, the layout's data, and the page's own Data.
type pageData[Data any] struct {
	*pageRequest
	Site      string
	Nav       []navItem
	Banners   []banner
	Notice    string
	IsWarning bool
	Data      Data
}

// InSection reports whether the page is under a navigation entry.
func (r *pageRequest) InSection(s navItem) bool {
	return r.URL.Path == s.Path || s.Path != "/" && strings.HasPrefix(r.URL.Path, s.Path+"/")
}

// render writes a page. It buffers the output, so an error never leaves a partial page.
func render[Data any](r *pageRequest, name string, data Data) (err error) {
	page := pageData[Data]{pageRequest: r, Site: r.console.Config.Name, Data: data}
	if r.Session.Login != "" {
		page.Nav = slices.DeleteFunc(slices.Clone(r.console.nav), func(s navItem) bool { return !r.May(s.permission) })
		slices.SortFunc(page.Nav, func(a, b navItem) int { return a.order - b.order })
		page.Banners = r.collectBanners()
	}
	page.Notice, page.IsWarning = r.takeNotice()
	var body bytes.Buffer
	if err := r.console.views[name]().ExecuteTemplate(&body, "layout", page); err != nil {
		return err
	}
	r.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if r.etag != "" {
		r.w.Header().Set("ETag", r.etag)
	}
	if r.userErr != nil {
		r.w.WriteHeader(cmp.Or(r.userErr.Reason.Status(), http.StatusInternalServerError))
	}
	_, _ = body.WriteTo(r.w) // fails only if the client has disconnected
	return nil
}

const howToCheck = "Go to the home page, which shows what is in force and what was sent, before you do it again. " +
	"If that page does not load, use your fallback."

// fail shows an error as a page of its own.
func (r *pageRequest) fail(err error) {
	if usererr.ReasonOf(err) == 0 {
		r.console.Log.Error("a console page failed", "page", r.Pattern, "error", err)
	}
	r.etag, r.userErr = "", db.Explain(r.Context(), err, howToCheck)
	if render(r, "failure", struct{}{}) != nil {
		http.Error(r.w, r.userErr.Message, r.userErr.Reason.Status())
	}
}

// serveStatic lets a file be cached forever, since its URL changes when any static file does.
func serveStatic() http.Handler {
	files := http.FileServerFS(staticFiles)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Get("v") == staticVersion {
			w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
		}
		files.ServeHTTP(w, r)
	})
}

var staticVersion = func() string {
	hash := sha256.New()
	names, _ := fs.Glob(staticFiles, "static/*") // the pattern is sound
	for _, name := range names {
		content, _ := staticFiles.ReadFile(name) // it is embedded
		hash.Write(content)
	}
	return hex.EncodeToString(hash.Sum(nil)[:6])
}()
