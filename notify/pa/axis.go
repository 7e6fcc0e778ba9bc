package pa

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/icholy/digest"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

const axisTransmit = "/axis-cgi/audio/transmit.cgi"

var axisAdvice = statusAdvice{
	missing: "check the address, and that the device can play audio",
	denied:  "check the username and password, and that audio is enabled",
	refused: "check that the device takes G.711 µ-law",
}

// An axisOutput streams a page to an Axis device. The device confirms only audio
// whose length it was told, so the tone is one request and the speech another.
type axisOutput struct {
	webDevice
	username, password string
	engine             *speechEngine
	clock              clock.Clock
}

func (c *Channel) newAxis(s Speaker) (output, error) {
	web, err := newWebDevice(s, "Axis device", "http://10.0.4.21")
	if err != nil {
		return nil, err
	}
	if (s.Username == "") != (s.Password == "") {
		return nil, errors.New("it has only one of username and password: give both")
	}
	return &axisOutput{webDevice: web, username: s.Username, password: s.Password, engine: c.engine, clock: c.clock}, nil
}

func (o *axisOutput) play(ctx context.Context, m notify.Message) *notify.Failure {
	speech := o.engine.prepare(m.Content)
	defer speech.release()
	if failure := o.transmit(ctx, tone); failure != nil {
		return failure
	}
	select {
	case <-speech.ready:
	case <-ctx.Done():
		return interrupted(reasonWithdrawn)
	}
	if len(speech.sounds) == 0 {
		return speech.incomplete
	}
	once := slices.Concat(speech.sounds...)
	if failure := o.transmit(ctx, slices.Concat(once, pause, once, tail)); failure != nil {
		return failure
	}
	return speech.incomplete
}

// transmit sends a sound no faster than it plays, so that little is buffered if it is canceled. It writes the request
// itself, since net/http stops sending when an early response comes.
func (o *axisOutput) transmit(ctx context.Context, sound []byte) *notify.Failure {
	authLine, failure := o.authHeader(ctx)
	if failure != nil {
		return failure
	}
	conn, err := o.dial(ctx)
	if err != nil {
		return o.networkFailure(err)
	}
	defer conn.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { conn.Close() })

	result := make(chan *notify.Failure, 1)
	go func() {
		failure := o.readResponse(conn)
		if result <- failure; failure != nil {
			stop()
		}
	}()
	put := func(data []byte) error {
		_ = conn.SetWriteDeadline(time.Now().Add(o.timeout)) // fails only if the write will
		_, err := conn.Write(data)
		return err
	}
	length := (len(sound) + frameSize - 1) / frameSize * frameSize
	const head = "POST %s HTTP/1.1\r\nHost: %s\r\nContent-Type: audio/basic\r\nContent-Length: %d\r\nConnection: close\r\n%s\r\n"
	if err = put(fmt.Appendf(nil, head, axisTransmit, o.url.Host, length, authLine)); err == nil {
		err = newStream(put, o.clock, &packetScheduler{}).play(ctx, sound) // its own scheduler, since TCP may block
	}

	_ = conn.SetReadDeadline(time.Now().Add(o.timeout)) // fails only if the read will
	if failure := <-result; failure != nil || err == nil {
		return failure
	}
	return o.networkFailure(err)
}

func (o *axisOutput) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: o.timeout}
	if o.url.Scheme == "https" {
		return (&tls.Dialer{NetDialer: dialer, Config: o.tls}).DialContext(ctx, "tcp", o.address())
	}
	return dialer.DialContext(ctx, "tcp", o.address())
}

func (o *axisOutput) readResponse(conn net.Conn) *notify.Failure {
	//nolint:bodyclose // closing would wait for all of the body, and the connection is closed anyway
	response, err := http.ReadResponse(bufio.NewReader(io.LimitReader(conn, maxResponseBytes)), nil)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fail(notify.Deferred, "the %s hung up, as it does when it cannot play: something else may be using it", o.label)
	}
	if err != nil {
		return o.networkFailure(err)
	}
	return o.classifyStatus(response.StatusCode, axisAdvice)
}

// authHeader returns the Authorization header line, if the device wants one. It gets the challenge with a GET, since
// audio cannot be taken back and sent again after a challenge.
func (o *axisOutput) authHeader(ctx context.Context) (string, *notify.Failure) {
	if o.username == "" {
		return "", nil
	}
	ctx, cancel := context.WithTimeout(ctx, o.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, o.urlFor(axisTransmit), nil)
	if err != nil {
		return "", o.networkFailure(err)
	}
	response, err := o.client.Do(request)
	if err != nil {
		return "", o.networkFailure(err)
	}
	response.Body.Close()
	if response.StatusCode != http.StatusUnauthorized {
		return "", nil
	}

	options := digest.Options{Method: http.MethodPost, URI: axisTransmit, Username: o.username, Password: o.password}
	if answer, ok := answerDigest(response.Header.Values("WWW-Authenticate"), options); ok {
		return "Authorization: " + answer + "\r\n", nil
	}
	if o.url.Scheme != "https" {
		return "", fail(notify.Deferred,
			"the %s offers no digest login, and its password is not sent in the clear: use https", o.label)
	}
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(o.username+":"+o.password)) + "\r\n", nil
}

// answerDigest answers the first challenge that it can.
func answerDigest(challenges []string, options digest.Options) (string, bool) {
	for _, text := range challenges {
		challenge, err := digest.ParseChallenge(text)
		if err != nil {
			continue
		}
		if credentials, err := digest.Digest(challenge, options); err == nil {
			return credentials.String(), true
		}
	}
	return "", false
}
