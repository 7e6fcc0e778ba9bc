package pa

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/pion/rtp"

	"github.com/tocsin/tocsin/internal/format/audio"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

const (
	// maxFailedWrites is how many packets the system may refuse before the page counts as not heard.
	maxFailedWrites = 10
	writeTimeout    = time.Second
)

// closingFrame is silence to a speaker. Plain RTP cannot say that a stream
// is over, and this lets a recorder or the simulator know without waiting.
var closingFrame = bytes.Repeat([]byte{audio.NegativeZero}, frameSize)

// An rtpOutput streams a page one way, with no signaling.
type rtpOutput struct {
	route
	open      func(context.Context) (*net.UDPConn, netip.AddrPort, error)
	engine    *speechEngine
	clock     clock.Clock
	scheduler *packetScheduler
}

func (c *Channel) newRTP(s Speaker) (output, error) {
	return c.newRTPOutput(s)
}

func (c *Channel) newRTPOutput(s Speaker) (*rtpOutput, error) {
	route, err := newRoute(s)
	if err != nil {
		return nil, err
	}
	if _, err := route.findInterface(); err != nil {
		c.warn(s, err.Error())
	}
	return &rtpOutput{route: route, open: route.open, engine: c.engine, clock: c.clock, scheduler: &c.scheduler}, nil
}

func (o *rtpOutput) play(ctx context.Context, m notify.Message) *notify.Failure {
	conn, to, err := o.open(ctx)
	if err != nil {
		return streamFailure(err)
	}
	defer conn.Close()
	sender := newRTPSender(conn)
	put := func(frame []byte) error { return sender.send(frame, mediaTarget{to: to}) }

	failure := newStream(put, o.clock, o.scheduler).announce(ctx, o.engine, m.Content)
	if sender.active() {
		_ = put(closingFrame) // the page is over either way
	}
	return failure
}

// mediaTarget is where RTP goes, and in which of the two laws of G.711.
type mediaTarget struct {
	to   netip.AddrPort
	aLaw bool
}

// An rtpSender numbers one stream's packets.
type rtpSender struct {
	packetWriter
	header rtp.Header
	packet []byte
}

func newRTPSender(conn *net.UDPConn) *rtpSender {
	header := rtp.Header{
		Version:        2,
		Marker:         true,
		SequenceNumber: uint16(rand.Uint32()),
		Timestamp:      rand.Uint32(),
		SSRC:           rand.Uint32(),
	}
	return &rtpSender{packetWriter: packetWriter{conn: conn}, header: header, packet: make([]byte, header.MarshalSize()+frameSize)}
}

func (s *rtpSender) send(frame []byte, m mediaTarget) error {
	payload := s.packet[s.header.MarshalSize():]
	copy(payload, frame)
	s.header.PayloadType = rtp.PayloadTypePCMU
	if m.aLaw {
		s.header.PayloadType = rtp.PayloadTypePCMA
		for i, code := range payload {
			payload[i] = audio.ALaw(code)
		}
	}
	if _, err := s.header.MarshalTo(s.packet); err != nil {
		return err
	}
	s.header.Marker = false
	s.header.SequenceNumber++
	s.header.Timestamp += uint32(frameSize)
	return s.write(s.packet, m.to)
}

// A packetWriter sends one page's packets.
type packetWriter struct {
	conn         *net.UDPConn
	sent, failed int
	broken       bool
}

// write tolerates a few failed writes, such as from a full queue, unless the very first packet fails.
func (s *packetWriter) write(packet []byte, to netip.AddrPort) error {
	_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // fails only if the write will
	_, err := s.conn.WriteToUDPAddrPort(packet, to)
	if err == nil {
		s.sent++
		return nil
	}
	s.failed++
	if s.broken = s.sent == 0 || s.failed > maxFailedWrites || errors.Is(err, os.ErrDeadlineExceeded); s.broken {
		return err
	}
	return nil
}

// active reports whether a page has begun, and so should be ended.
func (s *packetWriter) active() bool {
	return s.sent > 0 && !s.broken
}
