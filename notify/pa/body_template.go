package pa

import (
	"bytes"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/url"
	"strings"
	"text/template"
	"time"

	"github.com/tocsin/tocsin/notify"
)

const (
	jsonType    = "application/json"
	formType    = "application/x-www-form-urlencoded"
	maxTemplate = 64 << 10
)

// templateData is what a body's template can use. The strings are escaped before it sees them.
type templateData struct {
	ID, Speaker, Zone string
	// Text is the message once, and Announcement twice.
	Text, Announcement string
	Language           string
	Priority           int
	Drill              bool
	Timestamp          string
}

// A bodySyntax is the default template, escaping and validation for one family of content types.
type bodySyntax struct {
	defaultTemplate string // the template used when a speaker has none
	escape          func(string) string
	check           func(body []byte) error
}

var (
	jsonSyntax = bodySyntax{
		defaultTemplate: `{"id":"{{.ID}}","speaker":"{{.Speaker}}","zone":"{{.Zone}}","text":"{{.Text}}",` +
			`"announcement":"{{.Announcement}}","language":"{{.Language}}","priority":{{.Priority}},` +
			`"drill":{{.Drill}},"timestamp":"{{.Timestamp}}"}`,
		escape: escapeJSON,
		check:  checkJSON,
	}
	formSyntax = bodySyntax{
		defaultTemplate: `id={{.ID}}&speaker={{.Speaker}}&zone={{.Zone}}&text={{.Text}}&announcement={{.Announcement}}` +
			`&language={{.Language}}&priority={{.Priority}}&drill={{.Drill}}&timestamp={{.Timestamp}}`,
		escape: url.QueryEscape,
		check:  checkForm,
	}
	xmlSyntax = bodySyntax{
		defaultTemplate: `<page><id>{{.ID}}</id><speaker>{{.Speaker}}</speaker><zone>{{.Zone}}</zone><text>{{.Text}}</text>` +
			`<announcement>{{.Announcement}}</announcement><language>{{.Language}}</language>` +
			`<priority>{{.Priority}}</priority><drill>{{.Drill}}</drill><timestamp>{{.Timestamp}}</timestamp></page>`,
		escape: escapeXML,
		check:  checkXML,
	}
	plainSyntax = bodySyntax{
		defaultTemplate: `{{.Announcement}}`,
		escape:          func(text string) string { return text },
		check:           func([]byte) error { return nil },
	}
)

func syntaxOf(contentType string) (bodySyntax, error) {
	media, _, err := mime.ParseMediaType(contentType)
	switch {
	case err != nil:
	case media == jsonType || strings.HasSuffix(media, "+json"):
		return jsonSyntax, nil
	case media == "application/xml" || media == "text/xml" || strings.HasSuffix(media, "+xml"):
		return xmlSyntax, nil
	case media == formType:
		return formSyntax, nil
	case media == "text/plain":
		return plainSyntax, nil
	}
	return bodySyntax{}, fmt.Errorf("text cannot be escaped for the content_type %q: "+
		"use %s, application/xml, %s or text/plain", contentType, jsonType, formType)
}

// A bodyTemplate renders the request bodies for one speaker.
type bodyTemplate struct {
	speaker, zone string
	syntax        bodySyntax
	template      *template.Template
	// carriesText is false if a controller would not be told the words.
	carriesText bool
}

// newBodyTemplate tries the template out, so that a mistake shows at startup and not in an emergency.
func newBodyTemplate(s Speaker, contentType string) (*bodyTemplate, error) {
	syntax, err := syntaxOf(contentType)
	if err != nil {
		return nil, err
	}
	if len(s.Body) > maxTemplate {
		return nil, fmt.Errorf("its body is over %d KiB: shorten it", maxTemplate>>10)
	}
	parsed, err := template.New("body").Parse(cmp.Or(s.Body, syntax.defaultTemplate))
	if err != nil {
		return nil, fmt.Errorf("its body is not a template (%w): write each field like {{.Text}}", err)
	}

	b := &bodyTemplate{speaker: s.Name, zone: s.Zone, syntax: syntax, template: parsed, carriesText: true}
	const word = "Rehearsal"
	for _, drill := range []bool{false, true} {
		sample := notify.Message{ID: "1-1", Priority: notify.Urgent}
		sample.Content = notify.Content{Language: defaultLanguage, Text: word + `! "A" & <B>`, Drill: drill}
		written, err := b.render(sample, time.Time{})
		if err != nil {
			return nil, err
		}
		b.carriesText = b.carriesText && bytes.Contains(written, []byte(word))
	}
	return b, nil
}

func (b *bodyTemplate) render(m notify.Message, now time.Time) ([]byte, error) {
	escape := b.syntax.escape
	var written bytes.Buffer
	err := b.template.Execute(&written, templateData{
		ID:           escape(m.ID),
		Speaker:      escape(b.speaker),
		Zone:         escape(b.zone),
		Text:         escape(m.Text),
		Announcement: escape(m.Text + " " + m.Text),
		Language:     escape(cmp.Or(m.Language, defaultLanguage)),
		Priority:     int(m.Priority),
		Drill:        m.Drill,
		Timestamp:    escape(now.UTC().Format(time.RFC3339)),
	})
	if err != nil {
		return nil, fmt.Errorf("its body cannot be filled in (%w): the fields are .ID, .Speaker, .Zone, .Text, "+
			".Announcement, .Language, .Priority, .Drill and .Timestamp", err)
	}
	return written.Bytes(), b.syntax.check(written.Bytes())
}

// escapeJSON leaves the quotation marks to the template.
func escapeJSON(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return string(quoted[1 : len(quoted)-1])
}

func escapeXML(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder never fails
	return escaped.String()
}

// The checks do not quote the body, which may hold a key.

func checkJSON(body []byte) error {
	if !json.Valid(body) {
		return errors.New(`its body is not valid JSON: check it, and put text fields in quotes, like "{{.Text}}"`)
	}
	return nil
}

func checkForm(body []byte) error {
	if _, err := url.ParseQuery(string(body)); err != nil || bytes.ContainsAny(body, " \t\r\n#") {
		return errors.New("its body is not a valid form: write it on one line with no spaces, like a=1&text={{.Text}}")
	}
	return nil
}

func checkXML(body []byte) error {
	decoder := xml.NewDecoder(bytes.NewReader(body))
	for {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			line, _ := decoder.InputPos()
			return fmt.Errorf("its body is not well-formed XML in UTF-8: check line %d", line)
		}
	}
}
