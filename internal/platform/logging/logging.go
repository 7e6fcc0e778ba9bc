// Package logging builds the daemon's logger. Callers should leave out secrets and people's addresses; the logger
// redacts any that get through, such as in a provider's error.
package logging

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/tocsin/tocsin/internal/platform/redact"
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
	redactor := redact.ForLog(options.Secrets...)
	settings := &slog.HandlerOptions{
		Level:       options.Level,
		ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr { return redactAttr(redactor, a) },
	}
	if options.JSON {
		return slog.New(slog.NewJSONHandler(out, settings))
	}
	return slog.New(slog.NewTextHandler(out, settings))
}

// redactAttr also receives the message. Every value but a number, time or boolean is converted to text and redacted.
func redactAttr(r redact.Redactor, a slog.Attr) slog.Attr {
	if _, isLevel := a.Value.Any().(slog.Level); isLevel {
		return a
	}
	switch a.Value.Kind() {
	case slog.KindString:
		return slog.String(a.Key, r.Redact(a.Value.String()))
	case slog.KindAny:
		if raw, ok := a.Value.Any().([]byte); ok {
			return slog.String(a.Key, r.Redact(string(raw)))
		}
		return slog.String(a.Key, r.Redact(fmt.Sprintf("%+v", a.Value.Any())))
	default:
		return a
	}
}
