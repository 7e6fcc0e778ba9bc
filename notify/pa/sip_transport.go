package pa

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

const sdpType = "application/sdp"

var (
	staleChallenge = regexp.MustCompile(`(?i)stale="?true`)
	errNotSIP      = errors.New("its answer is not SIP")
)

// A sipTransport carries one call's SIP messages to and from the phone system, whatever they are addressed to.
type sipTransport struct {
	conn     net.Conn
	reliable bool
	// incoming holds only messages with every header that SIP requires. It is closed once err is set.
	incoming chan sip.Message
	err      error
}

func openSIPTransport(conn net.Conn, network string) *sipTransport {
	tr := &sipTransport{conn: conn, reliable: network == "tcp", incoming: make(chan sip.Message)}
	go func() {
		defer close(tr.incoming)
		tr.err = tr.read()
	}()
	return tr
}

// read recovers from a panic in the parser, which on this goroutine would stop every text and email too.
func (tr *sipTransport) read() (err error) {
	defer func() {
		if recover() != nil {
			err = errNotSIP
		}
	}()
	buffer := make([]byte, maxResponseBytes)
	var pending []byte
	for {
		size, err := tr.conn.Read(buffer)
		if err != nil {
			return err
		}
		if !tr.reliable {
			pending = nil
		}
		var messages []sip.Message
		messages, pending = splitSIP(append(pending, buffer[:size]...), tr.reliable)
		for _, message := range messages {
			tr.incoming <- message
		}
		if len(pending) > maxResponseBytes {
			return errNotSIP
		}
	}
}

// splitSIP returns the whole messages at the start of data, and what may yet become another.
func splitSIP(data []byte, stream bool) (messages []sip.Message, rest []byte) {
	for parser := sip.NewParser(); bytes.Contains(data, []byte("\r\n\r\n")); {
		m, size, err := parser.Parse(bytes.Clone(data), stream)
		if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, sip.ErrParseReadBodyIncomplete) {
			break
		}
		if err != nil {
			return messages, nil
		}
		if m.Via() != nil && m.From() != nil && m.To() != nil && m.CallID() != nil && m.CSeq() != nil {
			messages = append(messages, m)
		}
		data = data[size:]
	}
	return messages, data
}

// send treats a failure as a lost packet. If the connection is broken, read reports it.
func (tr *sipTransport) send(message []byte) {
	_ = tr.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	_, _ = tr.conn.Write(message)
}

func (tr *sipTransport) close() {
	tr.conn.Close()
	for open := true; open; {
		_, open = <-tr.incoming
	}
}

func (tr *sipTransport) sentBy() string {
	return fmt.Sprintf("SIP/2.0/%s %s", strings.ToUpper(tr.conn.LocalAddr().Network()), localAddress(tr.conn))
}

func localAddress(conn net.Conn) netip.AddrPort {
	address := netip.MustParseAddrPort(conn.LocalAddr().String())
	return netip.AddrPortFrom(address.Addr().WithZone(""), address.Port())
}

// listenEven tries for an even port, as RTP should have and some equipment insists on.
func listenEven(ip netip.Addr) (*net.UDPConn, error) {
	for tries := 8; ; tries-- {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0)))
		if err != nil || tries == 0 || localAddress(conn).Port()%2 == 0 {
			return conn, err
		}
		conn.Close()
	}
}

func headerValues(m sip.Message, header string) (values []string) {
	for _, h := range m.GetHeaders(header) {
		values = append(values, h.Value())
	}
	return values
}

// A sipRequest is one that we send.
type sipRequest struct {
	method                 sip.RequestMethod
	target, sentBy, branch string
	from, to, callID       string
	sequence               uint32
	headers                []string // whole lines
	body                   []byte   // SDP
}

func (r sipRequest) bytes() []byte {
	lines := append([]string{
		fmt.Sprintf("%s %s SIP/2.0", r.method, r.target),
		fmt.Sprintf("Via: %s;branch=%s;rport", r.sentBy, r.branch),
		"Max-Forwards: 70",
		"From: " + r.from,
		"To: " + r.to,
		"Call-ID: " + r.callID,
		fmt.Sprintf("CSeq: %d %s", r.sequence, r.method),
	}, r.headers...)
	if r.body != nil {
		lines = append(lines, "Content-Type: "+sdpType)
	}
	return fmt.Appendf(nil, "%s\r\nContent-Length: %d\r\n\r\n%s", strings.Join(lines, "\r\n"), len(r.body), r.body)
}

// matches is also true of a reply to the request's CANCEL, which has the same branch.
func (r sipRequest) matches(response *sip.Response) bool {
	return response.Via().Params.GetOr("branch", "") == r.branch
}

// related returns the CANCEL or ACK that belongs to the same transaction as an INVITE.
func (r sipRequest) related(method sip.RequestMethod) sipRequest {
	r.method, r.headers, r.body = method, nil, nil
	return r
}

// A sipTransaction is a request that is waiting for its final reply.
type sipTransaction struct {
	sipRequest
	// pending is what to send again at resend: the request, or its CANCEL.
	pending  []byte
	resend   <-chan time.Time
	interval time.Duration

	proceeding, canceled bool
}

func (t *sipTransaction) start(tr *sipTransport, r sipRequest) {
	t.pending, t.interval = r.bytes(), sipT1
	t.retransmit(tr)
}

func (t *sipTransaction) retransmit(tr *sipTransport) {
	if tr.send(t.pending); !tr.reliable {
		t.resend = time.After(t.interval)
		t.interval *= 2
	}
}

// cancel cancels an INVITE, which SIP allows only once the other end has said that it has it.
func (t *sipTransaction) cancel(tr *sipTransport) {
	if t.canceled, t.resend = true, nil; t.proceeding {
		t.start(tr, t.related(sip.CANCEL))
	}
}

// handleResponse reports whether a reply is the last.
func (t *sipTransaction) handleResponse(tr *sipTransport, response *sip.Response) (final bool) {
	switch {
	case response.CSeq().MethodName == sip.CANCEL:
		t.resend = nil
		return false
	case t.method != sip.INVITE:
		return !response.IsProvisional()
	case response.IsProvisional() && !t.proceeding:
		if t.proceeding, t.resend = true, nil; t.canceled {
			t.cancel(tr)
		}
	case !response.IsProvisional() && !response.IsSuccess():
		ack := t.related(sip.ACK)
		ack.to = response.To().Value()
		tr.send(ack.bytes())
	}
	return !response.IsProvisional()
}
