package config

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// A Duration is written like "90s" or "2h".
type Duration struct {
	time.Duration
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	if err != nil || parsed <= 0 {
		return fmt.Errorf(`%q is not a length of time: write it like "90s", "10m" or "2h"`, text)
	}
	d.Duration = parsed
	return nil
}

func (d *Duration) orDefault(fallback time.Duration) {
	if d.Duration == 0 {
		d.Duration = fallback
	}
}

// A Secret is a literal value, "env:NAME" or "file:PATH". It is resolved only when needed, so that importing a roster
// does not require the Twilio token.
type Secret string

const hidden = "[hidden]"

func (Secret) String() string { return hidden }

// GoString keeps %#v from printing the secret.
func (Secret) GoString() string { return hidden }

// LogValue implements slog.LogValuer.
func (Secret) LogValue() slog.Value { return slog.StringValue(hidden) }

// Reveal returns a secret's value. key names the setting in an error.
func (c *Config) Reveal(key string, secret Secret) (string, error) {
	if name, ok := strings.CutPrefix(string(secret), "env:"); ok {
		value := os.Getenv(name)
		if value == "" {
			return "", fmt.Errorf("%s comes from the environment variable %s, which is empty: set it for this process", key, name)
		}
		return value, nil
	}
	if path, ok := strings.CutPrefix(string(secret), "file:"); ok {
		content, err := readText(c.Resolve(path))
		if err != nil {
			return "", fmt.Errorf("%s comes from a file: %w", key, err)
		}
		value := strings.TrimSpace(string(content))
		if value == "" {
			return "", fmt.Errorf("%s comes from %s, which is empty: put the value in it", key, path)
		}
		return value, nil
	}
	return string(secret), nil
}

// Resolve makes a path from the settings relative to the settings file.
func (c *Config) Resolve(path string) string {
	if filepath.IsAbs(path) || strings.Contains(path, "://") {
		return path
	}
	return filepath.Join(c.folder, path)
}
