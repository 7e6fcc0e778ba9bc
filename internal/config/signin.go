package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
)

// SignInSections is the settings for staff sign-in.
type SignInSections struct {
	OIDC *OIDC `toml:"oidc"`
}

// OIDC is the [oidc] section: single sign-on by OpenID Connect.
type OIDC struct {
	// Name is what staff call the provider.
	Name         string `toml:"name"`
	Issuer       string `toml:"issuer"`
	ClientID     string `toml:"client_id"`
	ClientSecret Secret `toml:"client_secret"`
	// Scopes are asked for besides openid, profile and email.
	Scopes       []string `toml:"scopes"`
	GroupsClaim  string   `toml:"groups_claim"`
	SessionLasts Duration `toml:"session_lasts"`
	// RosterClaim holds the email address or contact id of somebody who enrolls in the app.
	RosterClaim string `toml:"roster_claim"`
	// SpaceSeparatedGroups splits a groups claim that is one string. By default that is done only for Shibboleth.
	SpaceSeparatedGroups *bool `toml:"space_separated_groups"`
	// Roles is in priority order: a user gets the role of the first group that they belong to.
	Roles []GroupRole `toml:"roles"`
}

// A GroupRole is one [[oidc.roles]] entry.
type GroupRole struct {
	Group string    `toml:"group"`
	Role  auth.Role `toml:"role"`
	Site  string    `toml:"site"`
}

const (
	minSession = 2 * time.Hour
	maxSession = 30 * 24 * time.Hour
)

func (c *Config) checkSignIn() error {
	o := c.OIDC
	if o == nil {
		return nil
	}
	o.Name, o.GroupsClaim = cmp.Or(o.Name, "single sign-on"), cmp.Or(o.GroupsClaim, "groups")
	o.RosterClaim = cmp.Or(o.RosterClaim, "email")
	o.SessionLasts.orDefault(24 * time.Hour)
	var errs []error
	addError := func(format string, args ...any) { errs = append(errs, fmt.Errorf(format, args...)) }
	if c.PublicURL == "" {
		addError("[oidc] needs public_url, to which the provider sends people back: set it")
	}
	if !isLine(o.Name, maxName) {
		addError("oidc.name must be one line of up to %d characters: the sign-in page shows it", maxName)
	}
	if !IsProtectedURL(o.Issuer) || strings.ContainsAny(o.Issuer, "?#") || strings.Contains(o.Issuer, "/.well-known/") {
		addError(`oidc.issuer is not an https address: copy the provider's issuer exactly, like "https://accounts.google.com"`)
	}
	if o.ClientID == "" || o.ClientSecret == "" {
		addError("[oidc] needs client_id and client_secret: register Tocsin with the provider as a web application")
	}
	if !within(o.SessionLasts.Duration, minSession, maxSession) {
		addError(`oidc.session_lasts is out of range: use "2h" to "720h"`)
	}
	if len(o.Roles) == 0 {
		addError("[oidc] gives no group a role, so nobody could sign in: add [[oidc.roles]] with a group and a role")
	}
	for i := range o.Roles {
		if err := c.checkGroupRole(&o.Roles[i], o.Roles[:i]); err != nil {
			addError("[[oidc.roles]] entry %d: %w", i+1, err)
		}
	}
	return errors.Join(errs...)
}

func (c *Config) checkGroupRole(entry *GroupRole, earlier []GroupRole) (err error) {
	if strings.TrimSpace(entry.Group) == "" {
		return errors.New("it has no group: give the name or id that the provider sends")
	}
	if slices.ContainsFunc(earlier, func(other GroupRole) bool { return other.Group == entry.Group }) {
		return fmt.Errorf("the group %q already has a role, and only the first counts: remove one", entry.Group)
	}
	if entry.Role, err = auth.ParseRole(string(entry.Role)); err != nil {
		return err
	}
	entry.Site, err = auth.ParseSite(c.Tree, entry.Site)
	return err
}

// IsProtectedURL reports whether what is sent to an address is safe from the network: it is https, or on this machine.
func IsProtectedURL(address string) bool {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" || parsed.User != nil {
		return false
	}
	local := parsed.Hostname() == "localhost" || net.ParseIP(parsed.Hostname()).IsLoopback()
	return parsed.Scheme == "https" || parsed.Scheme == "http" && local
}
