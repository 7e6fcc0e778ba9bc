package templates

import (
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

const (
	goodTemplate = "[templates.bear]\ntitle = 'Bear'\ntext = 'A bear is near {place}.'\n"
	floodHead    = "[templates.flood]\ntitle = 'Flood'\ntext = 'Water is rising at {place}.'\n"
)

func TestLoadUsableLeavesOutOnlyWhatIsBroken(t *testing.T) {
	for name, c := range map[string]struct {
		english, spanish, omitted string
		hasFlood                  bool
	}{
		"nothing":            {floodHead, "", "", true},
		"a misspelled blank": {"[templates.flood]\ntitle = 'Flood'\ntext = 'At {plcae}.'\n", "", "templates.flood in en.toml", false},
		"a misspelled key":   {floodHead + "urgnet = true\n", "", "templates.flood in en.toml", false},
		"a missing quote":    {"[templates.flood]\ntitle = 'Flood\n", "", "templates.flood in en.toml", false},
		"one step of a chain": {
			floodHead + "[[templates.flood.chain]]\nactoin = 'evacuate'\n", "", "templates.flood in en.toml", false,
		},
		"a translation":     {floodHead, "[templates.flood]\ntext = 'Agua en {lugar}.'\n", "templates.flood in es.toml", true},
		"an action's words": {floodHead + "[actions.lockout]\nterm = 'Lockout'\n", "", "actions.lockout in en.toml", true},
		"another file":      {floodHead, "nonsense", "all of es.toml", true},
	} {
		l, omissions, err := LoadUsable(folder("en.toml", c.english+goodTemplate, "es.toml", c.spanish))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		var parts []string
		for _, omission := range omissions {
			parts = append(parts, omission.Part)
		}
		_, hasFlood := l.Template("flood")
		if _, hasBear := l.Template("bear"); !hasBear || hasFlood != c.hasFlood || strings.Join(parts, ", ") != c.omitted {
			t.Errorf("%s: bear is %t, flood is %t, and the omissions are %v", name, hasBear, hasFlood, omissions)
		}
	}
}

// Whichever character is lost, the library loads, and no template is left with part of its chain.
func TestLoadUsableSurvivesAnyTypo(t *testing.T) {
	testenv.Slow(t, "loads the library hundreds of times")
	const source = floodHead + "[[templates.flood.chain]]\naction = 'evacuate'\n" +
		"[[templates.flood.chain]]\naction = 'shelter'\nhazard = 'flood'\n" + goodTemplate
	if _, err := Load(folder("en.toml", source)); err != nil {
		t.Fatal(err)
	}
	for i := range len(source) {
		files := folder("en.toml", source[:i]+source[i+1:])
		l, omissions, err := LoadUsable(files)
		if _, strictErr := Load(files); err != nil || (strictErr == nil) != (len(omissions) == 0) {
			t.Fatalf("without character %d: %v, with omissions %v, although Load gives %v", i, err, omissions, strictErr)
		}
		if flood, kept := l.Template("flood"); kept && len(flood.Chain) != 2 {
			t.Errorf("without character %d, the chain is %v and the omissions are %v", i, flood.Chain, omissions)
		}
		if !slices.Equal(l.Languages(), []string{"en", "es"}) {
			t.Errorf("without character %d, the languages are %v", i, l.Languages())
		}
	}
}
