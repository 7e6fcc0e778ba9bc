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

var noSynthesizer = []string{"/nowhere/speak", "--key=hunter2"}

func TestWhatIsSpoken(t *testing.T) {
	type phrases = []notify.Phrase
	var (
		label    = notify.Phrase{Text: "Drill.", Recording: "drill"}
		lockdown = notify.Phrase{Text: "Lockdown!", Recording: "lockdown"}
		place    = notify.Phrase{Text: "Gym.", Optional: true}
		working  = echoSynthesizer(t, "")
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
		{"the language is an argument", echoSynthesizer(t, `text="$1"`), nil, "es-MX", ""},
		{"a phrase with no words is passed over", working, phrases{{Text: "..."}, place}, "Gym.", ""},
		{"an optional phrase may be left out", noSynthesizer, phrases{lockdown, place}, "TAPE", ""},
		{"a stuck optional phrase is dropped", echoSynthesizer(t, "exec sleep 60"), phrases{lockdown, place}, "TAPE", ""},
		{"a drill is never heard without its label", noSynthesizer, phrases{label, lockdown}, "", "not installed"},
		{"leaving out everything is not speaking", noSynthesizer, phrases{place}, "", "not installed"},
		{"a failed run is not played", echoSynthesizer(t, `trap "exit 3" EXIT; echo hunter2 >&2`), nil, "", "exit status 3"},
		{"output must be WAV", echoSynthesizer(t, "echo hunter2; exit"), nil, "", "not a WAV"},
		{"silence is not speech", echoSynthesizer(t, "text="), nil, "", "silent"},
		{"output is bounded", echoSynthesizer(t, "exec cat /dev/zero"), nil, "", "over 16 MiB"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := newSite(t, Speech{Command: c.command, Recordings: []Recording{recorded(t, "lockdown", "TAPE")}}, "gym")
			if strings.Contains(c.name, "stuck") {
				s.engine.optionalTimeout = time.Millisecond
			}
			fastForward(t, s.fake)
			m := message("gym", "Whole text.", notify.Urgent)
			m.Language, m.Phrases = "es-MX", c.phrases
			want := delivered
			if c.want == "" {
				want = notify.NotSpoken
			}
			detail := startSend(t, s.Channel, m).wantCause(t, want)
			if mustContain(t, detail, c.why); strings.Contains(detail, "hunter2") {
				t.Errorf("%q reveals the synthesizer's key", detail)
			}
			s.wantPage("gym", 1, c.want)
		})
	}
}

func TestAStuckSynthesizerTimesOut(t *testing.T) {
	s := newSite(t, Speech{Command: echoSynthesizer(t, "sleep 60")}, "gym")
	s.engine.timeout = 20 * time.Millisecond
	fastForward(t, s.fake)
	mustContain(t, s.startSend("gym", "Hold!", notify.Urgent).wantCause(t, notify.NotSpoken), "did not finish within 20ms")
}

func TestALanguageCannotBecomeAnOption(t *testing.T) {
	s := newEchoSite(t, "gym")
	fastForward(t, s.fake)
	m := message("gym", "Hold!", notify.Urgent)
	m.Language = "--help"
	mustContain(t, startSend(t, s.Channel, m).wantCause(t, notify.NotSpoken), "language")
}

func TestSpeakersShareOneSynthesis(t *testing.T) {
	runs := filepath.Join(t.TempDir(), "runs")
	names := []string{"gym", "library", "pool"}
	s := newSite(t, Speech{Command: echoSynthesizer(t, fmt.Sprintf("echo run >> %q", runs))}, names...)
	fastForward(t, s.fake)
	for round := 1; round <= 2; round++ {
		var sends []pendingSend
		for _, name := range names {
			sends = append(sends, s.startSend(name, "Hold!", notify.Urgent))
		}
		for i, name := range names {
			sends[i].wantCause(t, delivered)
			s.wantPage(name, round, "Hold!")
		}
	}
	if got := string(must(os.ReadFile(runs))); got != "run\n" {
		t.Errorf("the synthesizer logged %q, want one run", got)
	}
}

func TestASynthesisStopsOnlyWhenNobodyWantsIt(t *testing.T) {
	finish := make(chan struct{})
	l := newSynthesisCache(func(ctx context.Context, u utterance) ([]byte, error) {
		select {
		case <-finish:
		case <-ctx.Done():
		}
		return []byte(u.text), ctx.Err()
	})
	hold := utterance{"en", "Hold!"}
	abandoned := l.acquire(hold)
	l.release([]*synthesisJob{abandoned})
	first, second := l.acquire(hold), l.acquire(hold)
	l.release([]*synthesisJob{first})
	if <-abandoned.done; abandoned.err == nil {
		t.Error("a run that nobody wanted went on")
	}
	close(finish)
	if <-second.done; second.err != nil {
		t.Errorf("one page leaving broke it for the other: %v", second.err)
	}
}

func TestTheCacheDropsFailuresAndTheLeastRecentlyUsed(t *testing.T) {
	var runs atomic.Int32
	l := newSynthesisCache(func(_ context.Context, u utterance) ([]byte, error) {
		runs.Add(1)
		switch u.text {
		case "fails":
			return nil, os.ErrInvalid
		case "huge":
			return make([]byte, maxCachedBytes), nil
		}
		return []byte{1}, nil
	})
	ran := func(text string) bool {
		before := runs.Load()
		<-l.acquire(utterance{"en", text}).done
		return runs.Load() > before
	}
	if ran("fails"); !ran("fails") {
		t.Error("a failure was kept")
	}
	for i := range maxCachedJobs {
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
			s := newSite(t, Speech{Command: echoSynthesizer(t, ""), Recordings: []Recording{{"hold", c.path}}}, "gym")
			mustContain(t, strings.Join(s.Warnings(), "\n"), c.path, c.want)
			fastForward(t, s.fake)
			m := message("gym", "Hold!", notify.Urgent)
			m.Phrases[0].Recording = "hold"
			startSend(t, s.Channel, m).wantCause(t, delivered)
			s.wantPage("gym", 1, "Hold!")
		})
	}
}
