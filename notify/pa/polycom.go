package pa

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

// Polycom's paging protocol is not RTP. It sends a series of alert packets, then the audio, then a series of end packets.
const (
	polycomAddress = "224.0.1.116:5001"
	// Channels 1 to 25 are for push-to-talk, and paging group 1 is the next.
	polycomGroups = 25

	polycomAlert = 0x0F
	polycomAudio = 0x10
	polycomEnd   = 0xFF
	polycomMuLaw = 0x00

	callerIDSize      = 13
	polycomAlertCount = 31
	polycomEndCount   = 12
	polycomInterval   = 30 * time.Millisecond
	// polycomEndDelay is the wait between the audio and the end packets.
	polycomEndDelay = 50 * time.Millisecond
)

// A polycomOutput pages one group of Polycom phones.
type polycomOutput struct {
	*rtpOutput
	channel byte
	serial  uint32
}

func (c *Channel) newPolycom(s Speaker) (output, error) {
	if s.Group < 1 || s.Group > polycomGroups {
		return nil, errors.New("it needs the phones' paging group: set group from 1 to 25, where 25 is the emergency group")
	}
	s.Address = cmp.Or(s.Address, polycomAddress)
	base, err := c.newRTPOutput(s)
	if err != nil {
		return nil, err
	}
	// When two senders page at once the lower serial wins, and a phone's is the end of its MAC address.
	return &polycomOutput{rtpOutput: base, channel: byte(polycomGroups + s.Group), serial: 1 + rand.Uint32N(1<<16)}, nil
}

func (o *polycomOutput) play(ctx context.Context, m notify.Message) *notify.Failure {
	conn, to, err := o.open(ctx)
	if err != nil {
		return streamFailure(err)
	}
	defer conn.Close()
	p := &polycomPage{polycomOutput: o, packetWriter: packetWriter{conn: conn}, to: to, timestamp: rand.Uint32()}
	if copy(p.caller[:], "Tocsin"); m.Drill {
		copy(p.caller[:], "DRILL OR TEST")
	}
	defer p.end(ctx)
	defer o.engine.prepare(m.Content).release() // start synthesizing while the phones wake

	due := o.clock.Now()
	for range polycomAlertCount {
		if err := p.write(p.header(polycomAlert), to); err != nil {
			return streamFailure(err)
		}
		due = due.Add(polycomInterval)
		if err := clock.SleepUntil(ctx, o.clock, due); err != nil {
			return streamFailure(err)
		}
	}
	s := newStream(p.sendFrame, o.clock, o.scheduler)
	s.due = due
	return s.announce(ctx, o.engine, m.Content)
}

// A polycomPage is one page on the wire.
type polycomPage struct {
	*polycomOutput
	packetWriter
	to        netip.AddrPort
	caller    [callerIDSize]byte // shown on the phones
	timestamp uint32
	previous  []byte
}

func (p *polycomPage) header(operation byte) []byte {
	packet := binary.BigEndian.AppendUint32([]byte{operation, p.channel}, p.serial)
	return append(append(packet, callerIDSize), p.caller[:]...)
}

// sendFrame sends a frame after the one before it, so that a lost packet loses no sound.
func (p *polycomPage) sendFrame(frame []byte) error {
	const flags = 0
	packet := binary.BigEndian.AppendUint32(append(p.header(polycomAudio), polycomMuLaw, flags), p.timestamp)
	packet = append(append(packet, p.previous...), frame...)
	p.previous = append(p.previous[:0], frame...)
	p.timestamp += uint32(frameSize)
	return p.write(packet, p.to)
}

// end frees the phones. Once ctx has ended it does so without pausing, since another page may be waiting.
func (p *polycomPage) end(ctx context.Context) {
	due := p.clock.Now().Add(polycomEndDelay)
	for i := 0; i < polycomEndCount && p.active(); i++ {
		_ = clock.SleepUntil(ctx, p.clock, due)
		_ = p.write(p.header(polycomEnd), p.to) // phones that miss them all time out
		due = due.Add(polycomInterval)
	}
}
