package pasim

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/textproto"
	"strconv"
	"strings"
	"sync"

	"github.com/tocsin/tocsin/internal/format/audio"
)

// A CallBehavior is how the phone system treats an authenticated call.
type CallBehavior struct {
	// Refuse is the status to refuse it with.
	Refuse int
	// Ring leaves it ringing. With AnswerAtCancel it is picked up just as the caller gives up.
	Ring, AnswerAtCancel bool
	// DropInvites is the number of INVITEs to drop before accepting one.
	DropInvites int
	ALaw        bool
	// Proxy challenges with 407 instead of 401.
	Proxy bool
	// OtherPort sends every message from a port other than the one that it listens on.
	OtherPort bool
}

// A Call is the phone system's record of one call.
type Call struct {
	Page
	Header textproto.MIMEHeader // of the authenticated INVITE
	// Steps lists the caller's requests and 200 responses, starting with that INVITE.
	Steps []string
}

// A PBX is a phone system with one paging extension, which takes one call at a time over UDP.
type PBX struct {
	extension string
	auth      digestAuth
	conn, rtp *net.UDPConn
	calls     *history[Call]

	mu          sync.Mutex
	behavior    CallBehavior
	call        Call
	invite, bye sipMessage
	caller      *net.UDPAddr
	answered    bool
}

type sipMessage struct {
	method, target string
	header         textproto.MIMEHeader
}

// StartPBX starts a phone system on free ports of 127.0.0.1.
func StartPBX(extension, username, password string) (*PBX, error) {
	p := &PBX{extension: extension, auth: newDigestAuth(username, password), calls: newHistory[Call]()}
	var err error
	if p.conn, err = listenLoopback(); err != nil {
		return nil, err
	}
	if p.rtp, err = listenLoopback(); err != nil {
		p.conn.Close()
		return nil, err
	}
	go p.read(p.conn, p.handleSIP)
	go p.read(p.rtp, p.handleRTP)
	return p, nil
}

// Host returns the host and port for a sip: address.
func (p *PBX) Host() string { return p.conn.LocalAddr().String() }

// Close stops the phone system.
func (p *PBX) Close() {
	p.conn.Close()
	p.rtp.Close()
	p.calls.close()
}

// SetBehavior sets how the next calls are treated.
func (p *PBX) SetBehavior(behavior CallBehavior) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.behavior = behavior
}

// Wait returns the nth call, counting from 1, once it is ready.
func (p *PBX) Wait(ctx context.Context, n int, ready func(Call) bool) (Call, error) {
	return p.calls.wait(ctx, n, ready)
}

// HangUp ends the call from the extension's side.
func (p *PBX) HangUp() {
	p.sendRequest("BYE", "")
	p.endAfterAudio()
}

// RedirectAudio asks the caller to send its audio to another port of 127.0.0.1.
func (p *PBX) RedirectAudio(port int) {
	p.sendRequest("INVITE", sdpBody(port, "0"))
}

func (p *PBX) sendRequest(method, sdp string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	h := p.invite.header
	p.send(fmt.Sprintf("%s %s SIP/2.0", method, strings.Trim(h.Get("Contact"), "<>")), sdp,
		"Via: SIP/2.0/UDP "+p.Host()+";branch=z9hG4bK"+method, "From: "+h.Get("To")+";tag=pbx", "To: "+h.Get("From"),
		"Call-ID: "+h.Get("Call-ID"), "CSeq: 1 "+method)
}

func (p *PBX) read(conn *net.UDPConn, handle func([]byte, *net.UDPAddr)) {
	for buffer := make([]byte, 8192); ; {
		size, from, err := conn.ReadFromUDP(buffer)
		if err != nil {
			return
		}
		p.mu.Lock()
		handle(buffer[:size], from)
		if len(p.call.Steps) > 0 {
			p.calls.replaceLast(p.call)
		}
		p.mu.Unlock()
	}
}

func (p *PBX) handleSIP(datagram []byte, from *net.UDPAddr) {
	text := textproto.NewReader(bufio.NewReader(bytes.NewReader(datagram)))
	first, _ := text.ReadLine() // an error leaves it empty
	header, err := text.ReadMIMEHeader()
	fields := strings.Fields(first)
	if first == "SIP/2.0 200 OK" {
		p.call.Steps = append(p.call.Steps, "200")
	}
	if err != nil || len(fields) != 3 || fields[2] != "SIP/2.0" {
		return
	}
	m := sipMessage{fields[0], fields[1], header}
	if p.caller = from; m.method == "INVITE" {
		p.handleInvite(m)
		return
	}
	number, _, _ := strings.Cut(header.Get("CSeq"), " ")
	ours := header.Get("Call-ID") == p.invite.header.Get("Call-ID")
	sameNumber := p.invite.header.Get("CSeq") == number+" INVITE"
	sameBranch := header.Get("Via") == p.invite.header.Get("Via")
	inDialog := p.answered && strings.HasSuffix(header.Get("To"), ";tag=pbx") && m.target == "sip:answered@"+p.Host()
	switch {
	case !ours:
		return
	case m.method == "ACK" && sameNumber && (inDialog || sameBranch && !p.answered):
		p.call.Ended = !p.answered
	case m.method == "CANCEL" && sameNumber && sameBranch:
		if p.reply(m, 200, ""); p.behavior.AnswerAtCancel {
			p.answer()
		} else {
			p.reply(p.invite, 487, "")
		}
	case m.method == "BYE" && !sameNumber && inDialog:
		p.bye = m
		p.endAfterAudio()
	default:
		return
	}
	p.call.Steps = append(p.call.Steps, m.method)
}

