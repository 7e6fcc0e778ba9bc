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
	// maxUnsent is how many packets the system may refuse before the page counts as not heard.
	maxUnsent    = 10
	writeTimeout = time.Second
)

// closingFrame is silence to a speaker. Plain RTP cannot say that a stream
// is over, and this lets a recorder or the simulator know without waiting.
var closingFrame = bytes.Repeat([]byte{audio.NegativeZero}, frameSize)

// An rtpOutput streams a page one way, with no signalling.
type rtpOutput struct {
	route
	open  func(context.Context) (*net.UDPConn, netip.AddrPort, error)
	voice *voice
	clock clock.Clock
	rota  *rota
}

func (c *Channel) newRTP(s Speaker) (output, error) {
	return c.newOneWay(s)
}

func (c *Channel) newOneWay(s Speaker) (*rtpOutput, error) {
	route, err := newRoute(s)
	if err != nil {
		return nil, err
	}
	if _, err := route.findInterface(); err != nil {
		c.warn(s, err.Error())
	}
	return &rtpOutput{route: route, open: route.open, voice: c.voice, clock: c.clock, rota: &c.rota}, nil
}

func (o *rtpOutput) play(ctx context.Context, m notify.Message) *notify.Failure {
	conn, to, err := o.open(ctx)
	if err != nil {
		return cannotStream(err)
	}
	defer conn.Close()
	sender := newRTPSender(conn)
	put := func(frame []byte) error { return sender.send(frame, media{to: to}) }

	failure := newStream(put, o.clock, o.rota).announce(ctx, o.voice, m.Content)
	if sender.working() {
		_ = put(closingFrame) // the page is over either way
	}
	return failure
}

// media is where RTP goes, and in which of the two laws of G.711.
type media struct {
	to   netip.AddrPort
	aLaw bool
}

// An rtpSender numbers one stream's packets.
type rtpSender struct {
	socket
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
	return &rtpSender{socket: socket{conn: conn}, header: header, packet: make([]byte, header.MarshalSize()+frameSize)}
}

func (s *rtpSender) send(frame []byte, m media) error {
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

// A socket sends one page's packets.
type socket struct {
	conn         *net.UDPConn
	sent, unsent int
	broken       bool
}

// write rides out a few refusals, such as a full queue, unless the very first packet meets one.
func (s *socket) write(packet []byte, to netip.AddrPort) error {
	_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // fails only if the write will
	_, err := s.conn.WriteToUDPAddrPort(packet, to)
	if err == nil {
		s.sent++
		return nil
	}
	s.unsent++
	if s.broken = s.sent == 0 || s.unsent > maxUnsent || errors.Is(err, os.ErrDeadlineExceeded); s.broken {
		return err
	}
	return nil
}

// working reports whether a page has begun, and so should be ended.
func (s *socket) working() bool {
	return s.sent > 0 && !s.broken
}
