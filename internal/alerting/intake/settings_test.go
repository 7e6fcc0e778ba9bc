package intake_test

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

// check returns all that `tocsin check` would say of some settings.
func check(t *testing.T, more string) string {
	t.Helper()
	const head = "name = 'X'\ntimezone = 'UTC'\n[[zones]]\nid = 'far'\nname = 'Far'\n[[zones]]\nid = 'main'\nname = 'Main'\n"
	path := filepath.Join(t.TempDir(), "tocsin.toml")
	expect(t, "the error", os.WriteFile(path, []byte(head+more), 0o600), nil)
	loaded, err := config.Load(path)
	if err != nil {
		return err.Error()
	}
	options := daemon.Options{Config: loaded, Log: slog.New(slog.DiscardHandler)}
	return sitetest.Findings(t.Context(), options, checks.Fault, checks.Note)
}

func TestMistakesAreFoundBeforeAnEmergency(t *testing.T) {
	const (
		trigger = "[[triggers]]\nname = 'a'\nsecret = '0123456789abcdef'\naction = 'lockdown'\nzones = ['main']\n"
		rule    = "[[cap.rules]]\nevent = 'Tornado Warning'\naction = 'shelter'\n"
	)
	with := func(old, text string) string { return strings.Replace(trigger, old, text, 1) }
	for name, c := range map[string]struct{ settings, want string }{
		"a short secret":         {with("0123456789", ""), "under 16 characters"},
		"a shared secret":        {trigger + with("'a'", "'b'"), "share a secret"},
		"a shared name":          {trigger + trigger, "another trigger has that name"},
		"no zone":                {with("'main'", ""), "never means everyone"},
		"an unknown zone":        {with("'main'", "'gym'"), `no zone "gym"`},
		"a silent advisory":      {with("lockdown", "advisory"), "needs a detail"},
		"a placeholder":          {trigger + "detail = 'At {PLACE}'", "placeholder"},
		"a broken pattern":       {trigger + "match = '('", "line 14"},
		"a finder with no group": {trigger + "find_place = 'at .+'", "exactly one (group)"},
		"a place beyond its own": {trigger + "find_place = '(.+)'\nplaces = { x = 'far' }", "outside the trigger's zones"},
		"a shelter from nothing": {rule, "needs a hazard"},
		"a rule with no place":   {rule + "hazard = 'tornado'", "can never match"},
		"a site with no place":   {"same = ['006083']\n" + rule + "hazard = 'tornado'", "no same or ugc: far."},
		"a five-digit code":      {"same = ['06083']", "six digits"},
		"a feed with no url":     {"[[cap.feeds]]", "whole http or https address"},
		"half a certificate":     {"[trigger_mail]\nlisten = '127.0.0.1:0'\ncert_file = 'x'", "both or neither"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := check(t, c.settings); !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
