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
	// attempts covers a dropped connection. The key makes the repeats safe.
	attempts  = 3
	maxAnswer = 32 << 20
)

// Client is one token's access to one Tocsin.
type Client struct {
	URL, Token string
	// Key, if set, is sent as the Idempotency-Key instead of a new one for each call.
	Key string
}

// A redirected POST would become a GET, and look like a success.
var web = &http.Client{
	Timeout:       attemptTimeout,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Get reads a path under api.Prefix. A refusal is an *api.Problem.
func Get[Out any](ctx context.Context, c Client, path string) (Out, error) {
	return call[Out](ctx, c, http.MethodGet, path, nil)
}

// Post sends a body to a path under api.Prefix. A refusal is an *api.Problem.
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
	var answer []byte
	for range attempts {
		if status, answer, err = c.attempt(ctx, method, path, body); err == nil || ctx.Err() != nil {
			break
		}
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	if err != nil {
		return out, fmt.Errorf("no answer from Tocsin at %s (%w): check TOCSIN_URL, and that `tocsin serve` is running", c.URL, err)
	}
	var problem api.Problem
	if status >= http.StatusMultipleChoices && json.Unmarshal(answer, &problem) == nil && problem.Detail != "" {
		return out, &problem
	}
	if status >= http.StatusMultipleChoices || json.Unmarshal(answer, &out) != nil {
		return out, fmt.Errorf("%s answered with status %d, and not as Tocsin does: check TOCSIN_URL and any proxy", c.URL, status)
	}
	return out, nil
}

func (c Client) attempt(ctx context.Context, method, path string, body []byte) (status int, answer []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(c.URL, "/")+api.Prefix+path, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.Token)
	if method == http.MethodPost {
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("Idempotency-Key", c.Key)
	}
	response, err := web.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	answer, err = io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	return response.StatusCode, answer, err
}
