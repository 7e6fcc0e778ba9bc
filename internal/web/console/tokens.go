package console

import "github.com/tocsin/tocsin/internal/auth"

func tokenPages(c *Console) {
	c.banners = append(c.banners, expiryBanners)
	c.add(page{"/accounts/api/tokens", atSite.Administer, c.drawTokens, []action{
		{"create", atSite.Administer, c.createToken},
		{"revoke", atSite.Administer, c.revokeToken},
	}})
}

type tokensView struct {
	All   []auth.Token
	Grant grant
}

func (c *Console) drawTokens(v *visit) error {
	all, err := c.Tokens.List(v.Actor)
	if err != nil {
		return err
	}
	return show(v, "tokens", tokensView{all, v.typedGrant()})
}

func (c *Console) createToken(v *visit) (_ next, err error) {
	typed := v.typedGrant()
	token := auth.Token{Name: v.Value("name"), Role: typed.Role, Site: typed.Site}
	if token.ExpiresAt, err = v.typedExpiry(); err != nil {
		return stay, err
	}
	secret, err := c.Tokens.Issue(v.Context(), v.Actor, token)
	return v.here("Copy the token now, since it cannot be shown again: " + secret), err
}

func (c *Console) revokeToken(v *visit) (next, error) {
	_, err := c.Tokens.Revoke(v.Context(), v.Actor, v.Value("id"))
	return v.here("That token no longer works."), err
}

func expiryBanners(v *visit) (banners []banner, err error) {
	if admin := v.Actor.MayAdminister(v.Actor.Site.ID) == nil; !admin {
		return nil, nil
	}
	expiring, err := v.console.Tokens.Expiring(v.Actor)
	for _, token := range expiring {
		text := token.Name + " stops working at " + v.console.clockTime(token.ExpiresAt)
		banners = append(banners, banner{"task", "Token", text, "/accounts/api/tokens"})
	}
	return banners, err
}
