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
	settings               config.OIDC
	clientSecret, callback string
	clock                  clock.Clock
	log                    *slog.Logger
	client                 *http.Client
	inFlight               chan struct{}
	discovered             atomic.Pointer[oidc.Provider]
}

// New returns the provider of the [oidc] section. It does not contact it.
func New(c *config.Config, now clock.Clock, log *slog.Logger) (*Provider, error) {
	secret, err := c.Reveal("oidc.client_secret", c.OIDC.ClientSecret)
	return &Provider{
		settings: *c.OIDC, clientSecret: secret, callback: c.PublicURL + CallbackPath,
		clock: now, log: log, client: newClient(), inFlight: make(chan struct{}, maxInFlight),
	}, err
}

// Name is what staff call the provider.
func (p *Provider) Name() string { return p.settings.Name }

// A LoginSecret is a random secret that one browser holds for one sign-in. The state, the nonce and the
// PKCE verifier are all derived from it, and none of them reveals another.
type LoginSecret string

func (s LoginSecret) state() string    { return auth.HashSecret("state " + string(s)) }
func (s LoginSecret) nonce() string    { return auth.HashSecret("nonce " + string(s)) }
func (s LoginSecret) verifier() string { return auth.HashSecret("verifier " + string(s)) }

// Check runs discovery against the provider, unless that has already succeeded.
func (p *Provider) Check(ctx context.Context) error {
	return p.withProvider(ctx, func(context.Context, *oidc.Provider) error { return nil })
}

// Begin returns the address at the provider to send a browser to.
func (p *Provider) Begin(ctx context.Context, secret LoginSecret) (address string, err error) {
	err = p.withProvider(ctx, func(_ context.Context, provider *oidc.Provider) error {
		challenge := oauth2.S256ChallengeOption(secret.verifier())
		address = p.oauth(provider).AuthCodeURL(secret.state(), oidc.Nonce(secret.nonce()), challenge)
		return nil
	})
	return address, p.userError(err)
}

// Began reports whether a callback's query answers the sign-in that began with this secret.
func (s LoginSecret) Began(query url.Values) bool {
	return s != "" && subtle.ConstantTimeCompare([]byte(query.Get("state")), []byte(s.state())) == 1
}

// Finish takes the callback's query, and returns the user whom the provider authenticated.
func (p *Provider) Finish(ctx context.Context, secret LoginSecret, query url.Values) (identity accounts.Identity, err error) {
	err = p.finish(ctx, secret, query, p.settings.GroupsClaim, func(user claims, provider *oidc.Provider) (err error) {
		identity, err = p.identify(user, provider.Endpoint().AuthURL)
		return err
	})
	return identity, err
}

// finish checks a callback, and passes the user's claims to use. It asks the userinfo endpoint if they lack the needed one.
func (p *Provider) finish(
	ctx context.Context, secret LoginSecret, query url.Values, needed string, use func(claims, *oidc.Provider) error,
) error {
	if !secret.Began(query) {
		return usererr.Unauthenticated.Errorf("that sign-in took too long, or began in another tab or browser: start it again")
	}
	if reason := query.Get("error"); reason != "" {
		return usererr.Unauthenticated.Errorf("%s did not sign you in (%.60s): try again, or ask to be given Tocsin there",
			p.Name(), reason)
	}
	return p.userError(p.withProvider(ctx, func(ctx context.Context, provider *oidc.Provider) error {
		user, err := p.exchangeCode(ctx, provider, secret, query.Get("code"), needed)
		if err != nil {
			return err
		}
		return use(user, provider)
	}))
}

func (p *Provider) oauth(provider *oidc.Provider) *oauth2.Config {
	return &oauth2.Config{
		ClientID:     p.settings.ClientID,
		ClientSecret: p.clientSecret,
		Endpoint:     provider.Endpoint(),
		RedirectURL:  p.callback,
		Scopes:       slices.Concat([]string{oidc.ScopeOpenID, "profile", "email"}, p.settings.Scopes),
	}
}

// exchangeCode exchanges a code for the user's claims, and checks that they were issued to this client for this sign-in.
func (p *Provider) exchangeCode(
	ctx context.Context, provider *oidc.Provider, secret LoginSecret, code, needed string,
) (claims, error) {
	tokens, err := p.oauth(provider).Exchange(ctx, code, oauth2.VerifierOption(secret.verifier()))
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok { // its body may quote what we sent
		return nil, fmt.Errorf("it refused the code (status %d, %.40q): check oidc.client_id and oidc.client_secret",
			refused.Response.StatusCode, refused.ErrorCode)
	} else if err != nil {
		return nil, err
	}
	signed, _ := tokens.Extra("id_token").(string) // a missing token fails verification
	token, err := provider.Verifier(&oidc.Config{ClientID: p.settings.ClientID, Now: p.clock.Now}).Verify(ctx, signed)
	if err != nil {
		return nil, err
	}
	var userClaims claims
	if err := token.Claims(&userClaims); err != nil {
		return nil, err
	}
	party := userClaims.text("azp")
	switch {
	case token.Nonce != secret.nonce():
		return nil, errors.New("its ID token has the nonce of another sign-in")
	case party != p.settings.ClientID && (party != "" || len(token.Audience) > 1):
		return nil, errors.New("its ID token was issued to another application")
	case token.Subject == "":
		return nil, errors.New("its ID token has no subject")
	case userClaims.has(needed) || userClaims.has(overflowClaim) || provider.UserInfoEndpoint() == "":
		return userClaims, nil
	}
	return userClaims, userClaims.addUserInfo(ctx, provider, tokens) // Okta, for example, leaves groups out of the ID token
}

// userError logs a provider failure for the admin, and returns an error that tells the user how else to sign in.
func (p *Provider) userError(err error) error {
	if err == nil || usererr.ReasonOf(err) != 0 {
		return err
	}
	p.log.Error("single sign-on failed", "issuer", p.settings.Issuer, "error", fmt.Sprintf("%.300s", err))
	return usererr.Unauthenticated.Errorf(
		"%s is not answering as it should: try again, or use a login and password below. Tocsin's log has the cause", p.Name())
}
