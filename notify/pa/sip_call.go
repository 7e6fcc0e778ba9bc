package pa

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/tocsin/tocsin/notify"
)

const (
	// sipT1 is SIP's T1. Over UDP a request is sent again after that, then twice that, and so on.
	sipT1 = 500 * time.Millisecond
	// lingerTime is how long a canceled call is watched, so that a late answer leaves no speaker open.
	lingerTime = 16 * time.Second
	// maxAuthAttempts allows for a proxy's challenge, the server's own, and one stale nonce.
	maxAuthAttempts = 3
)

var errNoReply = errors.New("it did not reply")

// A sipCall is the signaling for one page. Its state belongs to the goroutine in run, which ends every call properly
// even if the page was canceled.
type sipCall struct {
	*sipOutput
	transport *sipTransport
	audio     *net.UDPConn

	id, from, to string
	target       string   // where requests are addressed
	routes       []string // as header lines
	sequence     uint32
	ack          sipRequest // resent whenever the answer is
	sdpVersion   uint32

	gotMessage, rang atomic.Bool
	media            atomic.Pointer[mediaTarget] // set before answered is closed
	answered         chan struct{}
	failure          *notify.Failure // set before ended is closed
	remoteHungUp     bool            // also set before ended is closed
	ended            chan struct{}
}

func (o *sipOutput) newCall(ctx context.Context) (*sipCall, error) {
	ip, err := o.server.resolve(ctx)
	if err != nil {
		return nil, err
	}
	dialer := net.Dialer{Timeout: o.timeout}
	conn, err := dialer.DialContext(ctx, o.network, netip.AddrPortFrom(ip, o.server.port).String())
	if connected, ok := conn.(*net.UDPConn); ok {
		conn, err = acceptAnyPort(connected)
	}
	if err != nil {
		return nil, err
	}
	audio, err := listenEven(localAddress(conn).Addr())
	if err != nil {
		conn.Close()
		return nil, err
	}
	_ = o.server.configure(audio, ip) // an unmarked page is better than none
	return &sipCall{
		sipOutput: o, transport: openSIPTransport(conn, o.network), audio: audio,
		id: rand.Text(), to: "<" + o.uri + ">", target: o.uri,
		from:     fmt.Sprintf(`"Tocsin" <sip:%s@%s>;tag=%s`, o.caller(), o.domain, rand.Text()),
		answered: make(chan struct{}), ended: make(chan struct{}),
	}, nil
}

func (o *sipOutput) caller() string {
	return cmp.Or(o.username, "tocsin")
}

// run places the call, and holds it until ctx ends or the other end hangs up.
func (c *sipCall) run(ctx context.Context) {
	defer close(c.ended)
	defer c.transport.close()
	defer func() {
		if recover() != nil { // some headers are parsed only when they are used
			c.failure = callFailure(errNotSIP)
		}
	}()
	answer, err := c.sendRequest(sip.INVITE, c.localSDP(sdpMuLaw, sdpALaw), ctx.Done())
	if err != nil {
		c.failure = callFailure(err)
		return
	}
	if !answer.IsSuccess() {
		c.failure = classifySIPStatus(answer.StatusCode)
		return
	}
	c.establish(answer)
	if remote, err := readSDP(answer.Body()); err != nil {
		c.failure = fail(notify.Rejected, "the extension answered, but %v", err)
	} else {
		c.media.Store(&remote)
		close(c.answered)
		c.failure = c.waitForHangUp(ctx)
	}
	if !c.remoteHungUp {
		_, _ = c.sendRequest(sip.BYE, nil, ctx.Done()) // there is nothing more to try
	}
}

// outcome says why a call is over, or is being ended.
func (c *sipCall) outcome() *notify.Failure {
	if isClosed(c.ended) && c.failure != nil {
		return c.failure
	}
	return interrupted(reasonWithdrawn)
}

// awaitEnd gives the extension a moment to become free for the next page.
func (c *sipCall) awaitEnd() {
	if !c.gotMessage.Load() {
		return
	}
	select {
	case <-c.ended:
	case <-time.After(hangUpGrace):
	}
}

// sendRequest sends a request, and repeats it with credentials after an authentication challenge.
func (c *sipCall) sendRequest(method sip.RequestMethod, body []byte, canceled <-chan struct{}) (*sip.Response, error) {
	authLines := make(map[int]string) // by the status that asked for each
	for attempt := 0; ; attempt++ {
		c.sequence++
		r := c.request(method)
		r.body = body
		if method == sip.INVITE {
			r.headers = slices.Concat(r.headers, c.headers)
		}
		for _, authLine := range authLines {
			r.headers = append(r.headers, authLine)
		}
		response, err := c.transact(r, canceled)
		if err != nil {
			return nil, err
		}
		authLine, ok := c.authHeader(r, response)
		if !ok || attempt == maxAuthAttempts || method == sip.INVITE && isClosed(canceled) {
			return response, nil
		}
		// A second challenge means a wrong password, unless it says otherwise. More tries could get us banned.
		if _, tried := authLines[response.StatusCode]; tried && !staleChallenge.MatchString(response.String()) {
			return response, nil
		}
		authLines[response.StatusCode] = authLine
	}
}

