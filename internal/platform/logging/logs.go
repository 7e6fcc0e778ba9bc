// Package logging writes the daemon's log. Code that logs leaves out secrets and
// people's addresses; this takes out whatever gets by, such as in a provider's error.
package logging

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"regexp"
	"slices"
	"strings"
)

const (
	hidden = "[hidden]"
	// shortestSecret spares settings such as the username "tocsin", which would garble the words around them.
	shortestSecret = 8
)

// Options shapes a log.
type Options struct {
	JSON  bool
	Level slog.Level
	// Secrets are hidden wherever they appear.
	Secrets []string
}

// New returns a log that hides secrets, phone numbers and email addresses.
func New(out io.Writer, options Options) *slog.Logger {
	settings := &slog.HandlerOptions{Level: options.Level, ReplaceAttr: newCensor(options.Secrets).attribute}
	if options.JSON {
		return slog.New(slog.NewJSONHandler(out, settings))
	}
	return slog.New(slog.NewTextHandler(out, settings))
}

// A shape is something private that can be told by its looks.
type shape struct {
	pattern     *regexp.Regexp
	replacement string
}

var shapes = []shape{
	{regexp.MustCompile(`(://)[^/\s]*@`), "${1}" + hidden + "@"},
	{regexp.MustCompile(`(?i)((?:secret|password|token|key|sig)=|\bBearer )[^&\s"']{8,}`), "${1}" + hidden},
	{regexp.MustCompile(`tocsin_[A-Z2-7]{26}`), hidden},
	{regexp.MustCompile(`(/r/|/me/|/feeds/drills/)[\w-]{20,}`), "${1}" + hidden},
	{regexp.MustCompile(`[\pL\pN_.%+'-]+(?:@|%40)[\pL\pN-]+(?:\.[\pL\pN-]+)+`), "[email]"},
	{regexp.MustCompile(`(?:\+|%2[Bb])\d(?:[ .()-]{0,2}\d){7,14}`), "[phone]"},
	{regexp.MustCompile(`(?:\(|\b1?)[2-9]\d\d\)?[ .-]?[2-9]\d\d[ .-]?\d{4}\b`), "[phone]"},
}

type censor struct {
	secrets *strings.Replacer
}

func newCensor(secrets []string) censor {
	// Longest first, in case one begins with another.
	secrets = slices.SortedFunc(slices.Values(secrets), func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	var pairs []string
	for _, secret := range secrets {
		if len(secret) >= shortestSecret {
			pairs = append(pairs, secret, hidden)
		}
	}
	return censor{strings.NewReplacer(pairs...)}
}

// attribute sees the message too. Anything that is not a number, a time or a truth is written as text, so nothing goes unread.
func (c censor) attribute(_ []string, a slog.Attr) slog.Attr {
	if _, isLevel := a.Value.Any().(slog.Level); isLevel {
		return a
	}
	switch a.Value.Kind() {
	case slog.KindString:
		return slog.String(a.Key, c.text(a.Value.String()))
	case slog.KindAny:
		if raw, ok := a.Value.Any().([]byte); ok {
			return slog.String(a.Key, c.text(string(raw)))
		}
		return slog.String(a.Key, c.text(fmt.Sprintf("%+v", a.Value.Any())))
	default:
		return a
	}
}

func (c censor) text(text string) string {
	text = c.secrets.Replace(text)
	for _, s := range shapes {
		text = s.pattern.ReplaceAllString(text, s.replacement)
	}
	return text
}
