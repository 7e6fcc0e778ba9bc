package pa

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/notify"
)

var noSynthesiser = []string{"/nowhere/speak", "--key=hunter2"}

func TestWhatIsSpoken(t *testing.T) {
	type phrases = []notify.Phrase
	var (
		label    = notify.Phrase{Text: "Drill.", Recording: "drill"}
		lockdown = notify.Phrase{Text: "Lockdown!", Recording: "lockdown"}
		place    = notify.Phrase{Text: "Gym.", Optional: true}
		working  = parrot(t, "")
	)
	cases := []struct {
		name    string
		command []string
		phrases phrases
		want    string // empty for the tone alone
		why     string
	}{
		{"a recording stands in for its phrase", working, phrases{label, lockdown, place}, "Drill.|TAPE|Gym.", ""},
		{"without phrases the text is used", working, nil, "Whole text.", ""},
		{"the language is an argument", parrot(t, `text="$1"`), nil, "es-MX", ""},
		{"a phrase with no words is passed over", working, phrases{{Text: "..."}, place}, "Gym.", ""},
		{"an optional phrase may be left out", noSynthesiser, phrases{lockdown, place}, "TAPE", ""},
		{"a stuck optional phrase is dropped", parrot(t, "exec sleep 60"), phrases{lockdown, place}, "TAPE", ""},
		{"a drill is never heard without its label", noSynthesiser, phrases{label, lockdown}, "", "not installed"},
		{"leaving out everything is not speaking", noSynthesiser, phrases{place}, "", "not installed"},
		{"a failed run is not played", parrot(t, `trap "exit 3" EXIT; echo hunter2 >&2`), nil, "", "exit status 3"},
		{"output must be WAV", parrot(t, "echo hunter2; exit"), nil, "", "not a WAV"},
		{"silence is not speech", parrot(t, "text="), nil, "", "silent"},
		{"output is bounded", parrot(t, "exec cat /dev/zero"), nil, "", "over 16 MiB"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := newSite(t, Speech{Command: c.command, Recordings: []Recording{recorded(t, "lockdown", "TAPE")}}, "gym")
			if strings.Contains(c.name, "stuck") {
				s.voice.optionalPatience = time.Millisecond
			}
			hurry(t, s.fake)
			m := message("gym", "Whole text.", notify.Urgent)
			m.Language, m.Phrases = "es-MX", c.phrases
			want := delivered
			if c.want == "" {
				want = notify.NotSpoken
			}
			detail := begin(t, s.Channel, m).ends(t, want)
			if mustContain(t, detail, c.why); strings.Contains(detail, "hunter2") {
				t.Errorf("%q reveals the synthesiser's key", detail)
			}
			s.heard("gym", 1, c.want)
		})
	}
}

func TestAStuckSynthesiserIsGivenUpOn(t *testing.T) {
	s := newSite(t, Speech{Command: parrot(t, "sleep 60")}, "gym")
	s.voice.patience = 20 * time.Millisecond
	hurry(t, s.fake)
	mustContain(t, s.begin("gym", "Hold!", notify.Urgent).ends(t, notify.NotSpoken), "did not finish within 20ms")
}

func TestALanguageCannotBecomeAnOption(t *testing.T) {
	s := parrotSite(t, "gym")
	hurry(t, s.fake)
	m := message("gym", "Hold!", notify.Urgent)
	m.Language = "--help"
	mustContain(t, begin(t, s.Channel, m).ends(t, notify.NotSpoken), "language")
}

func TestSpeakersShareOneSynthesis(t *testing.T) {
	runs := filepath.Join(t.TempDir(), "runs")
	names := []string{"gym", "library", "pool"}
	s := newSite(t, Speech{Command: parrot(t, fmt.Sprintf("echo run >> %q", runs))}, names...)
	hurry(t, s.fake)
	for round := 1; round <= 2; round++ {
		var sendings []sending
		for _, name := range names {
			sendings = append(sendings, s.begin(name, "Hold!", notify.Urgent))
		}
		for i, name := range names {
			sendings[i].ends(t, delivered)
			s.heard(name, round, "Hold!")
		}
	}
	if got := string(must(os.ReadFile(runs))); got != "run\n" {
		t.Errorf("the synthesiser logged %q, want one run", got)
	}
}

func TestASynthesisStopsOnlyWhenNobodyWantsIt(t *testing.T) {
	finish := make(chan struct{})
	l := newLibrary(func(ctx context.Context, u utterance) ([]byte, error) {
		select {
		case <-finish:
		case <-ctx.Done():
		}
		return []byte(u.text), ctx.Err()
	})
	hold := utterance{"en", "Hold!"}
	abandoned := l.borrow(hold)
	l.giveBack([]*take{abandoned})
	first, second := l.borrow(hold), l.borrow(hold)
	l.giveBack([]*take{first})
	if <-abandoned.done; abandoned.err == nil {
		t.Error("a run that nobody wanted went on")
	}
	close(finish)
	if <-second.done; second.err != nil {
		t.Errorf("one page leaving broke it for the other: %v", second.err)
	}
}

func TestTheLibraryForgetsFailuresAndTheLeastRecent(t *testing.T) {
	var runs atomic.Int32
	l := newLibrary(func(_ context.Context, u utterance) ([]byte, error) {
		runs.Add(1)
		switch u.text {
		case "fails":
			return nil, os.ErrInvalid
		case "huge":
			return make([]byte, maxKeptBytes), nil
		}
		return []byte{1}, nil
	})
	ran := func(text string) bool {
		before := runs.Load()
		<-l.borrow(utterance{"en", text}).done
		return runs.Load() > before
	}
	if ran("fails"); !ran("fails") {
		t.Error("a failure was kept")
	}
	for i := range maxKeptTakes {
		ran("common")
		ran(fmt.Sprint(i))
	}
	if ran("common") || !ran("0") {
		t.Error("the wrong take was dropped")
	}
	if ran("huge"); !ran("common") {
		t.Error("more was kept than the limit in bytes")
	}
}

func TestABadRecordingWarnsAndFallsBack(t *testing.T) {
	huge := writeFile(t, "")
	if err := os.Truncate(huge, maxRecordingBytes+1); err != nil {
		t.Fatal(err)
	}
	cases := []struct{ name, path, want string }{
		{"missing", filepath.Join(t.TempDir(), "gone.wav"), "no such file. Correct the path"},
		{"a folder", t.TempDir(), "not a file"},
		{"not WAV", writeFile(t, "ID3 and so on"), "not a WAV file. Record or save it again"},
		{"silent", writeFile(t, string(audio.Silence(time.Second).WAV())), "silent"},
		{"too long", writeFile(t, muLawHeader+strings.Repeat("a", 121*audio.Rate)), "limit is 120"},
		{"too big", huge, "over 64 MiB"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := newSite(t, Speech{Command: parrot(t, ""), Recordings: []Recording{{"hold", c.path}}}, "gym")
			mustContain(t, strings.Join(s.Warnings(), "\n"), c.path, c.want)
			hurry(t, s.fake)
			m := message("gym", "Hold!", notify.Urgent)
			m.Phrases[0].Recording = "hold"
			begin(t, s.Channel, m).ends(t, delivered)
			s.heard("gym", 1, "Hold!")
		})
	}
}
