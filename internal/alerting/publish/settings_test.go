package publish_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestCheckExplainsBadSettings(t *testing.T) {
	const (
		site  = "name = \"A\"\ntimezone = \"UTC\"\nzones = [{ id = \"main\", name = \"Main\" }]\n"
		slack = "[[webhooks]]\nname = \"ops\"\nformat = \"slack\"\n"
		url   = "url = \"https://example.edu/hook\"\n"
	)
	cases := []struct{ name, settings, want string }{
		{"an unknown zone never means all of them", slack + url + `zones = ["gym"]`, `there is no zone "gym"`},
		{"an unknown language", slack + url + `language = "fr"`, "Set its language to one of en, es."},
		{"a missing secret", slack + `url = "env:TOCSIN_TEST_UNSET"`, "webhooks.url comes from the environment"},
		{"JSON is the default, and is signed", "[[webhooks]]\nname = \"ops\"\n" + url, "its secret must be whsec_"},
		{"an ending too brief to be seen", "[feeds]\nended_for = \"1s\"", "feeds.ended_for must be"},
		{"a negative radius", "[feeds]\nradius_meters = -1", "feeds.radius_meters must be"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "tocsin.toml")
			if err := os.WriteFile(path, []byte(site+c.settings), 0o600); err != nil {
				t.Fatal(err)
			}
			var message string
			if settings, err := config.Load(path); err != nil {
				message = err.Error()
			} else {
				options := daemon.Options{Config: settings, Log: slog.New(slog.DiscardHandler)}
				message = sitetest.Findings(t.Context(), options, checks.Fault, checks.Note)
			}
			if !strings.Contains(message, c.want) {
				t.Errorf("the check said %q, want %q", message, c.want)
			}
		})
	}
}
