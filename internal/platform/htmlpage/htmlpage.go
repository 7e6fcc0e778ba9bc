// Package htmlpage provides the layout, style and security policy of the small pages that the public sees.
package htmlpage

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"net/http"
)

var (
	//go:embed frame.html
	frameHTML string
	//go:embed page.css
	pageCSS string

	cssHash               = sha256.Sum256([]byte(pageCSS))
	contentSecurityPolicy = "default-src 'none'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'; " +
		"style-src 'sha256-" + base64.StdEncoding.EncodeToString(cssHash[:]) + "'"
)

// A Layout renders a public page in the shared frame, with a security policy that allows no scripts or external resources.
type Layout[Content any] struct {
	template *template.Template
}

// A Frame holds the fields common to every public page.
type Frame struct {
	Status         int
	Site, Language string
	// Tone selects the page's color. The text always says the same in words.
	Tone string
	// Notice is the outcome of a button press, or why there is nothing to show.
	Notice string
}

// NewLayout puts a template for Content in the frame. It panics if the template is broken.
func NewLayout[Content any](content string) Layout[Content] {
	frame := template.Must(template.New("frame").Parse(frameHTML))
	template.Must(frame.New("content").Parse(content))
	return Layout[Content]{frame}
}

// Write sends a page, or as much of it as could be made.
func (l Layout[Content]) Write(w http.ResponseWriter, frame Frame, content Content) error {
	var body bytes.Buffer
	err := l.template.Execute(&body, struct {
		Frame
		Style   template.CSS
		Content Content
	}{frame, template.CSS(pageCSS), content})
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", contentSecurityPolicy)
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(frame.Status)
	_, _ = body.WriteTo(w) // an error means that the client has disconnected
	return err
}