// authHeader returns the header line that answers a challenge.
func (c *sipCall) authHeader(r sipRequest, response *sip.Response) (string, bool) {
	challengeHeader, answer := "WWW-Authenticate", "Authorization"
	if response.StatusCode == sip.StatusProxyAuthRequired {
		challengeHeader, answer = "Proxy-Authenticate", "Proxy-Authorization"
	} else if response.StatusCode != sip.StatusUnauthorized {
		return "", false
	}
	options := digest.Options{Method: string(r.method), URI: r.target, Username: c.username, Password: c.password}
	credentials, ok := answerDigest(headerValues(response, challengeHeader), options)
	return answer + ": " + credentials, ok && c.password != ""
}

// transact sends a request until it is answered. Closing canceled sends a CANCEL for an INVITE.
func (c *sipCall) transact(r sipRequest, canceled <-chan struct{}) (*sip.Response, error) {
	t := sipTransaction{sipRequest: r}
	t.start(c.transport, r)
	var deadline <-chan time.Time
	if r.method != sip.INVITE {
		canceled, deadline = nil, time.After(lingerTime)
	}
	for {
		select {
		case <-t.resend:
			t.retransmit(c.transport)
		case <-canceled:
			canceled, deadline = nil, time.After(lingerTime)
			t.cancel(c.transport)
		case <-deadline:
			return nil, errNoReply
		case message, open := <-c.transport.incoming:
			if !open {
				return nil, c.transport.err
			}
			c.gotMessage.Store(true)
			response, ok := message.(*sip.Response)
			if !ok || !r.matches(response) {
				c.handleMessage(message)
				continue
			}
			if response.StatusCode == sip.StatusRinging {
				c.rang.Store(true)
			}
			if t.handleResponse(c.transport, response) {
				return response, nil
			}
		}
	}
}

// establish takes the dialog's addresses from the answer, and acknowledges it.
func (c *sipCall) establish(answer *sip.Response) {
	c.to = answer.To().Value()
	if contact := answer.Contact(); contact != nil {
		c.target = contact.Address.String()
	}
	for _, route := range slices.Backward(headerValues(answer, "Record-Route")) {
		c.routes = append(c.routes, "Route: "+route)
	}
	c.ack = c.request(sip.ACK)
	c.transport.send(c.ack.bytes())
}

func (c *sipCall) waitForHangUp(ctx context.Context) *notify.Failure {
	for !c.remoteHungUp {
		select {
		case <-ctx.Done():
			return nil
		case message, open := <-c.transport.incoming:
			if !open {
				return callFailure(c.transport.err)
			}
			c.handleMessage(message)
		}
	}
	return fail(notify.Deferred, "the extension hung up before the announcement was made")
}

// handleMessage handles any message that is not the response to a request in progress.
func (c *sipCall) handleMessage(message sip.Message) {
	if message.CallID().Value() != c.id {
		return
	}
	switch m := message.(type) {
	case *sip.Response:
		if c.ack.method != "" && m.IsSuccess() && m.CSeq().MethodName == sip.INVITE {
			c.transport.send(c.ack.bytes()) // the last one was lost
		}
	case *sip.Request:
		c.remoteHungUp = c.remoteHungUp || m.Method == sip.BYE
		if response := c.respond(m); m.Method != sip.ACK {
			c.transport.send([]byte(response.String()))
		}
	}
}

// respond follows the audio to wherever it is moved, as phone systems do to take themselves out of its path.
func (c *sipCall) respond(r *sip.Request) *sip.Response {
	if r.Method != sip.INVITE && r.Method != sip.UPDATE && r.Method != sip.ACK {
		return sip.NewResponseFromRequest(r, sip.StatusOK, "OK", nil)
	}
	formats := []string{sdpMuLaw, sdpALaw}
	if len(r.Body()) > 0 {
		remote, err := readSDP(r.Body())
		if err != nil {
			return sip.NewResponseFromRequest(r, sip.StatusNotAcceptableHere, "Not Acceptable Here", nil)
		}
		c.media.Store(&remote)
		if formats = formats[:1]; remote.aLaw {
			formats[0] = sdpALaw
		}
	}
	response := sip.NewResponseFromRequest(r, sip.StatusOK, "OK", nil)
	response.AppendHeader(sip.NewHeader("Contact", c.contact()))
	if r.Method == sip.INVITE || r.Method == sip.UPDATE && len(r.Body()) > 0 {
		response.AppendHeader(sip.NewHeader("Content-Type", sdpType))
		response.SetBody(c.localSDP(formats...))
	}
	return response
}

func (c *sipCall) localSDP(formats ...string) []byte {
	c.sdpVersion++
	from := localAddress(c.audio)
	return writeSDP(from, uint32(from.Port()), c.sdpVersion, formats...)
}

func (c *sipCall) contact() string {
	return fmt.Sprintf("<sip:%s@%s;transport=%s>", c.caller(), localAddress(c.transport.conn), c.network)
}

func (c *sipCall) request(method sip.RequestMethod) sipRequest {
	return sipRequest{
		method: method, target: c.target, sentBy: c.transport.sentBy(), branch: sip.GenerateBranch(),
		from: c.from, to: c.to, callID: c.id, sequence: c.sequence,
		headers: append(slices.Clone(c.routes), "Contact: "+c.contact()),
	}
}
