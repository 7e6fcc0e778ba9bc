package console

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"errors"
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

// views holds each file in pages, by name, joined to everything in parts. Each is built
// when it is first shown, since together they take megabytes that the collector would scan all through a send.
type views map[string]func() *template.Template

func loadViews(functions template.FuncMap) views {
	parts := template.Must(template.New("").Option("missingkey=error").Funcs(functions).ParseFS(templateFiles, "parts/*.html"))
	names, _ := fs.Glob(templateFiles, "pages/*.html") // the pattern is sound
	all := make(views)
	for _, name := range names {
		all[strings.TrimSuffix(path.Base(name), ".html")] = sync.OnceValue(func() *template.Template {
			return template.Must(template.Must(parts.Clone()).ParseFS(templateFiles, name))
		})
	}
	return all
}

// A frame is what every template is given: the visit, what surrounds the page, and the page's own Data.
type frame[Data any] struct {
	*visit
	Site     string
	Sections []section
	Banners  []banner
	Notice   string
	Warns    bool
	Data     Data
}

// At reports whether the page is in a section.
func (v *visit) At(s section) bool {
	return v.URL.Path == s.Path || s.Path != "/" && strings.HasPrefix(v.URL.Path, s.Path+"/")
}

// show draws a page, whole or not at all.
func show[Data any](v *visit, name string, data Data) (err error) {
	f := frame[Data]{visit: v, Site: v.console.Config.Name, Data: data}
	if v.Session.Login != "" {
		f.Sections = slices.DeleteFunc(slices.Clone(v.console.sections), func(s section) bool { return !v.May(s.permission) })
		slices.SortFunc(f.Sections, func(a, b section) int { return a.order - b.order })
		f.Banners = v.gatherBanners()
	}
	f.Notice, f.Warns = v.takeNotice()
	var body bytes.Buffer
	if err := v.console.views[name]().ExecuteTemplate(&body, "layout", f); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if v.version != "" {
		v.w.Header().Set("ETag", v.version)
	}
	if v.refused != nil {
		v.w.WriteHeader(cmp.Or(v.refused.Reason.Status(), http.StatusInternalServerError))
	}
	_, _ = body.WriteTo(v.w) // the visitor has gone
	return nil
}

// fail shows an error as a page of its own.
func (v *visit) fail(err error) {
	v.version, v.refused = "", &usererr.Error{Reason: usererr.ReasonOf(err), Words: err.Error()}
	if v.refused.Reason == 0 {
		v.console.Log.Error("a console page failed", "page", v.Pattern, "error", err)
		v.refused.Words = "Tocsin failed, and did NOT carry this out. Go back and try again; if it fails twice, use your fallback"
	}
	if errors.Is(err, db.ErrFull) {
		v.refused.Words = "Tocsin did NOT carry this out: " + db.ErrFull.Error() + ". Use your fallback"
	}
	if show(v, "failure", struct{}{}) != nil {
		http.Error(v.w, v.refused.Words, http.StatusInternalServerError)
	}
}

// serveStatic lets a file be cached for good, since its address changes when any of them does.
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
