package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

const minimalSettings = `name = "Colegio Muñoz"
timezone = "America/Los_Angeles"
zones = [{ id = "main", name = "Main Campus" }]
`

func loadText(t *testing.T, text string) (*Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tocsin.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestOnlyNameTimezoneAndOneZoneAreRequired(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(minimalSettings)
	if err != nil {
		t.Fatal(err)
	}
	crlf := strings.ReplaceAll(minimalSettings, "\n", "\r\n")
	for _, text := range []string{minimalSettings, "\ufeff" + minimalSettings, utf16, crlf} {
		c, err := loadText(t, text)
		if err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprint(c.Name, c.Twilio, c.SMTP, c.Quiet, c.EOC.StepTimeout.Duration == 2*time.Minute)
		if want := "Colegio Muñoz<nil> <nil> 21:00-07:00 true"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if c.Database != filepath.Join(c.folder, "tocsin.db") {
			t.Errorf("the database is at %s, not beside the settings", c.Database)
		}
	}
}

func TestErrorsNameTheirCauseAndNeverASecret(t *testing.T) {
	cases := []struct{ name, text, words string }{
		{"an unknown key", minimalSettings + "\n[twilio]\nauth_tokn = \"hunter2\"", `line 6: unknown key "twilio.auth_tokn"`},
		{"a broken line", minimalSettings + "[twilio]\nauth_token = “hunter2”", "line 5"},
		{"a wrong type", minimalSettings + "[twilio]\nconcurrency = \"hunter2\"",
			"line 5, column 15: this setting cannot be a TOML string"},
		{"a time with no unit", minimalSettings + "[eoc]\nstep_timeout = \"2\"", `write it like "90s"`},
		{"a time as a number", minimalSettings + "[eoc]\nstep_timeout = 120", `write it`},
		{"no name", strings.Replace(minimalSettings, "Colegio Muñoz", "", 1), "name must be"},
		{"an unknown time zone", strings.Replace(minimalSettings, "America/Los_Angeles", "Pacific", 1), "America/Los_Angeles"},
		{"no zone", "name = \"A\"\ntimezone = \"UTC\"", "at least one"},
		{"an unknown parent", strings.Replace(minimalSettings, " }", `, parent = "mian" }`, 1), `"mian"`},
		{"a location the wrong way around", strings.Replace(minimalSettings, " }", `, location = [-120.4, 34.9] }`, 1),
			"latitude then longitude"},
		{"a speaker in no zone", minimalSettings + "[[pa]]\nzone = \"gym\"", `no zone "gym"`},
		{"a public_url with a password", `public_url = "https://a:hunter2@example.edu"` + "\n" + minimalSettings, "plain web address"},
		{"a rate of nothing", minimalSettings + "[twilio]\nsegments_per_second = 0", "allowance"},
		{"a level with an unknown position", minimalSettings + "[eoc.levels]\nstandby = [\"boss\"]", `"boss"`},
		{"briefings too far apart", minimalSettings + "[eoc]\nbriefing_every = \"3h\"", "at most 2h"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			_, err := loadText(t, c.text)
			if err == nil || !strings.Contains(err.Error(), c.words) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("the error is %v, want %q", err, c.words)
			}
		})
	}
}

func TestSecretsComeFromTheEnvironmentOrAFile(t *testing.T) {
	c, err := loadText(t, minimalSettings+"[twilio]\nauth_token = \"hunter2\"")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("TOCSIN_TEST_SECRET", "hunter2")
	if err := os.WriteFile(filepath.Join(c.folder, "secret"), []byte("\ufeffhunter2\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, secret := range []Secret{c.Twilio.AuthToken, "env:TOCSIN_TEST_SECRET", "file:secret"} {
		if got, err := c.Reveal("the key", secret); got != "hunter2" {
			t.Errorf("got %q, %v", got, err)
		}
	}
	for _, secret := range []Secret{"env:TOCSIN_TEST_UNSET", "file:absent"} {
		if _, err := c.Reveal("the key", secret); err == nil || !strings.Contains(err.Error(), "the key") {
			t.Errorf("the error is %v, want it to name the key", err)
		}
	}
	if printed := fmt.Sprintf("%v %+v %#v", *c.Twilio, *c.Twilio, *c.Twilio); strings.Contains(printed, "hunter2") {
		t.Errorf("printing the settings shows the secret: %s", printed)
	}
}
