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
	// stepTimeout is how long one step of a sign-in may wait for the provider.
	stepTimeout = 10 * time.Second
	// maxInFlight limits how many requests a hung provider can block.
	maxInFlight     = 32
	maxResponseSize = 1 << 20
)

// withProvider runs one step of a sign-in, after discovering the provider's endpoints if necessary.
func (p *Provider) withProvider(ctx context.Context, step func(context.Context, *oidc.Provider) error) error {
	select {
	case p.inFlight <- struct{}{}:
		defer func() { <-p.inFlight }()
	default:
		return fmt.Errorf("%d sign-ins are already waiting for it", maxInFlight)
	}
	ctx, cancel := context.WithTimeout(oidc.ClientContext(ctx, p.client), stepTimeout)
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
		Timeout:   stepTimeout, // keys are fetched outside any request's context
		// A redirect could carry the client secret anywhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// guardedTransport refuses unprotected URLs and limits the size of responses.
type guardedTransport struct{}

func (guardedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	if !config.IsProtectedURL(request.URL.String()) {
		return nil, errors.New("it is not an https address")
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxResponseSize)
	}
	return response, err
}
