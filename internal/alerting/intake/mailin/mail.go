package mailin

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/emersion/go-message"
	_ "github.com/emersion/go-message/charset" // every charset, not only UTF-8
	"golang.org/x/net/html"

	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
)

const (
	maxMailSize = 10 << 20
	maxParts    = 100
)

// readMail returns a "Subject:" line and then the text: the plain parts or, if there are none, the HTML without its tags.
func readMail(r io.Reader) triggers.Message {
	raw, _ := io.ReadAll(r) // the caller tracks read errors, and a partial message is still useful
	entity, err := message.Read(bytes.NewReader(raw))
	if entity == nil || err != nil && !message.IsUnknownCharset(err) && !message.IsUnknownEncoding(err) {
		return truncatedMessage(triggers.Decode(raw, "")) // some panels send bare text, with no header
	}
	var found textParts
	err = entity.Walk(found.add)
	subject, _ := entity.Header.Text("Subject") // undecoded, if its charset is unknown
	text := cmp.Or(strings.TrimSpace(found.plain.String()), strings.TrimSpace(found.html.String()))
	if subject == "" && text == "" && err == nil && found.count == 1 {
		return truncatedMessage(triggers.Decode(raw, "")) // bare text such as "ALARM: Zone 3" reads as a header
	}
	m := truncatedMessage("Subject: " + triggers.Decode([]byte(subject), "") + "\n" + text)
	if err != nil && text == "" {
		m = truncatedMessage(triggers.Decode(raw, ""))
		m.ReadProblem = "The message's MIME parts cannot be read."
	}
	m.Test = max(m.Test, triggers.FlagInText(subject), triggers.FlagInText(found.html.String()))
	m.Test = max(m.Test, min(found.attachedFlag, triggers.FlagDoubtful)) // an attached log may record an earlier test
	for header := entity.Header.Fields(); header.Next(); {
		m.Test = max(m.Test, triggers.FlagInField(header.Key(), header.Value()))
	}
	return m
}

func truncatedMessage(text string) triggers.Message {
	if len(text) <= triggers.MaxText {
		return triggers.Message{Text: text, Test: triggers.FlagInText(text)}
	}
	return triggers.Message{
		Text:        strings.ToValidUTF8(text[:triggers.MaxText], ""),
		Test:        triggers.FlagInText(text),
		ReadProblem: fmt.Sprintf("The message's text is over the limit of %d KiB.", triggers.MaxText>>10),
	}
}

type textParts struct {
	plain, html  strings.Builder
	count        int
	attachedFlag triggers.TestFlag
}

func (p *textParts) add(_ []int, part *message.Entity, _ error) error {
	if p.count++; p.count > maxParts {
		return errors.New("too many parts")
	}
	kind, _, err := part.Header.ContentType()
	if err != nil {
		kind = "text/plain"
	}
	disposition, _, _ := part.Header.ContentDisposition()
	if kind != "text/plain" && kind != "text/html" || disposition == "attachment" {
		if strings.HasPrefix(kind, "text/") || strings.HasSuffix(kind, "json") || strings.HasSuffix(kind, "xml") {
			content, _ := io.ReadAll(io.LimitReader(part.Body, triggers.MaxText)) // a damaged attachment must not cost the alert
			p.attachedFlag = max(p.attachedFlag, triggers.FlagInText(triggers.Decode(content, "")))
		}
		return nil
	}
	content, err := io.ReadAll(part.Body)
	if err != nil {
		return err
	}
	if text := triggers.Decode(content, ""); kind == "text/html" {
		p.html.WriteString(withoutTags(text) + "\n")
	} else {
		p.plain.WriteString(text + "\n")
	}
	return nil
}

var (
	lineBreakTags = strings.Fields("br p div tr li table h1 h2 h3 h4 h5 h6 hr pre")
	hiddenTags    = strings.Fields("style script title")
)

// withoutTags keeps a table's row on one line, so that a label stays beside its value.
func withoutTags(page string) string {
	var text strings.Builder
	var inside string
	preformatted := false
	for tokens := html.NewTokenizer(strings.NewReader(page)); tokens.Next() != html.ErrorToken; {
		token := tokens.Token()
		if token.Type == html.TextToken {
			if !preformatted {
				token.Data = strings.ReplaceAll(token.Data, "\n", " ")
			}
			if !slices.Contains(hiddenTags, inside) {
				text.WriteString(token.Data)
			}
			continue
		}
		if inside = ""; token.Type == html.StartTagToken {
			inside = token.Data
		}
		if token.Data == "pre" {
			preformatted = token.Type == html.StartTagToken
		}
		if slices.Contains(lineBreakTags, token.Data) {
			text.WriteString("\n")
		} else if token.Data == "td" || token.Data == "th" {
			text.WriteString(" ")
		}
	}
	var lines []string
	for line := range strings.Lines(text.String()) {
		if words := strings.Fields(line); len(words) > 0 {
			lines = append(lines, strings.Join(words, " "))
		}
	}
	return strings.Join(lines, "\n")
}
