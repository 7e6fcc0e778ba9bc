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
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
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

// An UnknownOutcome is the error for a POST that Tocsin may have carried out.
type UnknownOutcome struct {
	// Key is the Idempotency-Key with which the request can safely be repeated.
	Key   string
	Cause error
}

func (u *UnknownOutcome) Error() string {
	return fmt.Sprintf("the outcome is UNKNOWN: Tocsin may have carried out this command (%v). "+
		"Look at the console before you run it again", u.Cause)
}

var errUnconfirmed = errors.New("the server could not confirm it")

func call[Out any](ctx context.Context, c Client, method, path string, body []byte) (out Out, err error) {
	var status int
	var responseBody []byte
	// doubt is why an attempt may have been carried out. Only a later success settles it.
	var doubt error
	for range maxAttempts {
		status, responseBody, err = c.attempt(ctx, method, path, body)
		// A proxy gives these two when Tocsin does not answer it.
		unconfirmed := status == http.StatusGatewayTimeout || status == http.StatusBadGateway
		if unconfirmed {
			doubt = errUnconfirmed
		} else if _, lost := errors.AsType[lostAnswer](err); lost {
			doubt = fmt.Errorf("no answer came: %w", err)
		}
		if err == nil && !unconfirmed || ctx.Err() != nil {
			break
		}
	}
	out, err = decode[Out](c, status, responseBody, err)
	if err != nil && doubt != nil && method == http.MethodPost && !strings.HasSuffix(path, "/preview") {
		return out, &UnknownOutcome{Key: c.Key, Cause: errors.Join(doubt, refusal(status, err))}
	}
	return out, err
}

// refusal returns err if it is a refusal, which may be because an earlier attempt had been carried out.
func refusal(status int, err error) error {
	if status >= http.StatusBadRequest && status < http.StatusInternalServerError {
		return fmt.Errorf("a second try was refused: %w", err)
	}
	return nil
}

func decode[Out any](c Client, status int, body []byte, err error) (out Out, _ error) {
	if err != nil {
		return out, fmt.Errorf("no answer from Tocsin at %s (%w): check TOCSIN_URL, and that `tocsin serve` is running", c.URL, err)
	}
	var problem api.Problem
	if status >= http.StatusMultipleChoices && json.Unmarshal(body, &problem) == nil && problem.Detail != "" {
		return out, &problem
	}
	if status >= http.StatusMultipleChoices || json.Unmarshal(body, &out) != nil {
		return out, fmt.Errorf("%s answered with status %d, and not as Tocsin does: check TOCSIN_URL and any proxy", c.URL, status)
	}
	return out, nil
}

// A lostAnswer is a failure that came after a connection was made, so the request may have arrived.
type lostAnswer struct{ error }

func (c Client) attempt(ctx context.Context, method, path string, body []byte) (status int, responseBody []byte, err error) {
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	defer func() {
		if urlErr, ok := errors.AsType[*url.Error](err); ok {
			err = urlErr.Err
		}
		if err != nil && connected.Load() {
			err = lostAnswer{err}
		}
	}()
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
