package pa

import (
	"bytes"
	"math"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

func TestTheSynthesizerGetsTheSpokenForm(t *testing.T) {
	s := newEchoSite(t, "gym")
	fastForward(t, s.fake)
	s.startSend("gym", "Leave Bldg 4. Call 911.", notify.Urgent).wantCause(t, delivered)
	s.wantPage("gym", 1, "Leave building 4. Call nine one one.")
}

func TestTheSecondVoiceStandsInForTheFirst(t *testing.T) {
	for _, c := range []struct {
		name, language string
		first          []string
		want           string
	}{
		{"the first works", "en", echoSynthesizer(t, "text=first"), "first"},
		{"it is not for Spanish", "es", echoSynthesizer(t, "text=first"), "second"},
		{"it is missing", "en", noSynthesizer, "second"},
		{"it fails", "en", echoSynthesizer(t, "exit 1"), "second"},
		{"it hangs", "en", echoSynthesizer(t, "exec sleep 60"), "second"},
	} {
		engine := must(newSpeechEngine(Speech{Command: echoSynthesizer(t, "text=second")}))
		if engine.english = (&synthesizer{command: c.first}); c.name == "it hangs" {
			engine.preferredTimeout = time.Millisecond
		} else {
			engine.preferredTimeout = time.Minute
		}
		if got, err := engine.synthesize(t.Context(), utterance{c.language, "Hold!"}); string(got) != c.want {
			t.Errorf("when %s, got %q and %v", c.name, got, err)
		}
	}
}

func TestVoicesAndRecordingsAreAsLoudAsTheTone(t *testing.T) {
	testenv.Program(t, "espeak-ng")
	testenv.Program(t, "flite")
	const text = "Lockdown! Science Building. Locks, Lights, Out of Sight!"
	sounds := map[string][]byte{
		"flite":                must(flite.synthesize(t.Context(), utterance{"en", text})),
		"espeak-ng":            must(espeak.synthesize(t.Context(), utterance{"en", text})),
		"espeak-ng in Spanish": must(espeak.synthesize(t.Context(), utterance{"es", "¡Evacuación! Vaya al pabellón."})),
	}
	quiet := audio.FromMuLaw(sounds["flite"])
	for i := range quiet {
		quiet[i] /= 20
	}
	sounds["a quiet recording"] = must(readRecording(writeFile(t, string(quiet.WAV()))))
	for name, sound := range sounds {
		off := audio.FromMuLaw(sound).Level() - audio.FromMuLaw(tone).Level()
		if t.Logf("%s is %+.1f dB from the tone", name, off); math.Abs(off) > 1 {
			t.Errorf("%s is not within 1 dB", name)
		}
	}
}

func TestFliteReadsAccentsAndOptionsAsText(t *testing.T) {
	testenv.Program(t, "flite")
	say := func(text string) []byte { return must(flite.synthesize(t.Context(), utterance{"en", text})) }
	if !bytes.Equal(say("César Chávez Hall isn’t safe"), say("Cesar Chavez Hall isn't safe")) {
		t.Error("accents change what is said")
	}
	if got, least := len(say("--version")), len(say("version")); got < least*9/10 {
		t.Errorf("an option takes %d samples, want about %d", got, least)
	}
}
