// Package webhook posts alerts to other systems: as JSON signed in the Standard
// Webhooks scheme, or ready for Slack or Microsoft Teams.
package webhook

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

// Kind is the name under which the channel is given to a dispatcher.
const Kind notify.Kind = "webhook"

const (
	requestTimeout = 10 * time.Second
	// concurrencyPerHook is more than one hook's share, so that one that hangs leaves room for the others.
	concurrencyPerHook = 4
)

// A Channel posts to a set of hooks. A message's To is a hook's name, and its
// Text is the body of the request, as Format.Compose writes it.
//
// Temporary failures are always notify.Deferred, since the other temporary causes would pause every hook for the fault
// of one.
type Channel struct {
	hooks   map[string]endpoint
	client  *http.Client
	clock   clock.Clock
	timeout time.Duration
}

// New validates the hooks and returns a channel. It makes no request.
func New(config Config) (*Channel, error) {
	hooks, err := config.endpoints()
	if err != nil {
		return nil, err
	}
	client := &http.Client{
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment,
			// Alerts are rare, and a connection kept since the last one is likely to be dead.
			DisableKeepAlives:      true,
			MaxResponseHeaderBytes: 64 << 10,
		},
		// A redirect could carry the alert elsewhere, or pass a login page off as success.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Channel{hooks: hooks, client: client, clock: clock.OrSystem(config.Clock), timeout: requestTimeout}, nil
}

// Limits implements notify.Channel.
func (c *Channel) Limits() notify.Limits {
	return notify.Limits{Concurrency: concurrencyPerHook * len(c.hooks)}
}

// Send implements notify.Channel.
func (c *Channel) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	hook, known := c.hooks[m.To]
	if !known {
		return notify.Receipt{}, fail(notify.BadAddress, "no webhook has this name anymore")
	}
	limited, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(limited, http.MethodPost, hook.url, strings.NewReader(m.Text))
	if err != nil {
		return notify.Receipt{}, fail(notify.BadAddress, "its url is not a web address")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "Tocsin")
	if hook.key != nil {
		hook.key.sign(request.Header, webhookID(m), c.clock.Now(), m.Text)
	}

	response, err := c.client.Do(request)
	switch {
	case err == nil:
		response.Body.Close() // unread, since it may repeat the URL
		return notify.Receipt{}, classifyStatus(response.StatusCode)
	case ctx.Err() != nil:
		return notify.Receipt{}, &notify.Failure{Cause: notify.Interrupted}
	default:
		return notify.Receipt{}, fail(notify.Deferred, c.describeError(err))
	}
}

// describeError passes on only the errors that cannot hold the URL's path or anything that the receiver said.
func (c *Channel) describeError(err error) string {
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Sprintf("no answer within %v", c.timeout)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "its certificate is not trusted: renew it, or add its authority to this server's trust store"
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "its host name was not found: check the url"
	}
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return "it cannot be reached: " + network.Err.Error()
	}
	return "it hung up or did not answer in HTTP: check the port, and whether it takes http or https"
}

// classifyStatus defers any failure that is temporary or that a settings change could fix, so that no alert is lost.
func classifyStatus(status int) error {
	detail := strings.TrimSpace(fmt.Sprintf("it answered %d %s", status, http.StatusText(status)))
	switch status {
	case http.StatusNotFound, http.StatusGone:
		return fail(notify.BadAddress, detail+": make a new webhook there, and put its url in the settings")
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusProxyAuthRequired:
		return fail(notify.Deferred, detail+": check the url and secret")
	case http.StatusRequestTimeout, http.StatusConflict, http.StatusTooEarly, http.StatusTooManyRequests:
		return fail(notify.Deferred, detail)
	}
	switch status / 100 {
	case 2:
		return nil
	case 3:
		return fail(notify.Deferred, detail+": redirects are not followed, so give the final url")
	case 4:
		return fail(notify.Rejected, detail+": check the format")
	default:
		return fail(notify.Deferred, detail)
	}
}

func fail(cause notify.Cause, detail string) error {
	return &notify.Failure{Cause: cause, Detail: detail}
}
