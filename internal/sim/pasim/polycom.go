package pasim

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net"
)

// A GroupPage is one page as a Polycom phone received it.
type GroupPage struct {
	Page
	CallerID string
	// Alerts and Ends count the packets before and after the audio.
	Alerts, Ends int
	// Faults counts the audio packets that a phone would have had to drop.
	Faults int
}

// A Phone is a Polycom phone that is in one paging group.
type Phone struct {
	group int
	conn  *net.UDPConn
	pages *history[GroupPage]

	// Only the reading goroutine uses these.
	page      GroupPage
	timestamp uint32
}

type groupHeader struct {
	Operation, Channel uint8
	Serial             uint32
	CallerLength       uint8
	Caller             [13]byte
}

type groupAudioHeader struct {
	Codec, Flags uint8
	Timestamp    uint32
}

func listenLoopback() (*net.UDPConn, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, fmt.Errorf("cannot start the simulator: %w", err)
	}
	_ = conn.SetReadBuffer(readBuffer) // the system may allow less; Page.Lost shows if that mattered
	return conn, nil
}

// StartPhone starts a phone on a free port of 127.0.0.1.
func StartPhone(group int) (*Phone, error) {
	conn, err := listenLoopback()
	if err != nil {
		return nil, err
	}
	p := &Phone{group: group, conn: conn, pages: newHistory[GroupPage]()}
	go func() {
		defer p.pages.close()
		for buffer := make([]byte, 2048); ; {
			size, err := conn.Read(buffer)
			if err != nil {
				return
			}
			p.handlePacket(bytes.NewBuffer(buffer[:size]))
		}
	}()
	return p, nil
}

// Address returns the phone's host and port.
func (p *Phone) Address() string { return p.conn.LocalAddr().String() }

// Close stops the phone.
func (p *Phone) Close() { p.conn.Close() }

// WaitStart returns once the nth page, counting from 1, has had its first packet.
func (p *Phone) WaitStart(ctx context.Context, n int) error {
	_, err := p.pages.wait(ctx, n, func(GroupPage) bool { return true })
	return err
}

// WaitPage returns the nth page, counting from 1, once all twelve of its ends have come.
func (p *Phone) WaitPage(ctx context.Context, n int) (GroupPage, error) {
	return p.pages.wait(ctx, n, func(page GroupPage) bool { return page.Ended })
}

func (p *Phone) handlePacket(packet *bytes.Buffer) {
	var header groupHeader
	if binary.Read(packet, binary.BigEndian, &header) != nil || header.CallerLength != 13 || int(header.Channel)-25 != p.group {
		return
	}
	if header.Operation == 0x0F && (p.page.Alerts == 0 || p.page.Ends > 0) {
		p.page = GroupPage{CallerID: string(bytes.TrimRight(header.Caller[:], "\x00"))}
		p.pages.add(p.page)
	}
	switch {
	case header.Operation == 0x0F && packet.Len() == 0:
		p.page.Alerts++
	case p.page.Alerts == 0: // a phone that was not alerted is not listening
		return
	case header.Operation == 0xFF && packet.Len() == 0:
		p.page.Ends++
		p.page.Ended = p.page.Ends >= 12
	case header.Operation != 0x10 || p.page.Ends > 0 || !p.appendAudio(packet):
		p.page.Faults++
	}
	p.pages.replaceLast(p.page)
}

// appendAudio checks that a packet holds the frame before it and then its own, or only its own if it is the first.
func (p *Phone) appendAudio(packet *bytes.Buffer) bool {
	var header groupAudioHeader
	if binary.Read(packet, binary.BigEndian, &header) != nil || header.Codec != 0 || header.Flags != 0 {
		return false
	}
	frame := packet.Bytes()
	if p.page.Packets > 0 {
		half := len(frame) / 2
		if !bytes.HasSuffix(p.page.Audio, frame[:half]) || header.Timestamp != p.timestamp+uint32(half) {
			return false
		}
		frame = frame[half:]
	}
	if len(frame) != 160 && len(frame) != 240 {
		return false
	}
	p.timestamp = header.Timestamp
	p.page.add(frame)
	return true
}
