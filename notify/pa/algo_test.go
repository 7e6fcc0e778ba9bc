package pa

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

func algoWith(address string, names ...string) Speaker {
	s := Speaker{Kind: Algo, Address: address, Password: password, FileLength: time.Second}
	for _, name := range names {
		s.Files = append(s.Files, Recording{name, name + ".wav"})
	}
	return s
}

// An algoRecorder stands in for recording each message on the devices, since an Algo plays only stored files.
type algoRecorder struct {
	*Channel
	texts map[string]*atomic.Value
}

func (s algoRecorder) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	if text, ok := s.texts[m.To]; ok {
		text.Store(m.Text)
	}
	m.Phrases = []notify.Phrase{{Text: m.Text, Recording: "hold"}}
	return s.Channel.Send(ctx, m)
}

func TestAlgoConforms(t *testing.T) {
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		var f faultProxy
		fake := clock.NewFake(morning)
		fastForward(t, fake)
		own := clock.NewFake(morning)
		devices := map[string]*pasim.Algo{
			"gym": pasim.NewAlgo(password, own, "hold.wav"), "library": pasim.NewAlgo(password, own, "hold.wav"),
		}
		gym, library := algoWith(f.serve(t, devices["gym"]), "hold"), algoWith(f.serve(t, devices["library"]), "hold")
		channel := newTestChannel(t, fake, gym, library)
		s := algoRecorder{channel, map[string]*atomic.Value{"gym": {}, "library": {}}}
		return f.harness(s, func(t *testing.T, to string) string {
			if commands := devices[to].Commands(); !slices.Equal(commands, []string{"start hold.wav"}) {
				t.Fatalf("%s was told %q", to, commands)
			}
			return s.texts[to].Load().(string)
		})
	})
}

func TestWhatAnAlgoPlays(t *testing.T) {
	type phrases = []notify.Phrase
	var (
		label    = notify.Phrase{Text: "DRILL.", Recording: "drill"}
		lockdown = notify.Phrase{Text: "Lockdown!", Recording: "lockdown"}
		hold     = notify.Phrase{Text: "Hold!", Recording: "hold"}
		cierre   = notify.Phrase{Text: "¡Cierre!", Recording: "lockdown", Language: "es"}
		espera   = notify.Phrase{Text: "¡Espere!", Recording: "hold", Language: "es"}
		detail   = notify.Phrase{Text: "By the gym.", Optional: true}
		toLotA   = notify.Phrase{Text: "Evacuate! To lot A."}
	)
	names := []string{"lockdown", "es.lockdown", "hold", "drill", "drill+hold", "evacuate", "secure", "test", "tone"}
	cases := []struct {
		name    string
		drill   bool
		phrases phrases
		played  string
		want    notify.Cause
	}{
		{"an action is its file", false, phrases{lockdown}, "lockdown", delivered},
		{"each language has its own", false, phrases{lockdown, cierre}, "lockdown es.lockdown", delivered},
		{"a missing language is owned up to", false, phrases{hold, espera}, "hold", notify.PartlySpoken},
		{"so is a detail that was left out", false, phrases{lockdown, detail}, "lockdown", notify.PartlySpoken},
		{"a drill has a file of its own", true, phrases{label, hold}, "drill+hold", delivered},
		{"a drill never borrows the live file or the tone", true, phrases{label, lockdown}, "", notify.Rejected},
		{"not even if its label was lost", true, phrases{lockdown}, "", notify.Rejected},
		{"a live alert never borrows the drill's", false, phrases{label, hold}, "tone", notify.NotSpoken},
		{"words that no file can hold get the tone", false, phrases{toLotA}, "tone", notify.NotSpoken},
		{"the test page", true, phrases{{Text: "A test.", Recording: "test"}}, "test", delivered},
		{"a file that is not on the device", false, phrases{{Text: "Secure!", Recording: "secure"}}, "", notify.Rejected},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			var stored []string
			for _, name := range names {
				if name != "secure" {
					stored = append(stored, name+".wav")
				}
			}
			// The device's clock is years out, which must not silence it.
			device, fake := pasim.NewAlgo(password, clock.NewFake(morning.AddDate(-9, 0, 0)), stored...), clock.NewFake(morning)
			fastForward(t, fake)
			m := message("gym", "Whole text.", notify.Urgent)
			m.Drill, m.Phrases = c.drill, c.phrases
			startSend(t, newTestChannel(t, fake, algoWith(new(faultProxy).serve(t, device), names...)), m).wantCause(t, c.want)
			played := strings.NewReplacer("start ", "", ".wav", "").Replace(strings.Join(device.Commands(), " "))
			if played != c.played {
				t.Errorf("it played %q, want %q", played, c.played)
			}
		})
	}
}

func TestAnAlgoIsBusyUntilTheFileEndsOrIsPreempted(t *testing.T) {
	fake := clock.NewFake(morning)
	device := pasim.NewAlgo(password, fake, "release.hold.wav", "release.secure.wav", "lockdown.wav")
	channel := newTestChannel(t, fake, algoWith(new(faultProxy).serve(t, device), "release.hold", "release.secure", "lockdown"))
	play := func(name string, priority notify.Priority) pendingSend {
		m := message("gym", name, priority)
		m.Phrases[0].Recording = name
		return startSend(t, channel, m)
	}
	first := play("release.hold", notify.FollowUp)
	must(device.Wait(t.Context(), 1))
	waiting, urgent := play("release.secure", notify.FollowUp), play("lockdown", notify.Urgent)
	first.wantCause(t, notify.Interrupted)
	fastForward(t, fake)
	urgent.wantCause(t, delivered)
	waiting.wantCause(t, delivered)
	want := []string{"start release.hold.wav", "stop release.hold.wav", "start lockdown.wav", "start release.secure.wav"}
	if got := device.Commands(); !slices.Equal(got, want) {
		t.Errorf("it was told %q, want %q", got, want)
	}
}