func (p *PBX) handleInvite(m sipMessage) {
	status, challengeHeader, authHeader := 401, "WWW-Authenticate: ", "Authorization"
	if p.behavior.Proxy {
		status, challengeHeader, authHeader = 407, "Proxy-Authenticate: ", "Proxy-Authorization"
	}
	switch {
	case p.behavior.DropInvites > 0:
		p.behavior.DropInvites--
		return
	case m.header.Get("Via") == p.invite.header.Get("Via"): // sent again before our reply got there
		return
	case !p.auth.accepts("INVITE", m.target, m.header.Get(authHeader)):
		p.reply(m, status, "", challengeHeader+p.auth.challenge())
		return
	case len(p.call.Steps) > 0 && !p.call.Ended:
		p.reply(m, 486, "")
		return
	}
	p.invite, p.answered, p.call = m, false, Call{Header: m.header, Steps: []string{"INVITE"}}
	p.calls.add(p.call)
	switch {
	case !strings.HasPrefix(m.target, "sip:"+p.extension+"@"):
		p.reply(m, 404, "")
	case p.behavior.Refuse != 0:
		p.reply(m, p.behavior.Refuse, "")
	case p.behavior.Ring:
		p.reply(m, 180, "")
	default:
		p.reply(m, 100, "")
		p.answer()
	}
}

func (p *PBX) answer() {
	format := "0"
	if p.behavior.ALaw {
		format = "8"
	}
	p.answered = true
	p.reply(p.invite, 200, sdpBody(p.rtp.LocalAddr().(*net.UDPAddr).Port, format), "Contact: <sip:answered@"+p.Host()+">")
}

func sdpBody(port int, format string) string {
	const head = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
	return fmt.Sprintf(head+"m=audio %d RTP/AVP %s\r\n", port, format)
}

// reply puts the password in the reason phrase, to catch a caller that logs it.
func (p *PBX) reply(to sipMessage, status int, sdp string, lines ...string) {
	h := to.header
	lines = append(lines, "Via: "+h.Get("Via"), "From: "+h.Get("From"),
		"To: "+strings.TrimSuffix(h.Get("To"), ";tag=pbx")+";tag=pbx", "Call-ID: "+h.Get("Call-ID"), "CSeq: "+h.Get("CSeq"))
	p.send(fmt.Sprintf("SIP/2.0 %d Because %s", status, p.auth.password), sdp, lines...)
}

func (p *PBX) send(first, sdp string, lines ...string) {
	if sdp != "" {
		lines = append(lines, "Content-Type: application/sdp")
	}
	message := first + "\r\n" + strings.Join(lines, "\r\n") + "\r\nContent-Length: " + strconv.Itoa(len(sdp)) + "\r\n\r\n" + sdp
	from := p.conn
	if p.behavior.OtherPort {
		from = p.rtp
	}
	_, _ = from.WriteToUDP([]byte(message), p.caller) // the caller may have gone
}

// endAfterAudio puts an empty packet behind the audio that has come but is still unread.
func (p *PBX) endAfterAudio() {
	_, _ = p.rtp.WriteTo(nil, p.rtp.LocalAddr()) // fails only once closed
}

func (p *PBX) handleRTP(packet []byte, _ *net.UDPAddr) {
	const header, muLaw, aLaw = 12, 0, 8
	switch {
	case len(packet) == 0:
		if p.call.Ended = true; p.bye.method != "" { // only now is the extension free
			p.reply(p.bye, 200, "")
			p.bye = sipMessage{}
		}
	case len(packet) <= header || !p.answered || p.call.Ended:
	case binary.BigEndian.Uint16(packet)&0xFF7F == 0x8000|muLaw && !p.behavior.ALaw:
		p.call.add(packet[header:])
	case binary.BigEndian.Uint16(packet)&0xFF7F == 0x8000|aLaw && p.behavior.ALaw:
		p.call.add(audio.FromALaw(packet[header:]).MuLaw())
	}
}
