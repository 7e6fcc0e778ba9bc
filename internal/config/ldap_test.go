package config

import (
	"strings"
	"testing"
)

func TestLDAPSettings(t *testing.T) {
	const valid = minimalSettings + `
[roster.ldap]
url = "ldap://dc1.example.edu"
bind_dn = "cn=tocsin,dc=example,dc=edu"
password = "hunter2"
base_dn = "dc=example,dc=edu"
schedule = "15 5 * * *"
attributes.id = "uid"
`
	c, err := loadText(t, valid)
	if err != nil {
		t.Fatal(err)
	}
	if l := c.Roster.LDAP; l.Encryption != LDAPStartTLS || l.Address != "dc1.example.edu:389" || c.Secrets()[0] != "hunter2" {
		t.Errorf("got %+v", l)
	}
	for _, c := range []struct{ old, with, want string }{
		{"schedule", "start_tls = false\nschedule", "only for a loopback address"},
		{"ldap://", "ldap://me:hunter2@", "only a server"},
		{"ldap://", "", "only a server"},
		{`password = "hunter2"`, "", "go together"},
		{`base_dn = "dc=example,dc=edu"`, `base_dn = "example.edu"`, "base_dn"},
		{"schedule", "filter = 'mail=*'\nschedule", "not an LDAP filter"},
		{"schedule", "page_size = 5000\nschedule", "page_size"},
		{"schedule", "timeout = '2h'\nschedule", "timeout"},
		{"15 5 * * *", "", "names no time"},
		{`attributes.id = "uid"`, "", "attributes.id is missing"},
		{`"uid"`, `"Employee ID"`, "not an attribute's name"},
		{"schedule", "group_zones = { Staff = 'mian' }\nschedule", "not a zone"},
		{"schedule", "value_zones = { HQ = 'main' }\nschedule", "needs attributes.zones"},
	} {
		_, err := loadText(t, strings.Replace(valid, c.old, c.with, 1))
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("with %q, the error is %v, want %q", c.with, err, c.want)
		}
	}
}
