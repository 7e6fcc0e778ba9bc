package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/tocsin/tocsin/internal/config"
)

const (
	// patience is how long one step of a sign-in may wait for the provider.
	patience = 10 * time.Second
	// mostWaiting bounds the requests that a hung provider can hold.
	mostWaiting = 32
	maxAnswer   = 1 << 20
)

// converse runs one step, having found the provider's endpoints if they are not yet known.
func (p *Provider) converse(ctx context.Context, step func(context.Context, *oidc.Provider) error) error {
	select {
	case p.turns <- struct{}{}:
		defer func() { <-p.turns }()
	default:
		return fmt.Errorf("%d sign-ins are already waiting for it", mostWaiting)
	}
	ctx, cancel := context.WithTimeout(oidc.ClientContext(ctx, p.client), patience)
	defer cancel()
	if p.discovered.Load() == nil {
		provider, err := oidc.NewProvider(ctx, p.settings.Issuer)
		if err != nil {
			return err
		}
		if !config.IsProtectedURL(provider.Endpoint().AuthURL) {
			return errors.New("its sign-in page is not at an https address")
		}
		p.discovered.Store(provider)
	}
	return step(ctx, p.discovered.Load())
}

func newClient() *http.Client {
	return &http.Client{
		Transport: guardedTransport{},
		Timeout:   patience, // keys are fetched apart from any request's context
		// A redirect could carry the client secret anywhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// guardedTransport sends nothing in the clear, and reads no more than an answer could need.
type guardedTransport struct{}

func (guardedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	if !config.IsProtectedURL(request.URL.String()) {
		return nil, errors.New("it is not an https address")
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxAnswer)
	}
	return response, err
}
