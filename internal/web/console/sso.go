package console

import (
	"crypto/rand"
	"net/url"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/signin/oidc"
)

const (
	providerPath = "/sign-in/oidc"
	// oidcLoginTimeout is how long somebody may take to sign in at the provider.
	oidcLoginTimeout = 15 * time.Minute
	// renewalWarning is how long before a single sign-on session ends that a banner says so.
	renewalWarning = time.Hour
	maxReturnPath  = 1000 // bytes, so that the cookie fits
)

// SingleSignOn adds signing in through an identity provider.
func SingleSignOn(provider *oidc.Provider) Feature {
	return func(c *Console) {
		c.provider = provider
		c.banners = append(c.banners, renewalBanners)
		// A link and not a form, since the content policy lets no form lead to another site.
		c.mux.HandleFunc("GET "+providerPath, c.signInStep(c.beginOIDCLogin))
		c.mux.HandleFunc("GET "+oidc.CallbackPath, c.signInStep(c.finishOIDCLogin))
	}
}

// providerLink is at the public address, where the provider will send them back and the cookie must be found.
func (c *Console) providerLink(returnTo string) string {
	return c.Config.PublicURL + providerPath + "?next=" + url.QueryEscape(returnTo)
}

// beginOIDCLogin stores nothing on the server, so an anonymous request costs no write and any node can handle the callback.
func (c *Console) beginOIDCLogin(r *pageRequest) error {
	secret := oidc.LoginSecret(rand.Text())
	address, err := c.provider.Begin(r.Context(), secret)
	if err != nil {
		return err
	}
	returnTo := r.Value("next")
	if len(returnTo) > maxReturnPath {
		returnTo = "/"
	}
	r.setCookie(oidcLoginCookie, string(secret)+" "+returnTo, oidcLoginTimeout)
	r.redirect(nextPage{path: address})
	return nil
}

func (c *Console) finishOIDCLogin(r *pageRequest) error {
	secret, returnTo, _ := strings.Cut(r.cookie(oidcLoginCookie), " ")
	r.setCookie(oidcLoginCookie, "", 0)
	r.Form.Set("next", returnTo) // for the sign-in form that is shown after an error
	identity, err := c.provider.Finish(r.Context(), oidc.LoginSecret(secret), r.URL.Query())
	if err != nil {
		return err
	}
	session, err := c.Accounts.SignInAs(r.Context(), identity, r.cookie(deviceCookie))
	if err == nil {
		r.startSession(session, returnTo)
	}
	return err
}

// renewalBanners lets somebody sign in again at a moment of their own choosing.
func renewalBanners(r *pageRequest) ([]banner, error) {
	c, ends := r.console, r.Session.EndsAt
	if ends.IsZero() || ends.Sub(c.Clock.Now()) > renewalWarning {
		return nil, nil
	}
	return []banner{{"task", "Sign in again", "Your session ends at " + c.clockTime(ends), c.providerLink("/")}}, nil
}
