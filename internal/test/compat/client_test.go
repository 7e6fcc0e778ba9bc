package compat

import (
	"cmp"
	"io"
	"net/http"
	"strings"
	"testing"
)

const apiPrefix = "/api/v1"

// A request is stored in fixtures, so that a later version is asked exactly what the release was.
type request struct {
	Method string `json:"method,omitempty"` // the default is GET
	Path   string `json:"path"`
	Token  string `json:"token,omitempty"`
	Cookie string `json:"cookie,omitempty"`
	Key    string `json:"key,omitempty"`
	Body   string `json:"body,omitempty"`
}

func (r request) method() string { return cmp.Or(r.Method, http.MethodGet) }

func (r request) name() string { return r.method() + " " + r.Path }

type response struct {
	status int
	header http.Header
	body   []byte
}

// A client calls one daemon, and follows no redirect.
type client struct {
	t         *testing.T
	url       string
	transport http.RoundTripper
}

func (c client) do(r request) response {
	c.t.Helper()
	sent, err := http.NewRequestWithContext(c.t.Context(), r.method(), c.url+r.Path, strings.NewReader(r.Body))
	must(c.t, err)
	sent.Close = true                                                    // a restart must leave no stale connection
	sent.Header.Set("Content-Type", "application/x-www-form-urlencoded") // the API ignores it
	if r.Token != "" {
		sent.Header.Set("Authorization", "Bearer "+r.Token)
	}
	if r.Cookie != "" {
		sent.Header.Set("Cookie", r.Cookie)
	}
	if r.Key != "" {
		sent.Header.Set("Idempotency-Key", r.Key)
	}
	answer, err := cmp.Or(c.transport, http.DefaultTransport).RoundTrip(sent)
	must(c.t, err)
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	must(c.t, err)
	return response{answer.StatusCode, answer.Header, body}
}

// succeed is do for a request that must not be refused.
func (c client) succeed(r request) response {
	c.t.Helper()
	answer := c.do(r)
	if answer.status >= http.StatusBadRequest {
		c.t.Fatalf("%s: status %d: %.300s", r.name(), answer.status, answer.body)
	}
	return answer
}
