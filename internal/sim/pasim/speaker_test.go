package pasim

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, options Options, idleTimeout time.Duration) (*Speaker, net.Conn) {
	s := must(listen(options, idleTimeout))
	t.Cleanup(s.Close)
	conn := must(net.Dial("udp", s.Address()))
	t.Cleanup(func() { conn.Close() })
	return s, conn
}

func frame(ssrc uint32, sequence uint16, code byte) []byte {
	header := rtp.Header{Version: 2, SSRC: ssrc, SequenceNumber: sequence}
	return must(rtp.Packet{Header: header, Payload: bytes.Repeat([]byte{code}, 160)}.Marshal())
}

func TestSpeakerTellsPagesApart(t *testing.T) {
	var events []string
	s, conn := start(t, Options{
		OnStart: func() { events = append(events, "start") },
		OnPage:  func(Page) { events = append(events, "end") },
	}, time.Hour)
	for _, datagram := range [][]byte{
		[]byte("not RTP"),
		frame(1, 65535, 'a'), frame(1, 65535, 'a'), frame(1, 2, 'b'),
		frame(2, 7, 'c'), frame(2, 8, audio.NegativeZero),
	} {
		must(conn.Write(datagram))
	}

	if second := must(s.WaitPage(t.Context(), 2)); second.Packets != 2 || second.Audio[0] != 'c' {
		t.Errorf("the second page is %+v", second)
	}
	first := s.Pages()[0]
	if first.Packets != 2 || first.Lost != 2 || first.Duration != 40*time.Millisecond || !first.Ended {
		t.Errorf("the first page is %+v", first)
	}
	if played := must(audio.ReadWAV(first.WAV(), time.Second)); !bytes.Equal(played.MuLaw(), first.Audio) {
		t.Error("the WAV file differs from what was heard")
	}
	s.Close()
	if got := strings.Join(events, " "); got != "start end start end" {
		t.Errorf("the callbacks were %s", got)
	}
}

func TestSpeakerHangsUpOnAVanishedSenderOnlyOnceTheClockAgrees(t *testing.T) {
	fake := clock.NewFake(time.Unix(0, 0))
	asked := make(chan struct{}, 1)
	s, conn := start(t, Options{Clock: watchedClock{fake, asked}}, time.Millisecond)
	must(conn.Write(frame(1, 1, 'a')))
	for range 4 { // for the page's start, and then after each wait
		<-asked
	}
	if s.Pages()[0].Ended {
		t.Fatal("the page ended while the clock stood still")
	}
	fake.Advance(time.Second)
	if page := must(s.WaitPage(t.Context(), 1)); page.Packets != 1 {
		t.Errorf("the page is %+v", page)
	}
}

type watchedClock struct {
	*clock.Fake
	asked clock.Wakeup
}

func (c watchedClock) Now() time.Time {
	c.asked.Notify()
	return c.Fake.Now()
}

func TestWaitingEndsWithTheContextOrTheSpeaker(t *testing.T) {
	s, _ := start(t, Options{}, time.Hour)
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if err := s.WaitStart(ctx, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after canceling", err)
	}
	go s.Close()
	if err := s.WaitStart(t.Context(), 1); err == nil {
		t.Error("a page started on a closed speaker")
	}
}

func TestControllerChecksTheSignature(t *testing.T) {
	const body = `{"zone":"gym","text":"Hold!"}`
	// printf '1700000000.%s' "$body" | openssl dgst -sha256 -hmac key
	const signature = "sha256=935cca8e83520c4c37eef200d5988d36e2d398857987616b6ce8264f73c04688"
	cases := []struct {
		name, timestamp, signature, body string
		want                             int
	}{
		{"unsigned", "", "", body, http.StatusUnauthorized},
		{"another time", "1700000001", signature, body, http.StatusUnauthorized},
		{"another body", "1700000000", signature, `{"text":"Evacuate!"}`, http.StatusUnauthorized},
		{"as signed", "1700000000", signature, body, http.StatusAccepted},
	}
	controller := must(StartController("key"))
	defer controller.Close()
	for _, c := range cases {
		request := must(http.NewRequest(http.MethodPost, controller.URL(), strings.NewReader(c.body)))
		request.Header.Set("X-Tocsin-Timestamp", c.timestamp)
		request.Header.Set("X-Tocsin-Signature", c.signature)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		if response.StatusCode != c.want {
			t.Errorf("%s: got %d, want %d", c.name, response.StatusCode, c.want)
		}
	}
	if heard := controller.Announcements(); len(heard) != 1 || heard[0].Zone != "gym" || heard[0].Text != "Hold!" {
		t.Errorf("the controller heard %+v", heard)
	}
}
