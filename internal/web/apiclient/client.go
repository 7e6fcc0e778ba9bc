// Package apiclient calls a running Tocsin's API.
package apiclient

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	attemptTimeout = 10 * time.Second
	// maxAttempts allows for a dropped connection. The idempotency key makes retries safe.
	maxAttempts      = 3
	maxResponseBytes = 32 << 20
)

// Client is one token's access to one Tocsin.
type Client struct {
	URL, Token string
	// Key, if set, is sent as the Idempotency-Key instead of a new one for each call.
	Key string
}

// httpClient follows no redirects, because a redirected POST would become a GET and look like a success.
var httpClient = &http.Client{
	Timeout:       attemptTimeout,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Get reads a path under api.Prefix. An error response is returned as an *api.Problem.
func Get[Out any](ctx context.Context, c Client, path string) (Out, error) {
	return call[Out](ctx, c, http.MethodGet, path, nil)
}

// Post sends a body to a path under api.Prefix. An error response is returned as an *api.Problem.
func Post[Out, In any](ctx context.Context, c Client, path string, in In) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	if c.Key == "" {
		c.Key = rand.Text()
	}
	return call[Out](ctx, c, http.MethodPost, path, body)
}

func call[Out any](ctx context.Context, c Client, method, path string, body []byte) (out Out, err error) {
	var status int
	var responseBody []byte
	for range maxAttempts {
		if status, responseBody, err = c.attempt(ctx, method, path, body); err == nil || ctx.Err() != nil {
			break
		}
	}
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err
	}
	if err != nil {
		return out, fmt.Errorf("no answer from Tocsin at %s (%w): check TOCSIN_URL, and that `tocsin serve` is running", c.URL, err)
	}
	var problem api.Problem
	if status >= http.StatusMultipleChoices && json.Unmarshal(responseBody, &problem) == nil && problem.Detail != "" {
		return out, &problem
	}
	if status >= http.StatusMultipleChoices || json.Unmarshal(responseBody, &out) != nil {
		return out, fmt.Errorf("%s answered with status %d, and not as Tocsin does: check TOCSIN_URL and any proxy", c.URL, status)
	}
	return out, nil
}

func (c Client) attempt(ctx context.Context, method, path string, body []byte) (status int, responseBody []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(c.URL, "/")+api.Prefix+path, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.Token)
	if method == http.MethodPost {
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("Idempotency-Key", c.Key)
	}
	response, err := httpClient.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	responseBody, err = io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	return response.StatusCode, responseBody, err
}
