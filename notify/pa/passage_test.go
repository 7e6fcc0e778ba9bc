package pa

import (
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/notify"
)

func bilingualDrill() notify.Message {
	m := message("gym", "Drill. Hold! Simulacro. Espere!", notify.Routine)
	m.Phrases = []notify.Phrase{
		{Text: "Drill.", Recording: "drill"}, {Text: "Hold!", Recording: "hold"},
		{Text: "Simulacro.", Recording: "drill", Language: "es"}, {Text: "Espere!", Recording: "hold", Language: "es"},
	}
	return m
}

func TestEachLanguageIsSpokenWholeOrNotAtAll(t *testing.T) {
	const tag = `text="$1:$text"`
	cases := []struct {
		name, script string
		recorded     []string
		heard        string
		want         notify.Cause
	}{
		{"each has its own voice", tag, nil, "en:Drill.|en:Hold!|es:Simulacro.|es:Espere!", delivered},
		{"and its own recordings", "", []string{"drill", "es.hold"}, "drill|Hold!|Simulacro.|es.hold", delivered},
		{"a missing voice silences only its own", `[ "$1" = es ] || exit 1`, nil, "Simulacro.|Espere!", notify.PartlySpoken},
		{"a stuck voice too", `[ "$1" = es ] && exec sleep 60`, nil, "Drill.|Hold!", notify.PartlySpoken},
		{"no language is heard without its label", `[ "$1" = en ] || exit 1`, []string{"es.hold"},
			"Drill.|Hold!", notify.PartlySpoken},
		{"no voice at all", "exit 1", nil, "", notify.NotSpoken},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			speech := Speech{Command: echoSynthesizer(t, c.script)}
			for _, name := range c.recorded {
				speech.Recordings = append(speech.Recordings, recorded(t, name, name))
			}
			s := newSite(t, speech, "gym")
			if c.name == "a stuck voice too" {
				s.engine.optionalTimeout = time.Millisecond
			}
			fastForward(t, s.fake)
			startSend(t, s.Channel, bilingualDrill()).wantCause(t, c.want)
			s.wantPage("gym", 1, c.heard)
		})
	}
}

func TestAControllerGetsARequestForEachLanguage(t *testing.T) {
	controller := must(pasim.StartController(""))
	t.Cleanup(controller.Close)
	channel, _ := oneSpeaker(t, Speaker{Kind: HTTP, Address: controller.URL()}, Speech{})
	startSend(t, channel, bilingualDrill()).wantCause(t, delivered)
	var got string
	for _, a := range controller.Announcements() {
		got += a.ID + " " + a.Language + " " + a.Text + "\n"
	}
	if want := "1-1 en Drill. Hold!\n1-1-es es Simulacro. Espere!\n"; got != want {
		t.Errorf("the controller got %q, want %q", got, want)
	}
}
