// Package pasim simulates PA equipment on loopback: a speaker that takes RTP,
// a controller that takes HTTP, a Polycom phone, a phone system, and Algo and
// Axis devices. Beyond RTP and G.711, they share no code with the
// sender, so that each checks the other.
package pasim

import (
	"bytes"
	"context"
	"errors"
	"net"
	"os"
	"time"

	"github.com/pion/rtp"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

const (
	// readBuffer holds a whole page, which arrives at once when a test's clock jumps.
	readBuffer = 8 << 20
	// maxAudio is the most that is kept of one page: ten minutes.
	maxAudio = 10 * 60 * audio.Rate
	// idleTimeout is how long a speaker waits on a sender that has vanished.
	idleTimeout = 3 * time.Second
)

// Options are all optional. The callbacks run one at a time, and no packet is read meanwhile.
type Options struct {
	// OnStart is called at a page's first packet.
	OnStart func()
	// OnPage is called when a page has ended.
	OnPage func(Page)
	Clock  clock.Clock
}

// A Page is what a speaker heard from one RTP stream.
type Page struct {
	// Started is when the first packet came.
	Started time.Time
	// Lost counts the packets that the sequence numbers show to be missing.
	Packets, Lost int
	// Duration is the length of the audio.
	Duration time.Duration
	// Ended is false while the page is still playing.
	Ended bool
	// Audio is in µ-law. Do not change it.
	Audio []byte
}

// WAV returns the page as a file that any player can open.
func (p Page) WAV() []byte {
	return audio.FromMuLaw(p.Audio).WAV()
}

// A Speaker listens for G.711 µ-law over RTP.
//
// A page ends with Tocsin's closing packet, or when another stream starts. It
// also ends after some seconds with no packet, both in real time and by the
// clock, so that a test's clock may stand still or jump without splitting it.
type Speaker struct {
	options     Options
	idleTimeout time.Duration
	conn        *net.UDPConn
	stopped     chan struct{}
	pages       *history[Page]

	// Only the reading goroutine uses these.
	playing  *Page
	previous rtp.Header
}

// Listen starts a speaker on a free port of 127.0.0.1.
func Listen(options Options) (*Speaker, error) {
	return listen(options, idleTimeout)
}

func listen(options Options, idleTimeout time.Duration) (*Speaker, error) {
	conn, err := listenLoopback()
	if err != nil {
		return nil, err
	}
	options.Clock = clock.OrSystem(options.Clock)
	s := &Speaker{
		options: options, idleTimeout: idleTimeout, conn: conn,
		stopped: make(chan struct{}), pages: newHistory[Page](),
	}
	go s.read()
	return s, nil
}

// Address returns the speaker's host and port.
func (s *Speaker) Address() string {
	return s.conn.LocalAddr().String()
}

// Close ends any page and stops listening. No callback runs after it returns.
func (s *Speaker) Close() {
	s.conn.Close()
	<-s.stopped
}

// Pages returns every page so far, including one that is still playing.
func (s *Speaker) Pages() []Page {
	return s.pages.all()
}

// WaitStart returns once the nth page, counting from 1, has had its first packet.
func (s *Speaker) WaitStart(ctx context.Context, n int) error {
	_, err := s.pages.wait(ctx, n, func(Page) bool { return true })
	return err
}

// WaitPage returns the nth page, counting from 1, once it has ended.
func (s *Speaker) WaitPage(ctx context.Context, n int) (Page, error) {
	return s.pages.wait(ctx, n, func(p Page) bool { return p.Ended })
}

func (s *Speaker) read() {
	defer close(s.stopped)
	defer s.pages.close()
	defer s.end()
	buffer := make([]byte, 2048)
	for {
		_ = s.conn.SetReadDeadline(time.Now().Add(s.idleTimeout)) // fails only if the read will
		size, err := s.conn.Read(buffer)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			if p := s.playing; p != nil && s.options.Clock.Now().Sub(p.Started) >= p.Duration+s.idleTimeout {
				s.end()
			}
		case err != nil:
			return
		default:
			s.handlePacket(buffer[:size])
		}
	}
}

// handlePacket ignores what a real speaker could not play.
func (s *Speaker) handlePacket(datagram []byte) {
	var packet rtp.Packet
	err := packet.Unmarshal(datagram)
	if err != nil || packet.Version != 2 || packet.PayloadType != rtp.PayloadTypePCMU || len(packet.Payload) == 0 {
		return
	}
	if packet.SSRC != s.previous.SSRC {
		s.end()
	}
	first := s.playing == nil
	if first {
		s.playing = &Page{Started: s.options.Clock.Now()}
	} else if ahead := int16(packet.SequenceNumber - s.previous.SequenceNumber); ahead > 0 {
		s.playing.Lost += int(ahead) - 1
	} else {
		return // a repeat, or too late to play
	}
	s.previous = packet.Header
	s.playing.add(packet.Payload)

	if first {
		s.pages.add(*s.playing)
		if s.options.OnStart != nil {
			s.options.OnStart()
		}
	} else {
		s.pages.replaceLast(*s.playing)
	}
	if bytes.Count(packet.Payload, []byte{audio.NegativeZero}) == len(packet.Payload) {
		s.end()
	}
}

func (p *Page) add(payload []byte) {
	p.Packets++
	p.Duration += time.Duration(len(payload)) * time.Second / audio.Rate
	if len(p.Audio) < maxAudio {
		p.Audio = append(p.Audio, payload...)
	}
}

func (s *Speaker) end() {
	if s.playing == nil {
		return
	}
	page := *s.playing
	page.Ended = true
	s.playing = nil
	s.pages.replaceLast(page)
	if s.options.OnPage != nil {
		s.options.OnPage(page)
	}
}
