package pa

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

func listenUDP(t testing.TB) *net.UDPConn {
	conn := must(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func oneSpeaker(t *testing.T, s Speaker, speech Speech) (*Channel, *clock.Fake) {
	s.Name = "gym"
	fake := clock.NewFake(morning)
	channel := must(New(Config{Speakers: []Speaker{s}, Speech: speech, Clock: fake}))
	t.Cleanup(channel.Close)
	return channel, fake
}

func TestPacketsAreG711EveryTwentyMillisecondsEvenAfterALateOne(t *testing.T) {
	conn := listenUDP(t)
	channel, fake := oneSpeaker(t, Speaker{Kind: RTP, Address: conn.LocalAddr().String()},
		Speech{Command: echoSynthesizer(t, "exec sleep 60")})
	startSend(t, channel, message("gym", "Hold!", notify.Urgent))

	var first []byte
	for i := range 100 { // the tone, and then silence while the synthesizer hangs
		packet := make([]byte, 2048)
		packet = packet[:must(conn.Read(packet))]
		if due := morning.Add(time.Duration(i) * 20 * time.Millisecond); !fake.Now().Equal(due) {
			t.Fatalf("packet %d left at %v, want %v", i, fake.Now(), due)
		}

		want := []byte{0x80, 0x00} // version 2; payload type 0
		if i == 0 {
			first, want[1] = packet, 0x80 // the marker
		}
		want = binary.BigEndian.AppendUint16(want, binary.BigEndian.Uint16(first[2:])+uint16(i))
		want = binary.BigEndian.AppendUint32(want, binary.BigEndian.Uint32(first[4:])+uint32(i)*160)
		want = append(want, first[8:12]...)
		if want = append(want, silentFrame...); i*160 < len(tone) {
			copy(want[12:], tone[i*160:])
		}
		if !bytes.Equal(packet, want) {
			t.Fatalf("packet %d is\n%x, want\n%x", i, packet, want)
		}

		fake.Advance(7 * time.Millisecond) // lateness that must not add up
		if err := fake.Step(t.Context(), time.Second); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAPageIsWholeAfterTheClockJumps(t *testing.T) {
	s := newEchoSite(t, "gym")
	page := s.startSend("gym", "Hold!", notify.Urgent)
	s.waitStarted("gym", 1)
	s.fake.Advance(time.Minute)
	page.wantCause(t, delivered)
	s.wantPage("gym", 1, "Hold!")
	const toneTwoFramesPausesAndClose = (1200 + 2*20 + 800 + 200 + 20) * time.Millisecond
	if got := s.page("gym", 1).Duration; got != toneTwoFramesPausesAndClose {
		t.Errorf("the page lasts %v, want %v", got, toneTwoFramesPausesAndClose)
	}
}

func TestAnAbsentListenerDoesNotAbortAPage(t *testing.T) {
	s := newEchoSite(t, "gym")
	s.speakers["gym"].Close()
	fastForward(t, s.fake)
	s.startSend("gym", "Hold!", notify.Urgent).wantCause(t, delivered)
}

func TestTheDefaultVoicesSayTheAnnouncementTwiceAfterTheTone(t *testing.T) {
	const english, spanish = "-Lockdown! Science Building. Locks, Lights, Out of Sight!", "¡Evacuación! Al pabellón."
	espeakPath, flitePath := testenv.Program(t, "espeak-ng"), testenv.Program(t, "flite")
	for _, c := range []struct {
		language, text string
		withoutFlite   bool
		voice          *exec.Cmd
	}{
		{"en", english, false, exec.Command(flitePath, "-voice", "rms", "-t", english, "-o", "/dev/stdout")},
		{"en", english, true, exec.Command(espeakPath, "-v", "en-us", "-s", "180", "--stdout", "--", english)},
		{"es", spanish, false, exec.Command(espeakPath, "-v", "es-419", "-s", "180", "--stdout", "--", spanish)},
	} {
		language, text := c.language, c.text
		s := newSite(t, Speech{}, "gym")
		if s.engine.preferredTimeout = time.Minute; c.withoutFlite {
			s.engine.english = &synthesizer{command: noSynthesizer}
		}
		if warnings := s.Warnings(); len(warnings) > 0 {
			t.Errorf("warned: %q", warnings)
		}
		fastForward(t, s.fake)
		m := message("gym", text, notify.Urgent)
		m.Language = language
		startSend(t, s.Channel, m).wantCause(t, delivered)

		speech := must(audio.ReadWAV(must(c.voice.Output()), time.Minute)).Leveled()
		parts := bytes.Split(s.page("gym", 1).Audio, speech.MuLaw())
		if len(parts) != 3 || speech.Silent() || !bytes.HasPrefix(parts[0], audio.Tone().MuLaw()) {
			t.Fatalf("%s: the speech is in the page %d times, want twice after the tone", language, len(parts)-1)
		}
		if gap := audio.FromMuLaw(parts[1]); !gap.Silent() || gap.Duration() < time.Second/2 {
			t.Errorf("%s: the pause lasts %v; silent: %t", language, gap.Duration(), gap.Silent())
		}
	}
}

func TestEspeakReadsMarkupInsteadOfObeyingIt(t *testing.T) {
	testenv.Program(t, "espeak-ng")
	say := func(text string) []byte { return must(espeak.synthesize(t.Context(), utterance{"en", text})) }
	cases := []struct{ name, text, atLeastAsLongAs string }{
		{"phonemes", "[[_ _ _]] [[h@l'oU]]", "H at L, O U"},
		{"phonemes behind a soft hyphen", "[\u00ad[h@l'oU]]", "H at L, O U"},
		{"a command to gabble", "\x01450S Go to the gym now", "Go to the gym right now"},
		{"SSML", `<sub alias="a">Go to the gym now</sub>`, "Go to the gym right now"},
		{"an option", "--version", "version"},
	}
	for _, c := range cases {
		if got, least := len(say(c.text)), len(say(c.atLeastAsLongAs)); got < least*9/10 {
			t.Errorf("%s: %q takes %d samples, want about %d or more", c.name, c.text, got, least)
		}
	}
}

// BenchmarkFirstPacket times Send to the first packet's arrival, with the default voice and text that is new each time.
func BenchmarkFirstPacket(b *testing.B) {
	testenv.Program(b, "espeak-ng")
	conn := listenUDP(b)
	channel := must(New(Config{Speakers: []Speaker{{Name: "gym", Kind: RTP, Address: conn.LocalAddr().String()}}}))
	defer channel.Close()
	packet := make([]byte, 2048)
	var delays []time.Duration
	for b.Loop() {
		ctx, cancel := context.WithCancel(b.Context())
		result := make(chan error)
		start := time.Now()
		go func() {
			_, err := channel.Send(ctx, message("gym", fmt.Sprint("Room ", len(delays)), notify.Urgent))
			result <- err
		}()
		for must(conn.Read(packet)); packet[1]&0x80 == 0; { // pass over the end of the page before
			must(conn.Read(packet))
		}
		delays = append(delays, time.Since(start))
		if cancel(); <-result == nil {
			b.Fatal("a canceled page was delivered")
		}
	}
	slices.Sort(delays)
	b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(delays[len(delays)*99/100].Seconds()*1000, "p99-ms")
}
