package email

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/oauth2"
)

const (
	// renewMargin is how long before expiry a token is renewed, so that it still works for a while if the issuer is down.
	renewMargin = 5 * time.Minute
	// defaultTokenLifetime is assumed for a token that comes with none.
	defaultTokenLifetime = time.Hour
)

// errTokenRefused marks a fault in the settings, as opposed to an issuer that is down.
var errTokenRefused = errors.New("refused")

// A tokenCache keeps one access token for all of a relay's connections.
type tokenCache struct {
	config Config
	// lock guards the fields below. Unlike a mutex, a wait for it can be canceled.
	lock               chan struct{}
	token              string
	renewAt, expiresAt time.Time
	// failure is why the last request failed, and failedAt when it did.
	failure  error
	failedAt time.Time
}

func newTokenCache(config Config) *tokenCache {
	if config.OAuth == nil {
		return nil
	}
	return &tokenCache{config: config, lock: make(chan struct{}, 1)}
}

func (t *tokenCache) get(ctx context.Context) (string, error) {
	started := t.config.Clock.Now()
	select {
	case t.lock <- struct{}{}:
		defer func() { <-t.lock }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	// Callers that waited through a failed request share its error, or each would add a timeout to the next one's wait.
	if !started.Before(t.renewAt) && !started.Before(t.failedAt) {
		if t.failure = t.fetch(ctx); t.failure != nil {
			t.failedAt = t.config.Clock.Now()
		}
	}
	if t.config.Clock.Now().Before(t.expiresAt) {
		return t.token, nil
	}
	return "", cmp.Or(t.failure, errors.New("the token has expired already"))
}

// invalidate discards a token. It does nothing during a request, which will replace the token anyway.
func (t *tokenCache) invalidate(token string) {
	select {
	case t.lock <- struct{}{}:
		if t.token == token {
			t.renewAt, t.expiresAt = time.Time{}, time.Time{}
		}
		<-t.lock
	default:
	}
}

func (t *tokenCache) fetch(ctx context.Context) error {
	ctx, cancel := t.config.withTimeout(ctx)
	defer cancel()
	client := &http.Client{
		Transport:     contextTransport{ctx},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }, // the secret goes nowhere else
	}
	token, err := t.config.OAuth.request(context.WithValue(ctx, oauth2.HTTPClient, client), t.config.Username)
	switch {
	case err != nil && ctx.Err() != nil:
		return errors.New("the issuer did not answer in time")
	case err != nil:
		return explainTokenError(err)
	case token.AccessToken == "":
		return errors.New("the issuer's answer had no token")
	}
	lifetime := defaultTokenLifetime
	if !token.Expiry.IsZero() {
		lifetime = time.Until(token.Expiry) // the library counted from the real clock
	}
	now := t.config.Clock.Now()
	t.token, t.expiresAt, t.renewAt = token.AccessToken, now.Add(lifetime), now.Add(max(lifetime-renewMargin, lifetime/2))
	return nil
}

// contextTransport ties requests to a context, which the library does not do for a service account.
type contextTransport struct{ ctx context.Context }

func (b contextTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(b.ctx)
	r.Close = true // the next request is an hour away
	return http.DefaultTransport.RoundTrip(r)
}

// explainTokenError keeps the issuer's OAuth error, and leaves out any other response body.
func explainTokenError(err error) error {
	if unreachable, ok := errors.AsType[*url.Error](err); ok {
		return unreachable.Err
	}
	response, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return err
	}
	var refusal struct {
		Code        string `json:"error"`
		Description string `json:"error_description"`
	}
	status := response.Response.StatusCode
	if json.Unmarshal(response.Body, &refusal) != nil || status >= 500 || status == http.StatusTooManyRequests {
		return fmt.Errorf("the issuer answered HTTP %d", status)
	}
	return fmt.Errorf("%w with %s: %s", errTokenRefused, refusal.Code, refusal.Description)
}
