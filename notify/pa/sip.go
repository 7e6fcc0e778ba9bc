package pa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

const (
	answerTimeout = 8 * time.Second
	// hangUpGrace is how long the next page waits for the last call to end. After that it ends in the background.
	hangUpGrace = 500 * time.Millisecond
)

var (
	sipUser    = regexp.MustCompile(`^[A-Za-z0-9_.!~*'()&=+$%-]{1,64}$`)
	sipAddress = regexp.MustCompile(`^sip:([^@]+)@(\[[0-9A-Fa-f:.]+\]|[^:;]+)(?::(\d+))?(?:;transport=(udp|tcp))?$`)
	// callHeaders are those that a call depends on, in their long and compact forms.
	callHeaders = strings.Fields("Via V From F To T Call-Id I Cseq Contact M Max-Forwards Route Allow " +
		"Content-Type C Content-Length L Authorization Proxy-Authorization")
)

// A sipOutput calls an extension for each page. It does not register, since it takes no calls.
type sipOutput struct {
	server             route
	network            string // udp or tcp
	uri, domain        string
	username, password string
	headers            []string // whole lines
	engine             *speechEngine
	clock              clock.Clock
	scheduler          *packetScheduler
	timeout            time.Duration
}

func (c *Channel) newSIP(s Speaker) (output, error) {
	parts := sipAddress.FindStringSubmatch(s.Address)
	if parts == nil || !sipUser.MatchString(parts[1]) {
		return nil, errors.New(`its address is not an extension and host: write it like "sip:7000@pbx.example.edu", ` +
			`with ":5060" and ";transport=tcp" if need be`)
	}
	if s.Username != "" && !sipUser.MatchString(s.Username) || s.Username == "" && s.Password != "" {
		return nil, errors.New("its username is missing or unusable: give the extension that Tocsin calls from, with no @")
	}
	o := &sipOutput{
		network: cmp.Or(parts[4], "udp"), uri: s.Address, domain: parts[2], username: s.Username, password: s.Password,
		engine: c.engine, clock: c.clock, scheduler: &c.scheduler, timeout: answerTimeout,
	}
	s.Address = o.domain + ":" + cmp.Or(parts[3], "5060")
	var err error
	if o.server, err = newRoute(s); err != nil {
		return nil, err
	}
	o.headers, err = o.inviteHeaders(s.Headers)
	return o, err
}

// inviteHeaders asks for an automatic answer in every maker's way, unless the site has its own.
func (o *sipOutput) inviteHeaders(custom []Header) ([]string, error) {
	for _, h := range custom {
		if name := http.CanonicalHeaderKey(h.Name); slices.Contains(callHeaders, name) {
			return nil, fmt.Errorf("the header %s is set for each call: remove it", name)
		}
	}
	given, err := newHeader(custom)
	if err != nil {
		return nil, err
	}
	defaults := []Header{
		{"Call-Info", "<sip:" + o.domain + ">;answer-after=0"},
		{"Alert-Info", "<sip:" + o.domain + ">;info=alert-autoanswer"},
		{"Answer-Mode", "Auto"},
	}
	defaults = slices.DeleteFunc(defaults, func(h Header) bool { return given[h.Name] != nil })
	var lines []string
	for _, h := range slices.Concat(defaults, custom) {
		if h.Value != "" {
			lines = append(lines, h.Name+": "+h.Value)
		}
	}
	return lines, nil
}

func (o *sipOutput) address() string {
	extension, _, _ := strings.Cut(o.uri, "@")
	return extension + "@" + o.server.address()
}

func (o *sipOutput) play(ctx context.Context, m notify.Message) *notify.Failure {
	defer o.engine.prepare(m.Content).release() // start synthesizing while the call connects
	c, err := o.newCall(ctx)
	if err != nil {
		return callFailure(err)
	}
	defer c.audio.Close()
	ctx, hangUp := context.WithCancel(ctx)
	go func() {
		defer hangUp() // which stops the audio, if it was the other end that ended the call
		c.run(ctx)
	}()
	defer c.awaitEnd()
	defer hangUp()

	select {
	case <-c.answered:
	case <-ctx.Done():
		return c.outcome()
	case <-time.After(o.timeout):
		if c.rang.Load() { // trying again would only ring it again, perhaps beside somebody who is hiding
			return fail(notify.NoAnswer, "it rang for %v: turn on auto-answer for the extension", o.timeout)
		}
		return fail(notify.Deferred, "the phone system did not put the call through within %v", o.timeout)
	}

	sender := newRTPSender(c.audio)
	s := newStream(func(frame []byte) error { return sender.send(frame, *c.media.Load()) }, o.clock, o.scheduler)
	failure := s.announce(ctx, o.engine, m.Content)
	switch {
	case failure == nil || !failure.Cause.Temporary() || !isClosed(c.ended):
		return failure
	case s.announced && c.remoteHungUp:
		return nil // whoever hung up had heard it once
	default:
		return c.outcome()
	}
}

// callFailure leaves out the socket's addresses, which change with each call.
func callFailure(err error) *notify.Failure {
	if network, ok := errors.AsType[*net.OpError](err); ok {
		err = network.Err
	}
	return fail(notify.Deferred, "cannot reach the phone system: %v", err)
}

// classifySIPStatus reports only the status code, since the reason phrase could repeat a secret.
func classifySIPStatus(status int) *notify.Failure {
	detail := fmt.Sprintf("the phone system answered %d", status)
	switch status {
	case 404, 410, 484, 604:
		return fail(notify.BadAddress, "%s, no such extension: check the speaker's address", detail)
	case 401, 403, 407:
		return fail(notify.Deferred, "%s: check the username and password, and that they may call the extension", detail)
	case 486, 600, 603:
		return fail(notify.Deferred, "%s, busy", detail)
	case 415, 488, 606:
		return fail(notify.Rejected, "%s: allow G.711 µ-law or A-law, without SRTP", detail)
	case 408, 480, 487, 491:
		return fail(notify.Deferred, "%s, not available just now", detail)
	}
	switch status / 100 {
	case 3:
		return fail(notify.Deferred, "%s: redirects are not followed, so give the final address", detail)
	case 4:
		return fail(notify.Rejected, "%s", detail)
	default:
		return fail(notify.Deferred, "%s", detail)
	}
}
