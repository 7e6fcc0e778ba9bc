package push

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/notify"
)

const (
	// A push service holds a push this long at most for a device that is offline. A newer one on its topic replaces it sooner.
	maxTTL        = time.Hour
	maxRoutineTTL = 10 * time.Minute
	// maxRetryAfter limits how long a service can make an alert wait.
	maxRetryAfter = time.Minute
	// maxAnswer is how much of an answer is read, so that its connection can be used again.
	maxAnswer = 4 << 10

	// Apple asks for a new token at most hourly. Half of the 24 hours allowed leaves room for a clock that is off.
	tokenRenewal  = 2 * time.Hour
	tokenLifetime = 12 * time.Hour
	// maxTokens bounds the cache, since users choose the subdomain.
	maxTokens = 1000
)

// These are shared by every request, which only reads them.
var (
	encodingHeader = []string{"aes128gcm"}
	typeHeader     = []string{"application/octet-stream"}
	urgencyHeader  = []string{"high"} // anything less may wait until a phone wakes by itself
	agentHeader    = []string{"Tocsin"}
)

func (c *Channel) post(ctx context.Context, to destination, m notify.Message, now time.Time) *notify.Failure {
	request, err := c.newRequest(to, m, now)
	if err != nil {
		return &notify.Failure{Cause: notify.Rejected, Detail: err.Error()}
	}
	limited, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	response, err := c.transport.RoundTrip(request.WithContext(limited))
	if err != nil {
		return networkFailure(ctx, to.service, err)
	}
	defer response.Body.Close()
	if response.ContentLength != 0 {
		_, _ = io.CopyN(io.Discard, response.Body, maxAnswer) // the status is the answer
	}
	return failureOf(to.service, response, c.clock.Now())
}

func (c *Channel) newRequest(to destination, m notify.Message, now time.Time) (*http.Request, error) {
	payload := c.payload(m, now)
	text, err := payload.encode()
	if err != nil {
		return nil, err
	}
	key, err := c.keys.take(SubscriptionKeys{P256DH: m.Device.PublicKey, Auth: m.Device.Secret})
	if err != nil {
		return nil, err
	}
	body, err := key.seal(text)
	if err != nil {
		return nil, err
	}
	authorization, err := c.authorization(to.origin, now)
	if err != nil {
		return nil, err
	}
	newBody := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	request := &http.Request{Method: http.MethodPost, URL: to.url, ContentLength: int64(len(body)), GetBody: newBody}
	request.Header = http.Header{
		"Authorization":    authorization,
		"Content-Encoding": encodingHeader,
		"Content-Type":     typeHeader,
		"Topic":            {topic(payload.Notification.Tag)},
		"Ttl":              {strconv.Itoa(timeToLive(m, now))},
		"Urgency":          urgencyHeader,
		"User-Agent":       agentHeader,
	}
	request.Body, err = newBody()
	return request, err
}

func (c *Channel) payload(m notify.Message, now time.Time) Payload {
	n := Notification{
		Title: m.Subject, Body: strings.TrimSpace(m.Text), Language: m.Language,
		Tag: cmp.Or(m.Device.Topic, m.ID), Silent: m.Device.Silent, Mutable: true,
		Data: Data{Order: c.nextOrder(now), Action: m.Device.Action, Drill: m.Drill},
	}
	if c.config.Links != nil {
		n.Navigate, n.Data.Receipt = c.config.Links(m)
	}
	return Payload{WebPush: 8030, Notification: n, Mutable: true}
}

// nextOrder goes by the clock, and not by an id from the database, which a restored backup would set back.
func (c *Channel) nextOrder(now time.Time) int64 {
	for {
		last := c.lastOrder.Load()
		if next := max(last+1, now.UnixMicro()); c.lastOrder.CompareAndSwap(last, next) {
			return next
		}
	}
}

// encode cuts the end off a body that does not fit. The page that the push opens has all of it.
func (p Payload) encode() ([]byte, error) {
	const ellipsis = "…"
	for kept := p.Notification.Body; ; p.Notification.Body = kept + ellipsis {
		text, err := json.Marshal(&p)
		excess := len(text) - MaxPayload
		if err != nil || excess <= 0 {
			return text, err
		}
		if kept == "" {
			return nil, errors.New("the push is too long even with no body")
		}
		// JSON takes up to six bytes for one, so cutting a sixth at a time never cuts much more than it must.
		kept = strings.ToValidUTF8(kept[:max(len(kept)-excess/6-1, 0)], "")
	}
}

