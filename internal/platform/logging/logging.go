// Package logging builds the daemon's logger. Callers should leave out secrets and people's addresses; the logger
// redacts any that get through, such as in a provider's error.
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
	// minSecretLength skips short settings such as the username "tocsin", which would garble the words around them.
	minSecretLength = 8
)

// Options configures a logger.
type Options struct {
	JSON  bool
	Level slog.Level
	// Secrets are hidden wherever they appear.
	Secrets []string
}

// New returns a log that hides secrets, phone numbers and email addresses.
func New(out io.Writer, options Options) *slog.Logger {
	settings := &slog.HandlerOptions{Level: options.Level, ReplaceAttr: newRedactor(options.Secrets).replaceAttr}
	if options.JSON {
		return slog.New(slog.NewJSONHandler(out, settings))
	}
	return slog.New(slog.NewTextHandler(out, settings))
}

// A rule redacts one kind of private data that a pattern can recognize.
type rule struct {
	pattern     *regexp.Regexp
	replacement string
}

var rules = []rule{
	{regexp.MustCompile(`(://)[^/\s]*@`), "${1}" + hidden + "@"},
	{regexp.MustCompile(`(?i)((?:secret|password|token|key|sig)=|\bBearer )[^&\s"']{8,}`), "${1}" + hidden},
	{regexp.MustCompile(`tocsin_[A-Z2-7]{26}`), hidden},
	{regexp.MustCompile(`(/r/|/me/|/feeds/drills/)[\w-]{20,}`), "${1}" + hidden},
	{regexp.MustCompile(`[\pL\pN_.%+'-]+(?:@|%40)[\pL\pN-]+(?:\.[\pL\pN-]+)+`), "[email]"},
	{regexp.MustCompile(`(?:\+|%2[Bb])\d(?:[ .()-]{0,2}\d){7,14}`), "[phone]"},
	{regexp.MustCompile(`(?:\(|\b1?)[2-9]\d\d\)?[ .-]?[2-9]\d\d[ .-]?\d{4}\b`), "[phone]"},
}

type redactor struct {
	secrets *strings.Replacer
}

func newRedactor(secrets []string) redactor {
	// Longest first, in case one begins with another.
	secrets = slices.SortedFunc(slices.Values(secrets), func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	var pairs []string
	for _, secret := range secrets {
		if len(secret) >= minSecretLength {
			pairs = append(pairs, secret, hidden)
		}
	}
	return redactor{strings.NewReplacer(pairs...)}
}

// replaceAttr also receives the message. Every value but a number, time or boolean is converted to text and redacted.
func (c redactor) replaceAttr(_ []string, a slog.Attr) slog.Attr {
	if _, isLevel := a.Value.Any().(slog.Level); isLevel {
		return a
	}
	switch a.Value.Kind() {
	case slog.KindString:
		return slog.String(a.Key, c.redact(a.Value.String()))
	case slog.KindAny:
		if raw, ok := a.Value.Any().([]byte); ok {
			return slog.String(a.Key, c.redact(string(raw)))
		}
		return slog.String(a.Key, c.redact(fmt.Sprintf("%+v", a.Value.Any())))
	default:
		return a
	}
}

func (c redactor) redact(text string) string {
	text = c.secrets.Replace(text)
	for _, s := range rules {
		text = s.pattern.ReplaceAllString(text, s.replacement)
	}
	return text
}
