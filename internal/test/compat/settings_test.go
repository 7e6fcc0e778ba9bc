package compat

import (
	"fmt"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

const (
	allSettingsFile = "all-settings.toml"
	exampleFile     = "config.example.toml"
)

// lineError matches the error for an unknown key or a value of the wrong type. Only those name a line.
var lineError = regexp.MustCompile(`line \d+(:|, column \d+:) .*`)

func TestSettingsAreKept(t *testing.T) {
	tocsin := currentProgram(t)
	eachRelease(t, func(r release) {
		load := func(settings string) (said string) {
			folder := r.TempDir()
			writeFile(r.T, folder, settingsFile, []byte(settings))
			if _, err := output(tocsin.command(folder, "contacts", "export")); err != nil {
				return err.Error()
			}
			return ""
		}
		if said := load(string(r.read(exampleFile))); said != "" {
			r.Errorf("the released example no longer loads: %s", said)
		}
		// The values in this file are placeholders, so it is refused for other reasons.
		all := string(r.read(allSettingsFile))
		for _, fault := range lineError.FindAllString(load(all), -1) {
			r.Errorf("a released setting is missing or has another type: %s, %s", allSettingsFile, fault)
		}
		if said := load(all + "never_a_setting = 1\n"); !lineError.MatchString(said) {
			r.Errorf("this test no longer recognizes the error for an unknown key: %s", said)
		}
	})
}

func recordSettings(r release, source string) {
	r.write(exampleFile, readFile(r.T, filepath.Join(source, exampleFile)))
	// The overlay puts this tree's lister in the released module, so that it reads the released settings.
	const lister = "internal/test/compat/allsettings/main.go"
	overlay := fmt.Appendf(nil, `{"Replace": {%q: %q}}`, filepath.Join(source, lister), filepath.Join(testenv.Root(), lister))
	command := commandIn(source, "go", "run", "-overlay", writeFile(r.T, r.TempDir(), "overlay.json", overlay), lister)
	r.write(allSettingsFile, []byte(mustOutput(r.T, command)+"\n"))
}
