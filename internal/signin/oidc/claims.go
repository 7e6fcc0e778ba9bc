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

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

const (
	emailClaim = "email"
	// overflowClaim is how Entra ID says that somebody has too many groups to list.
	overflowClaim = "_claim_names"
	// shibbolethAuthPath ends the address of Shibboleth's sign-in page.
	shibbolethAuthPath = "/profile/oidc/authorize"
	maxNameLength      = 80
)

// claims holds the provider's claims about a user. The settings choose which claim holds the groups.
type claims map[string]json.RawMessage

func (c claims) has(name string) bool { return len(c[name]) > 0 }

// emailIsVerified matters because, at some providers, anybody can type in an address.
func (c claims) emailIsVerified() bool { return string(c["email_verified"]) == "true" }

// text returns a claim that is a string, or else "".
func (c claims) text(name string) (value string) {
	_ = json.Unmarshal(c[name], &value)
	return value
}

// list returns a claim that is a list of strings, or one string. With split, the words of one string count as well.
func (c claims) list(name string, split bool) (values []string) {
	if json.Unmarshal(c[name], &values) == nil {
		return values
	}
	values = []string{c.text(name)}
	if split {
		values = append(values, strings.Split(c.text(name), " ")...)
	}
	return values
}

// addUserInfo adds the claims from the userinfo endpoint that the ID token lacked.
func (c claims) addUserInfo(ctx context.Context, provider *oidc.Provider, tokens *oauth2.Token) error {
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err != nil { // the error may quote the access token or user data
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
func (p *Provider) identify(user claims, authURL string) (accounts.Identity, error) {
	handle := cmp.Or(cleanName(user.text("preferred_username")), cleanName(user.text(emailClaim)))
	identity := accounts.Identity{
		Issuer:  p.settings.Issuer,
		Subject: user.text("sub"),
		Handle:  cmp.Or(handle, cleanName(user.text("sub")), "unnamed"),
		Until:   p.clock.Now().Add(p.settings.SessionLasts.Duration),
	}
	identity.Name = cmp.Or(cleanName(user.text("name")), identity.Handle)
	claim := p.settings.GroupsClaim
	byEmail := claim == emailClaim
	if byEmail && !user.emailIsVerified() {
		return identity, nil
	}
	if !user.has(claim) && user.has(overflowClaim) {
		return identity, usererr.Forbidden.Errorf(
			"you are in too many groups for %s to list: ask IT to send app roles instead", p.Name())
	}
	entry, found := p.firstRole(user.list(claim, !byEmail && p.splitsGroups(authURL)))
	if _, ifSplit := p.firstRole(user.list(claim, !byEmail)); ifSplit && !found {
		p.log.Warn("somebody was refused whose groups came as one string; " +
			"if the provider separates groups with spaces, set oidc.space_separated_groups = true")
	}
	identity.Role, identity.Site = entry.Role, entry.Site
	return identity, nil
}

func (p *Provider) firstRole(groups []string) (config.GroupRole, bool) {
	byEmail := p.settings.GroupsClaim == emailClaim
	for _, entry := range p.settings.Roles {
		matches := func(group string) bool {
			return group == entry.Group || byEmail && lowerASCII(group) == lowerASCII(entry.Group)
		}
		if slices.ContainsFunc(groups, matches) {
			return entry, true
		}
	}
	return config.GroupRole{}, false
}

// splitsGroups reports whether the provider joins groups with spaces. That is not assumed of every provider, because
// some send a lone group as a string, and "Former Police" must not count as "Police".
func (p *Provider) splitsGroups(authURL string) bool {
	if setting := p.settings.SpaceSeparatedGroups; setting != nil {
		return *setting
	}
	return strings.HasSuffix(authURL, shibbolethAuthPath)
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

// cleanName reduces the provider's text to one short printable line, for the journal and the page header.
func cleanName(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) })
	runes := []rune(strings.Join(words, " "))
	return strings.TrimSpace(string(runes[:min(len(runes), maxNameLength)]))
}
