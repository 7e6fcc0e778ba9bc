package templates

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/tocsin/tocsin/notify"
)

// folder takes a name, its text, another name, and so on.
func folder(namesAndTexts ...string) fstest.MapFS {
	files := fstest.MapFS{}
	for pair := range slices.Chunk(namesAndTexts, 2) {
		files[pair[0]] = &fstest.MapFile{Data: []byte(pair[1])}
	}
	return files
}

func TestShippedLibrary(t *testing.T) {
	l := shipped(t)
	var got string
	for _, template := range l.Templates() {
		got = join(got, template.ID+":"+string(template.Chain.Final()))
		if template.Urgent != (template.ID == "holding") {
			t.Errorf("%s has Urgent %v", template.ID, template.Urgent)
		}
	}
	want := "holding: armed-intruder:lockdown bomb-threat:evacuate civil-disturbance:secure closure: " +
		"earthquake:shelter fire:evacuate hazmat:shelter outbreak: plane-crash:evacuate reopening: " +
		"severe-weather:shelter threatening-behavior:secure utility-failure:"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if outbreak, _ := l.Template("outbreak"); !slices.Equal(outbreak.blankNames(), []string{"illness", "contact"}) {
		t.Errorf("the blanks are out of order: %v", outbreak.Blanks)
	}
	for k := range l.catalogs[0].entries {
		if _, ok := l.catalogs[1].entries[k]; !ok {
			t.Errorf("%s has no Spanish", k)
		}
	}
}

func TestACallerCannotChangeATemplate(t *testing.T) {
	l := shipped(t)
	fire, _ := l.Template("fire")
	fire.Chain[0].Destination = "the roof"
	if again, _ := l.Template("fire"); again.Chain[0].Destination != "" {
		t.Errorf("the template became %+v", again)
	}
}

func TestOverrides(t *testing.T) {
	l, err := Load(folder(
		"README.md", "not a library file",
		"en.toml", "\ufeff"+`
			hazards.tornado.strategy = "Go to the basement"
			[templates.bear]
			title = "Bear"
			chain = [{ action = "secure" }]
			text = "A bear is near {area}."
			blanks.area = "where it was seen"
			[templates.plane-crash]
			chain = []
			blanks = {}
			text = "A plane is down at {place}."`,
		"es.toml", `
			glossary."The Lawn" = "el césped"
			templates.plane-crash.text = "Cayó un avión en {place}."`,
		"de.toml", `actions.hold.term = "Halt!"`,
	))
	if err != nil {
		t.Fatal(err)
	}
	if got := l.Languages(); !slices.Equal(got, []string{"en", "de", "es"}) {
		t.Errorf("got the languages %v", got)
	}
	bear := Draft{Chain: secure, Template: "bear", Fills: []Fill{{"area", "Lot 4"}}}
	tests := []struct {
		name           string
		draft          Draft
		language, want string
	}{
		{"an entry is replaced and its neighbor kept", Draft{Chain: tornado}, "en", "For tornado. Go to the basement."},
		{"a template is added", bear, "en", "doors. A bear is near Lot 4."},
		{"it falls back to English", bear, "es", "exteriores. A bear is near Lot 4."},
		{"a template loses its action and blanks",
			Draft{Kind: Advisory, Template: "plane-crash"}, "es", "Cayó un avión en Science"},
		{"the glossary grows", Draft{Chain: evacuateTo("the lawn")}, "es", "Destino: el césped."},
		{"a new language falls back entry by entry", Draft{Chain: hold}, "de", "Halt! Science Building. In your room"},
		{"it falls back to the site's English", Draft{Chain: tornado}, "de", "Go to the basement."},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got := version(t, render(t, l, tt.draft), notify.Voice, tt.language).Text
			if !strings.Contains(got, tt.want) {
				t.Errorf("%q lacks %q", got, tt.want)
			}
		})
	}
}

