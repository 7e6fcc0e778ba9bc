// Package oidc signs people in by OpenID Connect: the code flow, with PKCE, state and a nonce.
// It contacts the provider only when somebody asks to use it, so nothing else can wait on the provider.
package oidc

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

// CallbackPath is where, under the public URL, the provider sends people back.
const CallbackPath = "/sign-in/oidc/callback"

// Provider is the site's identity provider.
type Provider struct {
	settings         config.OIDC
	secret, callback string
	clock            clock.Clock
	log              *slog.Logger
	client           *http.Client
	turns            chan struct{}
	discovered       atomic.Pointer[oidc.Provider]
}

// New returns the provider of the [oidc] section. It does not contact it.
func New(c *config.Config, now clock.Clock, log *slog.Logger) (*Provider, error) {
	secret, err := c.Reveal("oidc.client_secret", c.OIDC.ClientSecret)
	return &Provider{
		settings: *c.OIDC, secret: secret, callback: c.PublicURL + CallbackPath,
		clock: now, log: log, client: newClient(), turns: make(chan struct{}, mostWaiting),
	}, err
}

// Name is what staff call the provider.
func (p *Provider) Name() string { return p.settings.Name }

// An LoginSecret is a random secret that only one browser holds, for one trip to the provider.
// The state, the nonce and the PKCE verifier all derive from it, and none gives away another.
type LoginSecret string

func (e LoginSecret) state() string    { return auth.Digest("state " + string(e)) }
func (e LoginSecret) nonce() string    { return auth.Digest("nonce " + string(e)) }
func (e LoginSecret) verifier() string { return auth.Digest("verifier " + string(e)) }

// Check asks the provider to describe itself.
func (p *Provider) Check(ctx context.Context) error {
	return p.converse(ctx, func(context.Context, *oidc.Provider) error { return nil })
}

// Begin returns the address at the provider to send a browser to.
func (p *Provider) Begin(ctx context.Context, errand LoginSecret) (address string, err error) {
	err = p.converse(ctx, func(_ context.Context, provider *oidc.Provider) error {
		challenge := oauth2.S256ChallengeOption(errand.verifier())
		address = p.oauth(provider).AuthCodeURL(errand.state(), oidc.Nonce(errand.nonce()), challenge)
		return nil
	})
	return address, p.explain(err)
}

// Finish takes the query with which a browser came back, and returns who the provider says it is.
func (p *Provider) Finish(ctx context.Context, errand LoginSecret, query url.Values) (who accounts.Identity, err error) {
	if errand == "" || subtle.ConstantTimeCompare([]byte(query.Get("state")), []byte(errand.state())) != 1 {
		return who, usererr.Anonymous.Errorf("that sign-in took too long, or began in another tab or browser: start it again")
	}
	if reason := query.Get("error"); reason != "" {
		return who, usererr.Anonymous.Errorf("%s did not sign you in (%.60s): try again, or ask to be given Tocsin there",
			p.Name(), reason)
	}
	err = p.converse(ctx, func(ctx context.Context, provider *oidc.Provider) error {
		said, err := p.redeem(ctx, provider, errand, query.Get("code"))
		if err == nil {
			who, err = p.identify(said)
		}
		return err
	})
	return who, p.explain(err)
}

func (p *Provider) oauth(provider *oidc.Provider) *oauth2.Config {
	return &oauth2.Config{
		ClientID:     p.settings.ClientID,
		ClientSecret: p.secret,
		Endpoint:     provider.Endpoint(),
		RedirectURL:  p.callback,
		Scopes:       slices.Concat([]string{oidc.ScopeOpenID, "profile", "email"}, p.settings.Scopes),
	}
}

// redeem trades a code for what the provider says of its user, and checks that it was said to us, for this errand.
func (p *Provider) redeem(ctx context.Context, provider *oidc.Provider, errand LoginSecret, code string) (claims, error) {
	tokens, err := p.oauth(provider).Exchange(ctx, code, oauth2.VerifierOption(errand.verifier()))
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok { // its body may quote what we sent
		return nil, fmt.Errorf("it refused the code (status %d, %.40q): check oidc.client_id and oidc.client_secret",
			refused.Response.StatusCode, refused.ErrorCode)
	} else if err != nil {
		return nil, err
	}
	signed, _ := tokens.Extra("id_token").(string) // none fails to verify
	token, err := provider.Verifier(&oidc.Config{ClientID: p.settings.ClientID, Now: p.clock.Now}).Verify(ctx, signed)
	if err != nil {
		return nil, err
	}
	var said claims
	if err := token.Claims(&said); err != nil {
		return nil, err
	}
	party := said.text("azp")
	switch {
	case token.Nonce != errand.nonce():
		return nil, errors.New("its ID token has the nonce of another sign-in")
	case party != p.settings.ClientID && (party != "" || len(token.Audience) > 1):
		return nil, errors.New("its ID token was issued to another application")
	case token.Subject == "":
		return nil, errors.New("its ID token has no subject")
	case said.has(p.settings.GroupsClaim) || said.has(overflowClaim) || provider.UserInfoEndpoint() == "":
		return said, nil
	}
	return said, said.fillIn(ctx, provider, tokens) // Okta, for one, keeps the ID token thin
}

// explain logs the provider's fault, which is the admin's to mend, and gives the visitor their way round it.
func (p *Provider) explain(err error) error {
	if err == nil || usererr.ReasonOf(err) != 0 {
		return err
	}
	p.log.Error("single sign-on failed", "issuer", p.settings.Issuer, "error", fmt.Sprintf("%.300s", err))
	return usererr.Anonymous.Errorf(
		"%s is not answering as it should: try again, or use a login and password below. Tocsin's log has the cause", p.Name())
}
