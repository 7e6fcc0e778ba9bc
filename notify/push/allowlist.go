package push

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// MaxEndpoint is the most bytes that an endpoint may have.
const MaxEndpoint = 2048

// browserServices lists the push services that browsers use. A host that starts with a dot matches its subdomains.
var browserServices = []struct{ name, host string }{
	{"Google", "fcm.googleapis.com"},
	{"Google", "jmt17.google.com"}, // Chromium builds other than Chrome's stable channel
	{"Apple", ".push.apple.com"},
	{"Mozilla", "updates.push.services.mozilla.com"},
	{"Microsoft", ".notify.windows.com"},
}

var hostName = regexp.MustCompile(`^[a-z0-9-]+(\.[a-z0-9-]+)*$`)

// An Allowlist says where pushes may be posted. Endpoints come from users, who must not be able to aim the server's
// requests at a host of their choice. The zero value allows only the browsers' own push services.
type Allowlist struct {
	origins     []string
	originsOnly bool
}

// NewAllowlist also allows some origins, such as "https://push.example.edu". Only a loopback address may use http.
func NewAllowlist(origins []string) (Allowlist, error) {
	var list Allowlist
	for _, text := range origins {
		u, ok := parseURL(text)
		if !ok || strings.Trim(u.Path, "/") != "" || u.RawQuery != "" || strings.Contains(u.Host, "*") {
			return Allowlist{}, fmt.Errorf(`%.80q is not an origin: give only a scheme, host and port, as in "https://push.example.edu"`,
				text)
		}
		if u.Scheme == "http" && !isLoopback(u.Hostname()) {
			return Allowlist{}, fmt.Errorf("%.80q is not encrypted: use https, which only a loopback address can do without", text)
		}
		list.origins = append(list.origins, originOf(u))
	}
	return list, nil
}

// OriginsOnly returns a list that allows the added origins, and none of the browsers' own push services.
func (a Allowlist) OriginsOnly() Allowlist {
	a.originsOnly = true
	return a
}

// AllowsBrowsers reports whether the browsers' own push services are allowed.
func (a Allowlist) AllowsBrowsers() bool { return !a.originsOnly }

// Service returns the name of an endpoint's push service: a company such as "Apple", or else an added origin's host.
// If the endpoint is not allowed, the error names the cause and the fix, and leaves out the secret part of the endpoint.
func (a Allowlist) Service(endpoint string) (string, error) {
	to, err := a.resolve(endpoint)
	return to.service, err
}

// A destination is an endpoint that is allowed.
type destination struct {
	url             *url.URL
	origin, service string
}

func (a Allowlist) resolve(endpoint string) (destination, error) {
	if len(endpoint) > MaxEndpoint {
		return destination{}, fmt.Errorf("the endpoint is over %d bytes: send it exactly as the browser gave it", MaxEndpoint)
	}
	u, ok := parseURL(endpoint)
	if !ok {
		return destination{}, errors.New("the endpoint is not a plain https URL: send it exactly as the browser gave it")
	}
	origin := originOf(u)
	if slices.Contains(a.origins, origin) {
		return destination{u, origin, strings.TrimPrefix(origin, u.Scheme+"://")}, nil
	}
	if a.originsOnly {
		return destination{}, fmt.Errorf("%.100q is not allowed: use one of %q", origin, a.origins)
	}
	if host, secure := strings.CutPrefix(origin, "https://"); secure && hostName.MatchString(host) {
		for _, service := range browserServices {
			if host == service.host || service.host[0] == '.' && strings.HasSuffix(host, service.host) {
				return destination{u, origin, service.name}, nil
			}
		}
	}
	return destination{}, fmt.Errorf("%.100q is not a browser's push service: use Chrome, Edge, Firefox or Safari, "+
		"or have an admin add it to origins in the [push] settings", origin)
}

func parseURL(text string) (*url.URL, bool) {
	if strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || r == '#' || r == '\\' }) {
		return nil, false
	}
	u, err := url.Parse(text)
	return u, err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() != "" && u.User == nil
}

// originOf returns an origin as RFC 6454 writes it, which is also the audience of a VAPID token.
func originOf(u *url.URL) string {
	defaultPort := ":443"
	if u.Scheme == "http" {
		defaultPort = ":80"
	}
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
