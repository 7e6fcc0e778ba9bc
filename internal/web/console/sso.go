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
	// errandLife is how long somebody may take to sign in at the provider.
	errandLife = 15 * time.Minute
	// renewNotice is how long before a provider's session ends that its pages say so.
	renewNotice = time.Hour
	longestNext = 1000 // bytes, so that the cookie fits
)

// SingleSignOn adds signing in through an identity provider.
func SingleSignOn(provider *oidc.Provider) Pages {
	return func(c *Console) {
		c.provider = provider
		c.banners = append(c.banners, renewalBanners)
		// A link and not a form, since the content policy lets no form lead to another site.
		c.mux.HandleFunc("GET "+providerPath, c.toAnybody(c.leaveForProvider))
		c.mux.HandleFunc("GET "+oidc.CallbackPath, c.toAnybody(c.returnFromProvider))
	}
}

// providerLink is at the public address, where the provider will send them back and the cookie must be found.
func (c *Console) providerLink(asked string) string {
	return c.Config.PublicURL + providerPath + "?next=" + url.QueryEscape(asked)
}

// leaveForProvider stores nothing here, so a stranger costs no write and any server can take the answer.
func (c *Console) leaveForProvider(v *visit) error {
	errand := oidc.LoginSecret(rand.Text())
	address, err := c.provider.Begin(v.Context(), errand)
	if err != nil {
		return err
	}
	asked := v.Value("next")
	if len(asked) > longestNext {
		asked = "/"
	}
	v.setCookie(errandCookie, string(errand)+" "+asked, errandLife)
	v.redirect(next{path: address})
	return nil
}

func (c *Console) returnFromProvider(v *visit) error {
	errand, asked, _ := strings.Cut(v.cookie(errandCookie), " ")
	v.setCookie(errandCookie, "", 0)
	v.Form.Set("next", asked) // for the form that a refusal shows
	identity, err := c.provider.Finish(v.Context(), oidc.LoginSecret(errand), v.URL.Query())
	if err != nil {
		return err
	}
	session, err := c.Accounts.SignInAs(v.Context(), identity, v.cookie(deviceCookie))
	if err == nil {
		v.enter(session, asked)
	}
	return err
}

// renewalBanners lets somebody sign in again at a moment of their own choosing.
func renewalBanners(v *visit) ([]banner, error) {
	c, ends := v.console, v.Session.EndsAt
	if ends.IsZero() || ends.Sub(c.Clock.Now()) > renewNotice {
		return nil, nil
	}
	return []banner{{"task", "Sign in again", "Your session ends at " + c.clockTime(ends), c.providerLink("/")}}, nil
}
