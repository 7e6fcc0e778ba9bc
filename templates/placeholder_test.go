package templates

import (
	"encoding/xml"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/net/html/charset"

	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/protocols"
)

func placeholderVerdict(text string) string {
	switch {
	case findPlaceholder(text) != "":
		return "refuse"
	case findDoubtfulPlaceholder(text) != "":
		return "warn"
	default:
		return "send"
	}
}

func TestLabelledPlaceholders(t *testing.T) {
	table, err := os.ReadFile("testdata/placeholders.tsv")
	if err != nil {
		t.Fatal(err)
	}
	counts := map[string]int{}
	for line := range strings.Lines(string(table)) {
		want, text, labelled := strings.Cut(strings.TrimSpace(line), "\t")
		if !labelled {
			continue
		}
		counts[want]++
		if got := placeholderVerdict(text); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
		for _, retyped := range []string{strings.ToUpper(text), strings.ToLower(text)} {
			if want != "refuse" && findPlaceholder(retyped) != "" && !strings.Contains(text, "_") {
				t.Errorf("%q is refused only for its letter case", retyped)
			}
		}
	}
	t.Log(counts)
}

func TestRealAlertsDrawNoFalseWarning(t *testing.T) {
	type alert struct {
		Headlines    []string `xml:"info>headline"`
		Descriptions []string `xml:"info>description"`
		Instructions []string `xml:"info>instruction"`
	}
	checked := 0
	err := filepath.WalkDir(testenv.Shared(t, "cap"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".xml" {
			return err
		}
		raw, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		decoder := xml.NewDecoder(strings.NewReader(string(raw)))
		decoder.CharsetReader = charset.NewReaderLabel
		var a alert
		if err := decoder.Decode(&a); err != nil {
			return err
		}
		for _, text := range append(append(a.Headlines, a.Descriptions...), a.Instructions...) {
			checked++
			for _, typed := range []string{clean(text), strings.ToUpper(clean(text))} {
				if found := findPlaceholder(typed) + findDoubtfulPlaceholder(typed); found != "" {
					t.Errorf("%s: found %q", filepath.Base(path), found)
				}
				if found := findTestPhrase(typed); (found != "") != strings.Contains(strings.ToLower(typed), "this is a test") {
					t.Errorf("%s: the test phrase is %q", filepath.Base(path), found)
				}
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d texts: %v", checked, err)
	}
	t.Log(checked, "texts")
}

func TestEveryFieldIsCheckedForPlaceholders(t *testing.T) {
	l := shipped(t)
	drafts := map[string]func(string) Draft{
		"detail":      func(s string) Draft { return Draft{Chain: hold, Detail: s} },
		"destination": func(s string) Draft { return Draft{Chain: evacuateTo(s)} },
		"hazard":      func(s string) Draft { return Draft{Chain: shelterFor(s, "Seal the room")} },
		"strategy":    func(s string) Draft { return Draft{Chain: shelterFor("smoke", s)} },
		"blank {area}": func(s string) Draft {
			return Draft{Chain: secure, Template: "civil-disturbance", Fills: []Fill{{"area", s}}}
		},
		"es translation": func(s string) Draft {
			return Draft{Chain: hold, Detail: "Wait.", Translations: []Translation{{"es", s}}}
		},
	}
	for field, draft := range drafts {
		certain := draft("INSERT LOCATION")
		certain.Kind, certain.Places = Instruction, []string{"Gym"}
		_, err := l.Render(certain)
		wantError(t, err, "the "+field+` still has the placeholder "INSERT LOCATION"`)
		wantWarning(t, render(t, l, draft("Building name")).Warnings, "The "+field+` has "Building name", which may be`)
	}
}

func wantWarning(t *testing.T, warnings []string, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(warnings, "\n"), want) {
		t.Errorf("got %q, want %q", warnings, want)
	}
}

func TestAnEditIsCheckedForPlaceholders(t *testing.T) {
	l := shipped(t)
	edit := func(text string) Source {
		return Source{ID: "leak", Texts: []SourceText{{"en", "Leak", text}}, Blanks: []Blank{{"time", "insert time"}}}
	}
	_, err := l.With(edit("Leak at {place} until {time}. Go to (insert location)."))
	wantError(t, err, "the en wording still has the placeholder")
	wantWarning(t, edit("Leak at {place} until {time}. Meet at LOCATION.").Warnings(), `"LOCATION", which may be a placeholder`)

	finished := edit("Leak at ({place}) until {time}.")
	if _, err := l.With(finished); err != nil || len(finished.Warnings()) > 0 {
		t.Errorf("blanks and hints were taken for placeholders: %v, %q", err, finished.Warnings())
	}
}

func TestStoredPlaceholdersLoadAndAreNeverSent(t *testing.T) {
	l, err := Load(fstest.MapFS{
		"en.toml": {Data: []byte(`
			actions.hold.directive = "Wait at INSERT LOCATION."
			templates.armed-intruder.text = "He was seen at INSERT LOCATION."
			templates.fire.chain = [{ action = "evacuate", destination = "INSERT LOCATION" }]`)},
		"es.toml": {Data: []byte(`templates.fire.text = "Incendio en (insertar lugar)."`)},
	})
	if err != nil {
		t.Fatal(err)
	}
	l, err = l.WithStored(Source{ID: "leak", Texts: []SourceText{{"en", "Leak", "Leave {place} until INSERT TIME."}}})
	if err != nil || len(l.Faults()) != 5 {
		t.Fatalf("got %v and the faults %q, want five faults", err, l.Faults())
	}
	fire, _ := l.Template("fire")
	for _, d := range []Draft{{Chain: hold}, {Chain: lockdown, Template: "armed-intruder"}, {Chain: fire.Chain, Template: "fire"}} {
		m := render(t, l, d)
		for _, version := range m.Versions {
			if strings.Contains(strings.ToLower(version.Content.Text), "insert") {
				t.Errorf("a placeholder was sent: %s", version.Content.Text)
			}
		}
		if d.Template != "" {
			wantWarning(t, m.Warnings, "Edit the template")
		}
	}
	_, err = l.Render(Draft{Kind: Advisory, Template: "leak", Places: []string{"Gym"}})
	wantError(t, err, `"INSERT TIME"`)
	if faults := shipped(t).Faults(); len(faults) > 0 {
		t.Errorf("the shipped library has faults: %q", faults)
	}
}

func TestAStoredShelterStaysValidWithoutItsPlaceholders(t *testing.T) {
	for _, hazard := range []string{"tornado", "smoke", "INSERT HAZARD"} {
		step, found := WithoutPlaceholders(shelterFor(hazard, "insert instructions")[0])
		if _, err := checkChain(protocols.Chain{step}); err != nil || found == "" {
			t.Errorf("%s became %+v: %v", hazard, step, err)
		}
	}
}

func TestALiveMessageThatCallsItselfATest(t *testing.T) {
	l := shipped(t)
	for text, want := range map[string]bool{
		"This is a test.": true, "THIS IS ONLY A TEST": true, "TEST": true, "test test test": true, "Testing 1 2 3": true,
		"TEST: gas leak": true, "TEST Gas leak in the gym": true, "EXERCISE EXERCISE EXERCISE. Shots fired.": true,
		"This is an exercise": true, "Monthly test of the Bulldog emergency alert system": true, "Gas leak (test)": true,
		"We are testing the campus sirens": true, "Test message, please ignore": true, "It's just a drill": true,
		"We are conducting a lockdown drill today": true, "This is a test. This is not a drill.": true,
		"Esto es un simulacro": true, "This is a Clery compliance test.": true, "*** TEST *** Fire": true,

		"This is NOT a drill": false, "This is not a test.": false, "THIS ISN'T AN EXERCISE": false, "This is no drill!": false,
		"Not a drill or a test.": false, "This is no longer a drill": false, "This is not a fire drill": false,
		"Fire in the Testing Center": false, "TESTING CENTER CLOSED": false, "Testing Center": false, "Test Kitchen fire": false,
		"Exercise caution near the gym": false, "EXERCISE CAUTION": false, "Avoid the exercise room": false,
		"COVID testing is moved to the gym": false, "Water test results are due at noon": false, "Go to Drill Hall": false,
		"The protest is growing": false, "Esto no es un simulacro": false, "This is not a test message": false,
	} {
		m := render(t, l, Draft{Chain: hold, Detail: text})
		if warned := strings.Contains(strings.Join(m.Warnings, " "), "taken for practice"); warned != want || m.Test != want {
			t.Errorf("%q: warned is %v and Test is %v, want %v", text, warned, m.Test, want)
		}
	}
}
