package twiliosim

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	webhookTimeout   = 15 * time.Second
	maxRetries       = 5
	maxResponseBytes = 64 << 10
)

// ErrNotLoopback is why a webhook to any other machine is never sent.
var ErrNotLoopback = errors.New("the simulator posts only to loopback addresses")

// dialLoopback looks up no names, so not even a DNS query leaves the machine.
func dialLoopback(ctx context.Context, network, address string) (net.Conn, error) {
	if port, ok := strings.CutPrefix(address, "localhost:"); ok {
		address = "127.0.0.1:" + port
	}
	if target, err := netip.ParseAddrPort(address); err != nil || !target.Addr().IsLoopback() {
		return nil, ErrNotLoopback
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}

// Sign returns the X-Twilio-Signature for posting form to address.
func Sign(authToken, address string, form url.Values) string {
	address, _, _ = strings.Cut(address, "#")
	mac := hmac.New(sha1.New, []byte(authToken))
	mac.Write([]byte(address))
	for _, name := range slices.Sorted(maps.Keys(form)) {
		for _, value := range slices.Sorted(slices.Values(form[name])) {
			mac.Write([]byte(name + value))
		}
	}
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

// A retryPolicy is what the fragment of a webhook's URL asks for.
type retryPolicy struct {
	count int
	on    []string
}

func parseRetryPolicy(address string) retryPolicy {
	_, fragment, _ := strings.Cut(address, "#")
	overrides, _ := url.ParseQuery(fragment) // what cannot be read keeps its default
	count, err := strconv.Atoi(overrides.Get("rc"))
	if err != nil {
		count = 1
	}
	return retryPolicy{count: min(count, maxRetries), on: strings.Split(cmp.Or(overrides.Get("rp"), "ct"), ",")}
}

// shouldRetry reports whether an attempt that ended in status, or 0 for no answer, is tried again.
func (p retryPolicy) shouldRetry(status int) bool {
	kind := "ct"
	if status != 0 {
		kind = strconv.Itoa(status/100) + "xx"
	}
	return slices.Contains(p.on, "all") || slices.Contains(p.on, kind)
}

// post sends a signed webhook and returns the body of its 2xx answer.
func (c *Carrier) post(ctx context.Context, address string, form url.Values) (string, error) {
	form.Set("AccountSid", c.options.AccountSID)
	form.Set("ApiVersion", apiVersion)
	policy := parseRetryPolicy(address)
	for retries := 0; ; retries++ {
		status, body, err := c.postOnce(ctx, address, form)
		if err == nil && status/100 == 2 {
			return body, nil
		}
		if retries >= policy.count || !policy.shouldRetry(status) {
			return "", fmt.Errorf("carrier: posting to %s: %w", address, cmp.Or(err, fmt.Errorf("HTTP %d", status)))
		}
	}
}

func (c *Carrier) postOnce(ctx context.Context, address string, form url.Values) (status int, body string, err error) {
	ctx, cancel := context.WithTimeout(ctx, webhookTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(form.Encode()))
	if err != nil {
		return 0, "", err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("X-Twilio-Signature", Sign(c.options.AuthToken, address, form))
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	return response.StatusCode, string(answer), err
}

// fetchTwiML posts a webhook that is answered with TwiML.
func (c *Carrier) fetchTwiML(ctx context.Context, address string, form url.Values) (twimlScript, error) {
	document, err := c.post(ctx, address, form)
	if err != nil || document == "" {
		return twimlScript{}, err
	}
	s, err := parseTwiML(document)
	if err != nil {
		return twimlScript{}, fmt.Errorf("carrier: the TwiML from %s: %w", address, err)
	}
	return s, nil
}