// topic hides the tag from the push service, in the 32 characters of base64url that every service takes.
func topic(tag string) string {
	sum := sha256.Sum256([]byte(tag))
	return base64URL.EncodeToString(sum[:24])
}

// timeToLive is in seconds. Apple refuses zero.
func timeToLive(m notify.Message, now time.Time) int {
	limit := maxTTL
	if m.Priority >= notify.Routine {
		limit = maxRoutineTTL
	}
	return max(int(min(m.Expires.Sub(now), limit).Seconds()), 1)
}

// A tokenCache holds the Authorization header for each origin.
type tokenCache struct {
	mu       sync.Mutex
	byOrigin map[string]token
}

type token struct {
	header   []string
	signedAt time.Time
}

func (c *Channel) authorization(origin string, now time.Time) ([]string, error) {
	c.tokens.mu.Lock()
	defer c.tokens.mu.Unlock()
	// Round drops the monotonic reading, so that a token is also renewed when the clock is corrected.
	if t, found := c.tokens.byOrigin[origin]; found && now.Sub(t.signedAt).Abs() < tokenRenewal {
		return t.header, nil
	}
	header, err := c.config.Key.authorization(origin, c.config.Contact, now.Add(tokenLifetime))
	if err != nil {
		return nil, err
	}
	if c.tokens.byOrigin == nil || len(c.tokens.byOrigin) >= maxTokens {
		c.tokens.byOrigin = make(map[string]token)
	}
	c.tokens.byOrigin[origin] = token{[]string{header}, now.Round(0)}
	return c.tokens.byOrigin[origin].header, nil
}

// networkFailure leaves out the error's own text. It differs for each connection, and failures are counted by their detail.
func networkFailure(ctx context.Context, service string, err error) *notify.Failure {
	operation, isNetwork := errors.AsType[*net.OpError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case ctx.Err() != nil:
		return &notify.Failure{Cause: notify.Interrupted}
	case untrusted:
		return &notify.Failure{Cause: notify.Unavailable, Detail: service + " has a certificate that this server does not trust"}
	case isNetwork && (operation.Op == "dial" || operation.Op == "proxyconnect"):
		return &notify.Failure{Cause: notify.Unavailable, Detail: service + " cannot be reached"}
	default:
		return &notify.Failure{Cause: notify.Unconfirmed, Detail: service + " did not answer"}
	}
}

// failureOf leaves out the answer's body, which may repeat the endpoint.
func failureOf(service string, response *http.Response, now time.Time) *notify.Failure {
	status := response.StatusCode
	if status >= http.StatusOK && status < http.StatusMultipleChoices {
		return nil
	}
	failure := &notify.Failure{Detail: fmt.Sprintf("%s answered HTTP %d", service, status)}
	switch {
	case status == http.StatusNotFound, status == http.StatusGone:
		failure.Cause = notify.BadAddress
	case status == http.StatusTooManyRequests, status == http.StatusNotAcceptable: // Microsoft throttles with 406
		failure.Cause, failure.NotBefore = notify.Throttled, retryAfter(response.Header, now)
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		failure.Cause = notify.Misconfigured
		failure.Detail += "; check push.contact, this server's clock, and that the device enrolled with this site"
	case status == http.StatusBadGateway, status == http.StatusGatewayTimeout:
		failure.Cause = notify.Unconfirmed
	case status >= http.StatusInternalServerError, status == http.StatusRequestTimeout:
		failure.Cause, failure.NotBefore = notify.Unavailable, retryAfter(response.Header, now)
	default: // a redirect too
		failure.Cause = notify.Rejected
	}
	return failure
}

// retryAfter returns zero if the service names no time.
func retryAfter(header http.Header, now time.Time) time.Time {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 31); err == nil {
		return now.Add(min(time.Duration(seconds)*time.Second, maxRetryAfter))
	}
	if at, err := http.ParseTime(value); err == nil {
		return now.Add(min(at.Sub(now), maxRetryAfter))
	}
	return time.Time{}
}
