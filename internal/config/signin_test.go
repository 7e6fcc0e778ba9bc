package config

import (
	"strings"
	"testing"
)

func TestOIDCSettingsAreChecked(t *testing.T) {
	const valid = `public_url = "https://alerts.example.edu"
[oidc]
issuer = "https://id.example.edu"
client_id = "tocsin"
client_secret = "env:OIDC_SECRET"
roles = [{ group = "police", role = "Dispatch", site = "Main Campus" }, { group = "it", role = "admin" }]
`
	c, err := loadText(t, minimalSettings+valid)
	if err != nil || c.OIDC.Roles[0] != (GroupRole{"police", "dispatch", "main"}) || c.OIDC.GroupsClaim != "groups" {
		t.Fatalf("got %+v, %v", c, err)
	}
	for _, replacement := range []struct{ from, to, want string }{
		{"https://id", "http://id", "not an https address"},
		{"id.example.edu", "id.example.edu/.well-known/openid-configuration", "issuer exactly"},
		{"public_url", "#", "needs public_url"},
		{"client_secret", "#", "needs client_id and client_secret"},
		{"roles", "#", "nobody could sign in"},
		{"Dispatch", "boss", "is not a role"},
		{"Main Campus", "Mian", "there is no zone"},
		{`"it"`, `"police"`, "already has a role"},
		{`"it"`, `""`, "has no group"},
		{"[oidc]", "[oidc]\nsession_lasts = '5m'", "out of range"},
	} {
		_, err := loadText(t, minimalSettings+strings.Replace(valid, replacement.from, replacement.to, 1))
		if err == nil || !strings.Contains(err.Error(), replacement.want) {
			t.Errorf("with %q for %q the error is %v, want %q", replacement.to, replacement.from, err, replacement.want)
		}
	}
}
