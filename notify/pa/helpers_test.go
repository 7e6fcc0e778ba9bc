package pa

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

var morning = time.Date(2026, time.March, 2, 9, 30, 0, 0, time.UTC)

// muLawHeader makes whatever follows it a WAV file of 8 kHz µ-law. That passes
// through the channel unchanged, so text put there can be read from the packets.
const muLawHeader = "RIFF\xff\xff\xff\xffWAVEfmt \x10\x00\x00\x00" +
	"\x07\x00\x01\x00\x40\x1f\x00\x00\x40\x1f\x00\x00\x01\x00\x08\x00" + "data\xff\xff\xff\xff"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func writeFile(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sound.wav")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// echoSynthesizer returns a synthesizer whose audio is its text. It first runs a shell script, which can read $text.
func echoSynthesizer(t testing.TB, script string) []string {
	script = "IFS= read -r text\n" + script + "\ncat \"$0\"; printf %s \"$text\""
	return []string{testenv.Program(t, "sh"), "-c", script, writeFile(t, muLawHeader), "{language}"}
}

func recorded(t *testing.T, name, words string) Recording {
	return Recording{Name: name, Path: writeFile(t, muLawHeader+words)}
}

var silence = regexp.MustCompile("\x7f+")

// pageText returns what followed the tone, with "|" between the phrases.
func pageText(t *testing.T, page pasim.Page) string {
	t.Helper()
	rest, ok := strings.CutPrefix(string(page.Audio), string(tone))
	if !ok || page.Lost > 0 {
		t.Errorf("the page lost %d packets; it starts with the tone: %t", page.Lost, ok)
	}
	return strings.Trim(silence.ReplaceAllString(strings.ReplaceAll(rest, "\xff", "\x7f"), "|"), "|")
}

// A site is a channel with simulated RTP speakers and a clock that stands still.
type site struct {
	*Channel
	t        *testing.T
	fake     *clock.Fake
	speakers map[string]*pasim.Speaker
}

// newSite makes a speaker for each name. "b=a" gives b the address of a.
func newSite(t *testing.T, speech Speech, names ...string) *site {
	s := &site{t: t, fake: clock.NewFake(morning), speakers: make(map[string]*pasim.Speaker)}
	config := Config{Speech: speech, Clock: s.fake}
	for _, name := range names {
		name, twin, shared := strings.Cut(name, "=")
		if s.speakers[name] = s.speakers[twin]; !shared {
			s.speakers[name] = must(pasim.Listen(pasim.Options{Clock: s.fake}))
			t.Cleanup(s.speakers[name].Close)
		}
		config.Speakers = append(config.Speakers, Speaker{Name: name, Kind: RTP, Address: s.speakers[name].Address()})
	}
	s.Channel = must(New(config))
	t.Cleanup(s.Close)
	return s
}

func newEchoSite(t *testing.T, names ...string) *site {
	return newSite(t, Speech{Command: echoSynthesizer(t, "")}, names...)
}

// fastForward jumps the clock a minute whenever a page waits on it, until the test ends or stop is called.
func fastForward(t *testing.T, fake *clock.Fake) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for ctx.Err() == nil && fake.Step(ctx, time.Second) == nil {
			fake.Advance(time.Minute)
		}
	}()
	return func() {
		cancel()
		<-stopped
	}
}

func message(to, text string, priority notify.Priority) notify.Message {
	m := channeltest.Message(to, text)
	m.Priority = priority
	return m
}

// A pendingSend is a call to Send that is in progress.
type pendingSend struct {
	cancel context.CancelFunc
	result chan error
}

// joinedContext notices when Send starts to wait, which it does once its page is queued.
type joinedContext struct {
	context.Context
	joined clock.Wakeup
}

func (c joinedContext) Done() <-chan struct{} {
	c.joined.Notify()
	return c.Context.Done()
}

// startSend returns once the message is queued or has been refused.
func startSend(t *testing.T, c *Channel, m notify.Message) pendingSend {
	ctx, cancel := context.WithCancel(t.Context())
	s, joined := pendingSend{cancel, make(chan error, 1)}, clock.NewWakeup()
	go func() {
		_, err := c.Send(joinedContext{ctx, joined}, m)
		s.result <- err
		joined.Notify()
	}()
	<-joined
	return s
}

func (s *site) startSend(to, text string, priority notify.Priority) pendingSend {
	return startSend(s.t, s.Channel, message(to, text, priority))
}

const delivered notify.Cause = ""

// wantCause waits for Send to return, checks the cause, and returns the detail.
func (s pendingSend) wantCause(t *testing.T, want notify.Cause) string {
	t.Helper()
	err := <-s.result
	if err == nil {
		if want != delivered {
			t.Errorf("the page was delivered, want %s", want)
		}
		return ""
	}
	if channeltest.Cause(t, err) != want {
		t.Errorf("Send returned %v, want cause %q", err, want)
	}
	return err.Error()
}

func (s *site) waitStarted(name string, n int) {
	s.t.Helper()
	if err := s.speakers[name].WaitStart(s.t.Context(), n); err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) page(name string, n int) pasim.Page {
	return must(s.speakers[name].WaitPage(s.t.Context(), n))
}

// wantPage checks that the nth page was the tone and then the words twice.
func (s *site) wantPage(name string, n int, words string) {
	s.t.Helper()
	if got, want := pageText(s.t, s.page(name, n)), strings.Trim(words+"|"+words, "|"); got != want {
		s.t.Errorf("page %d on %s said %q, want %q", n, name, got, want)
	}
}

func mustContain(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("%q does not mention %q", got, want)
		}
	}
}
