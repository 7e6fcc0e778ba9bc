package oidc

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

const (
	emailClaim = "email"
	// overflowClaim is how Entra ID says that somebody has too many groups to list.
	overflowClaim = "_claim_names"
	longestName   = 80
)

// claims is what the provider says of somebody. The settings choose which of them holds the groups.
type claims map[string]json.RawMessage

func (c claims) has(name string) bool { return len(c[name]) > 0 }

// text returns a claim that is a string, or else "".
func (c claims) text(name string) (value string) {
	_ = json.Unmarshal(c[name], &value)
	return value
}

// list returns a claim that is a list of strings, or one string.
func (c claims) list(name string) (values []string) {
	if json.Unmarshal(c[name], &values) != nil {
		return []string{c.text(name)}
	}
	return values
}

// fillIn adds what the provider's userinfo endpoint says and its ID token did not.
func (c claims) fillIn(ctx context.Context, provider *oidc.Provider, tokens *oauth2.Token) error {
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err != nil { // which may quote the access token, or the user
		return errors.New("its ID token has no groups, and its userinfo endpoint failed: check oidc.groups_claim and oidc.scopes")
	}
	if info.Subject != c.text("sub") {
		return errors.New("its userinfo is about somebody other than its ID token")
	}
	var more claims
	err = info.Claims(&more)
	for name, value := range more {
		if !c.has(name) {
			c[name] = value
		}
	}
	return err
}

// identify gives somebody the role and site of the first listed group that they are in.
func (p *Provider) identify(said claims) (accounts.Identity, error) {
	who := accounts.Identity{
		Issuer:  p.settings.Issuer,
		Subject: said.text("sub"),
		Handle:  cmp.Or(line(said.text("preferred_username")), line(said.text(emailClaim)), line(said.text("sub")), "unnamed"),
		Until:   p.clock.Now().Add(p.settings.SessionLasts.Duration),
	}
	who.Name = cmp.Or(line(said.text("name")), who.Handle)
	claim := p.settings.GroupsClaim
	byEmail := claim == emailClaim
	if byEmail && string(said["email_verified"]) != "true" { // anybody can type in an address
		return who, nil
	}
	if !said.has(claim) && said.has(overflowClaim) {
		return who, usererr.Forbidden.Errorf("you are in too many groups for %s to list: ask IT to send app roles instead", p.Name())
	}
	for _, entry := range p.settings.Roles {
		matches := func(group string) bool {
			return group == entry.Group || byEmail && lowerASCII(group) == lowerASCII(entry.Group)
		}
		if slices.ContainsFunc(said.list(claim), matches) {
			who.Role, who.Site = entry.Role, entry.Site
			break
		}
	}
	return who, nil
}

// lowerASCII leaves other scripts alone, where a different letter can fold to the same one.
func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII {
			return r
		}
		return unicode.ToLower(r)
	}, text)
}

// line makes the provider's text fit for the journal and the top of a page.
func line(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) })
	letters := []rune(strings.Join(words, " "))
	return strings.TrimSpace(string(letters[:min(len(letters), longestName)]))
}
