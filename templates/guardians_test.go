package templates_test

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

var guardianChains = []protocols.Chain{
	{{Action: protocols.Hold}}, {{Action: protocols.Secure}}, {{Action: protocols.Lockdown}},
	{{Action: protocols.Evacuate, Destination: "the stadium"}}, {{Action: protocols.Shelter, Hazard: "hazmat"}},
}

func eachGuardianVersion(t *testing.T, standing []templates.Standing, visit func(templates.Kind, templates.Version)) {
	t.Helper()
	library, err := templates.Load(nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, chain := range guardianChains {
		for _, kind := range []templates.Kind{templates.Instruction, templates.Update, templates.Release, templates.Retraction} {
			message, err := library.RenderForGuardians(templates.GuardianDraft{
				Kind: kind, Chain: chain, Places: []string{"Oakwood Elementary School"}, StillInForce: standing,
				Sender: "Valley Unified", NewsLink: "https://alerts.example.edu/status",
			})
			if err != nil || len(message.Versions) != 6 {
				t.Fatalf("%s of %v has %d versions: %v", kind, chain, len(message.Versions), err)
			}
			for _, version := range message.Versions {
				visit(kind, version)
			}
		}
	}
}

func TestGuardiansGetOneSegmentWithNoDirective(t *testing.T) {
	eachGuardianVersion(t, nil, func(kind templates.Kind, v templates.Version) {
		text := v.Content.Text
		if v.Channel == notify.SMS && gsm.Segments(text) != 1 {
			t.Errorf("%q takes %d segments", text, gsm.Segments(text))
		}
		for _, directive := range []string{"!", "Locks", "Get inside", "halls", "stadium", "Seal", "llave", "Sellen", "OK"} {
			if strings.Contains(text, directive) {
				t.Errorf("%q has %q", text, directive)
			}
		}
		if v.Channel == notify.Email && !strings.Contains(text, "/status") || !strings.Contains(text, "Oakwood") {
			t.Errorf("the %s %q does not say where", kind, text)
		}
	})
}

func TestGuardiansReadFirstOfWhatIsStillInForce(t *testing.T) {
	lockdown := []templates.Standing{{Chain: guardianChains[2], Places: []string{"Elm High"}}}
	eachGuardianVersion(t, lockdown, func(_ templates.Kind, v templates.Version) {
		text := v.Content.Text
		if strings.Index(text, "Elm High") > strings.Index(text, "Oakwood") || !strings.Contains(text, "Elm High") {
			t.Errorf("%q does not begin with the Lockdown", text)
		}
		for _, clear := range []string{"All is clear", "False alarm", "no need", "Todo", "Falsa"} {
			if strings.Contains(text, clear) {
				t.Errorf("%q has %q", text, clear)
			}
		}
	})
}

func TestASiteCanRewordWhatGuardiansAreTold(t *testing.T) {
	library, err := templates.Load(fstest.MapFS{"en.toml": {Data: []byte(
		"[phrases]\nguardian_secure_advice = 'Pickup is delayed.'")}})
	if err != nil {
		t.Fatal(err)
	}
	message, err := library.RenderForGuardians(templates.GuardianDraft{
		Kind: templates.Instruction, Chain: guardianChains[1], Replaces: guardianChains[2], Places: []string{"Elm High"}, Drill: true,
	})
	want := "DRILL. There is a Secure at Elm High, with outside doors locked. This replaces the Lockdown. Pickup is delayed."
	if err != nil || message.Text != want {
		t.Errorf("got %q, %v", message.Text, err)
	}
}
