package console

import "github.com/tocsin/tocsin/internal/auth"

func tokenPages(c *Console) {
	c.banners = append(c.banners, expiryBanners)
	c.addPage(page{"/accounts/api/tokens", atSite.Administer, c.showTokens, []formAction{
		{"create", atSite.Administer, c.createToken},
		{"revoke", atSite.Administer, c.revokeToken},
	}})
}

type tokensView struct {
	All    []auth.Token
	Access accessForm
}

func (c *Console) showTokens(r *pageRequest) error {
	all, err := c.Tokens.List(r.Actor)
	if err != nil {
		return err
	}
	return render(r, "tokens", tokensView{all, r.postedAccess()})
}

func (c *Console) createToken(r *pageRequest) (_ nextPage, err error) {
	access := r.postedAccess()
	token := auth.Token{Name: r.Value("name"), Role: access.Role, Site: access.Site}
	if token.ExpiresAt, err = r.postedExpiry(); err != nil {
		return stay, err
	}
	secret, err := c.Tokens.Issue(r.Context(), r.Actor, token)
	return r.reload("Copy the token now, since it cannot be shown again: " + secret), err
}

func (c *Console) revokeToken(r *pageRequest) (nextPage, error) {
	_, err := c.Tokens.Revoke(r.Context(), r.Actor, r.Value("id"))
	return r.reload("That token no longer works."), err
}

func expiryBanners(r *pageRequest) (banners []banner, err error) {
	if admin := r.Actor.MayAdminister(r.Actor.Site.ID) == nil; !admin {
		return nil, nil
	}
	expiring, err := r.console.Tokens.Expiring(r.Actor)
	for _, token := range expiring {
		text := token.Name + " stops working at " + r.console.clockTime(token.ExpiresAt)
		banners = append(banners, banner{"task", "Token", text, "/accounts/api/tokens"})
	}
	return banners, err
}
