package twilio

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/twilio/twilio-go/client"
	api "github.com/twilio/twilio-go/rest/api/v2010"

	"github.com/tocsin/tocsin/internal/platform/redact"
	"github.com/tocsin/tocsin/notify"
)

const (
	maxResponseBytes = 64 << 10
	// idleTimeout is under the minute after which load balancers commonly drop
	// a connection. A request written to a dropped one would be Unconfirmed.
	idleTimeout = 50 * time.Second
	userAgent   = "tocsin twilio-go/" + client.LibraryVersion
)

// An account is a checked Config and a pool of connections to its API.
type account struct {
	Config
	transport *http.Transport
	header    http.Header // shared by every request, and never changed
	redactor  redact.Redactor
}

func newAccount(c Config) (*account, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	c = c.withDefaults()

	// This is HTTP/1.1 on purpose: a connection that hangs holds up one message, not all of them.
	transport := &http.Transport{
		DialContext:            (&net.Dialer{Timeout: c.Timeout}).DialContext,
		TLSClientConfig:        &tls.Config{ClientSessionCache: tls.NewLRUClientSessionCache(1)},
		TLSHandshakeTimeout:    c.Timeout,
		MaxIdleConnsPerHost:    c.Concurrency,
		IdleConnTimeout:        idleTimeout,
		MaxResponseHeaderBytes: maxResponseBytes,
		DisableCompression:     true,
	}
	if !isLoopback(c.BaseURL) {
		transport.Proxy = http.ProxyFromEnvironment
	}
	credentials := basicAuth(c.AccountSID, c.AuthToken)
	if c.APIKey != "" {
		credentials = basicAuth(c.APIKey, c.APISecret)
	}
	return &account{Config: c, transport: transport, header: newHeader(credentials), redactor: newRedactor(c)}, nil
}

func newHeader(credentials string) http.Header {
	return http.Header{
		"Accept":        {"application/json"},
		"Authorization": {"Basic " + credentials},
		"Content-Type":  {"application/x-www-form-urlencoded"},
		"User-Agent":    {userAgent},
	}
}

func basicAuth(name, secret string) string {
	return base64.StdEncoding.EncodeToString([]byte(name + ":" + secret))
}

// newRedactor hides the senders' credentials and people's numbers, since Twilio's errors quote the request.
func newRedactor(senders ...Config) redact.Redactor {
	var secrets []string
	for _, c := range senders {
		secrets = append(secrets, basicAuth(c.AccountSID, c.AuthToken), c.AuthToken, c.AccountSID)
		if c.APIKey != "" {
			secrets = append(secrets, basicAuth(c.APIKey, c.APISecret), c.APISecret, c.APIKey)
		}
	}
	return redact.ForPhoneProvider(secrets...)
}

// failure returns a Failure whose detail is safe to log.
func (a *account) failure(cause notify.Cause, detail string) *notify.Failure {
	return &notify.Failure{Cause: cause, Detail: a.redactor.Redact(detail)}
}

func (a *account) newCall(ctx context.Context) *apiCall {
	return &apiCall{account: a, ctx: ctx, header: a.header}
}

// An apiCall is one request and its response. It replaces the SDK's own client, which cannot be canceled, counts a
// redirect as success, and loses a connection with each error response.
type apiCall struct {
	account *account
	ctx     context.Context
	header  http.Header
	// written is set once Twilio may have seen the request.
	written atomic.Bool
	// status is the response's, or 0 if there was none.
	status int
}

// service returns the SDK's API with its requests bound to the call's context, for which the SDK has no parameter.
func (call *apiCall) service() *api.ApiService {
	return api.NewApiService(&client.RequestHandler{Client: call})
}

func (call *apiCall) AccountSid() string       { return call.account.AccountSID }
func (call *apiCall) OAuth() client.OAuth      { return nil }
func (call *apiCall) SetOauth(client.OAuth)    {}
func (call *apiCall) SetTimeout(time.Duration) {}

// SendRequest returns a 2xx response that is already in memory, or a *notify.Failure.
func (call *apiCall) SendRequest(
	method, address string, form url.Values, _ map[string]any, _ ...byte,
) (*http.Response, error) {
	ctx, cancel := context.WithTimeout(call.ctx, call.account.Timeout)
	defer cancel()
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		// The transport asks for a second connection only if nothing left on the first.
		GetConn:      func(string) { call.written.Store(false) },
		WroteHeaders: func() { call.written.Store(true) },
	})

	request, err := call.account.newRequest(ctx, method, address, form)
	if err != nil {
		return nil, call.account.failure(notify.Misconfigured, err.Error())
	}
	request.Header = call.header

	// Unlike an http.Client, a bare transport follows no redirect.
	response, err := call.account.transport.RoundTrip(request)
	if err != nil {
		return nil, call.transportFailure(err)
	}
	call.status = response.StatusCode
	body, err := readBody(response)
	if response.StatusCode/100 != 2 {
		return nil, call.account.failure(parseErrorResponse(response.StatusCode, body))
	}
	if err != nil {
		call.written.Store(true)
		return nil, call.transportFailure(err)
	}
	response.Body = io.NopCloser(bytes.NewReader(body))
	return response, nil
}

func (a *account) newRequest(ctx context.Context, method, address string, form url.Values) (*http.Request, error) {
	if a.BaseURL != twilioURL {
		address = a.BaseURL + strings.TrimPrefix(strings.TrimPrefix(address, twilioURL), messagingURL)
	}
	if method != http.MethodGet {
		return http.NewRequestWithContext(ctx, method, address, strings.NewReader(form.Encode()))
	}
	if len(form) > 0 {
		address += "?" + form.Encode()
	}
	return http.NewRequestWithContext(ctx, method, address, nil)
}

// transportFailure classifies a request that ended without a complete response.
func (call *apiCall) transportFailure(err error) *notify.Failure {
	switch {
	case call.ctx.Err() != nil:
		return &notify.Failure{Cause: notify.Interrupted}
	case call.written.Load():
		return call.account.failure(notify.Unconfirmed, "no answer to the request: "+err.Error())
	default:
		return call.account.failure(notify.Unavailable, "cannot connect: "+err.Error())
	}
}

// readBody reads to the end, which is what returns the connection to the pool.
func readBody(response *http.Response) ([]byte, error) {
	defer response.Body.Close()
	var body bytes.Buffer
	body.Grow(int(min(max(response.ContentLength, 0), maxResponseBytes)) + bytes.MinRead)
	if _, err := body.ReadFrom(io.LimitReader(response.Body, maxResponseBytes+1)); err != nil {
		return nil, err
	}
	if body.Len() > maxResponseBytes {
		return nil, fmt.Errorf("the response is over %d KiB", maxResponseBytes>>10)
	}
	return body.Bytes(), nil
}