func TestBadOverrides(t *testing.T) {
	tests := []struct{ name, file, text, want string }{
		{"a name that is no language", "Spanish.toml", "", "Spanish.toml: the name is not a language"},
		{"a huge file", "en.toml", strings.Repeat("#", maxFileSize+1), "en.toml: the file is over 256 KiB"},
		{"bad syntax", "en.toml", "\n[phrases]\nlink = oops", "en.toml: line 3"},
		{"a wrong type", "en.toml", "\nphrases.link = 4", "en.toml: line 2"},
		{"an unknown table", "es.toml", "\n[frases]\nlink = 'a'", "es.toml: line 2: frases is not a key"},
		{"an unknown template key", "en.toml", "[templates.fire]\ntxt = 'a'", "line 2: templates.fire.txt"},
		{"an unknown step key",
			"en.toml", "templates.fire.chain = [{ action = 'evacuate', to = 'a' }]", "to is not a key"},
		{"an unknown action",
			"en.toml", "actions.lockout.term = 'a'", "lockout.term is not an entry: use one of evacuate, hold"},
		{"an unknown field", "en.toml", "actions.hold.trem = 'a'", "use one of directive, name, release, term"},
		{"an empty entry", "es.toml", "phrases.drill = ' '", "es.toml: phrases.drill is empty"},
		{"a long entry", "en.toml", "phrases.link = '" + strings.Repeat("a", 501) + "'", "shorten it to 500"},
		{"a missing blank",
			"en.toml", "phrases.retraction = 'Ignore {subject}.'", "phrases.retraction lacks the blank {place}"},
		{"an unknown blank", "en.toml", "actions.hold.term = 'Hold {who}!'", "unknown blank {who}"},
		{"a blank in capitals", "en.toml", "templates.fire.text = 'Fire at {PLACE}.'", "not part of a blank"},
		{"a leftover", "en.toml", "templates.fire.text = 'Fire at [room].'", `placeholder "[room]"`},
		{"a hint that opts people out", "es.toml", "phrases.reply = 'Responda STOP.'", "suggests STOP"},
		{"an undeclared blank",
			"en.toml", "templates.fire.text = 'Fire in {room}.'", "en.toml: templates.fire.text has the unknown"},
		{"an advisory with no place", "en.toml", "templates.holding.text = 'Wait.'", "lacks the blank {place}"},
		{"a translation that drops a blank",
			"es.toml", "templates.hazmat.text = 'Fuga.'", "es.toml: templates.hazmat.text lacks"},
		{"a translation left behind", "en.toml", "templates.fire = { text = 'In {room}.', blanks.room = 'a room' }",
			"es.toml: templates.fire.text lacks the blank {room}"},
		{"a blank with no hint", "en.toml", "templates.hazmat.blanks.area = ''", "give each blank a hint"},
		{"a template with no title", "en.toml", "templates.bear.text = 'A bear at {place}.'", "needs a title"},
		{"an unusable id", "en.toml", "templates.'A Bear'.title = 'Bear'", "the id is not usable"},
		{"a bad chain",
			"en.toml", "templates.fire.chain = [{ action = 'shelter' }]", "templates.fire: a Shelter needs a hazard"},
		{"a translation of nothing", "es.toml", "templates.oso.title = 'Oso'", "add the template to en.toml"},
		{"a translation with its own action", "es.toml", "templates.fire.chain = []", "only a title and a text"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := Load(folder(tt.file, tt.text))
			wantError(t, err, tt.want)
		})
	}
}

func TestAMissingFolderIsAnError(t *testing.T) {
	_, err := Load(os.DirFS(filepath.Join(t.TempDir(), "missing")))
	wantError(t, err, "check that it exists")
}

func TestTheBuiltInWordingHasNoPlaceholder(t *testing.T) {
	files, err := shippedFiles()
	if err != nil {
		t.Fatal(err)
	}
	for _, cat := range shipped(t).catalogs {
		for key, text := range cat.entries {
			if found := findPlaceholder(text.sample()); found != "" {
				t.Errorf("%s in %s.toml has %q", key, cat.language, found)
			}
		}
	}
	if len(files) != len(shipped(t).catalogs) {
		t.Errorf("only %d of the %d files were checked", len(shipped(t).catalogs), len(files))
	}
}
