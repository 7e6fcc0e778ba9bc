package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/tocsin/tocsin/internal/platform/localtime"
)

// MaxLDAPTimeout is the most time that a search can be given.
const MaxLDAPTimeout = 30 * time.Minute

// LDAP is the [roster.ldap] section: a directory server that people are read from on a schedule.
type LDAP struct {
	URL string `toml:"url"`
	// StartTLS can be turned off only for a server on this machine.
	StartTLS *bool    `toml:"start_tls"`
	CAFile   string   `toml:"ca_file"`
	BindDN   string   `toml:"bind_dn"`
	Password Secret   `toml:"password"`
	BaseDN   string   `toml:"base_dn"`
	Filter   string   `toml:"filter"`
	PageSize int      `toml:"page_size"`
	Schedule string   `toml:"schedule"`
	Timeout  Duration `toml:"timeout"`

	Attributes LDAPAttributes `toml:"attributes"`
	// Groups, if set, lists the only groups to keep.
	Groups []LDAPGroup `toml:"groups"`
	// GroupZones gives the zone id of a group's members.
	GroupZones map[LDAPGroup]string `toml:"group_zones"`
	// ValueZones gives the zone id for a value of a zone attribute that is not itself a zone's id or name.
	ValueZones map[string]string `toml:"value_zones"`

	// Address and Encryption come from URL and StartTLS, and Cron from Schedule.
	Address    string         `toml:"-"`
	Encryption LDAPEncryption `toml:"-"`
	Cron       localtime.Cron `toml:"-"`
}

// An LDAPGroup is a group's name, or its whole distinguished name.
type LDAPGroup string

// LDAPEncryption is how the connection to a directory server is protected.
type LDAPEncryption int

// The kinds of encryption.
const (
	LDAPOverTLS LDAPEncryption = iota
	LDAPStartTLS
	LDAPUnencrypted
)

// LDAPAttributes names the attributes that hold each part of a person. An empty list means that it is not read.
type LDAPAttributes struct {
	ID       string   `toml:"id"`
	Name     []string `toml:"name"`
	Mobile   []string `toml:"mobile"`
	Phone    []string `toml:"phone"`
	Email    []string `toml:"email"`
	Language []string `toml:"language"`
	Zones    []string `toml:"zones"`
	Groups   []string `toml:"groups"`
}

// All returns every attribute that is named.
func (a LDAPAttributes) All() []string {
	return slices.Concat([]string{a.ID}, a.Name, a.Mobile, a.Phone, a.Email, a.Language, a.Zones, a.Groups)
}

func (c *Config) checkLDAP() (err error) {
	const maxPageSize = 1000 // Active Directory's own limit
	l := c.Roster.LDAP
	if l == nil {
		return nil
	}
	l.PageSize = cmp.Or(l.PageSize, 500)
	l.Timeout.orDefault(5 * time.Minute)
	switch {
	case (l.BindDN == "") != (l.Password == ""):
		return errors.New("roster.ldap.bind_dn and password go together: set both, or neither to search anonymously")
	case !within(l.PageSize, 1, maxPageSize):
		return fmt.Errorf("roster.ldap.page_size must be from 1 to %d", maxPageSize)
	case !within(l.Timeout.Duration, time.Second, MaxLDAPTimeout):
		return fmt.Errorf(`roster.ldap.timeout must be from "1s" to "%.0fm"`, MaxLDAPTimeout.Minutes())
	}
	l.Cron, err = parseSchedule("roster.ldap.schedule", l.Schedule)
	return errors.Join(err, l.checkURL(), l.checkSearch(), l.Attributes.check(), c.checkLDAPMappings(l))
}

func (l *LDAP) checkURL() error {
	server, err := url.Parse(l.URL)
	if err != nil || server.Scheme != "ldap" && server.Scheme != "ldaps" || server.Hostname() == "" ||
		server.User != nil || strings.Trim(server.Path, "/") != "" || server.RawQuery != "" {
		return errors.New(`roster.ldap.url must name only a server: write it like "ldaps://dc1.example.edu"`)
	}
	host, port := server.Hostname(), "389"
	switch {
	case server.Scheme == "ldaps":
		l.Encryption, port = LDAPOverTLS, "636"
	case l.StartTLS == nil || *l.StartTLS:
		l.Encryption = LDAPStartTLS
	case net.ParseIP(host).IsLoopback():
		l.Encryption = LDAPUnencrypted
	default:
		return errors.New("roster.ldap.start_tls can be false only for a loopback address such as 127.0.0.1, " +
			"or the password would cross the network unencrypted: remove it, or use ldaps://")
	}
	l.Address = net.JoinHostPort(host, cmp.Or(server.Port(), port))
	return nil
}

func (l *LDAP) checkSearch() error {
	if base, err := ldap.ParseDN(l.BaseDN); err != nil || len(base.RDNs) == 0 {
		return errors.New(`roster.ldap.base_dn must say where people are: write it like "OU=Staff,DC=example,DC=edu"`)
	}
	l.Filter = cmp.Or(strings.TrimSpace(l.Filter), "(objectClass=person)")
	if _, err := ldap.CompileFilter(l.Filter); err != nil {
		return fmt.Errorf(`roster.ldap.filter %q is not an LDAP filter: write it like "(&(objectClass=person)(mail=*))"`, l.Filter)
	}
	return nil
}

var ldapAttributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9;-]{0,99}$`)

func (a *LDAPAttributes) check() error {
	if a.ID == "" {
		return errors.New(`roster.ldap.attributes.id is missing: name the attribute that holds each person's id, ` +
			`such as "employeeID", "sAMAccountName" or "uid"`)
	}
	orDefault := func(names *[]string, defaults ...string) {
		if *names == nil {
			*names = defaults
		}
	}
	orDefault(&a.Name, "displayName", "cn")
	orDefault(&a.Mobile, "mobile")
	orDefault(&a.Phone, "telephoneNumber")
	orDefault(&a.Email, "mail")
	orDefault(&a.Language, "preferredLanguage")
	orDefault(&a.Groups, "memberOf")
	for _, name := range a.All() {
		if !ldapAttributeName.MatchString(name) {
			return fmt.Errorf(`roster.ldap.attributes: %q is not an attribute's name: write one like "telephoneNumber"`, name)
		}
	}
	return nil
}

func (c *Config) checkLDAPMappings(l *LDAP) (err error) {
	checkZone := func(key, from, zone string) {
		if _, known := c.Tree.Get(zone); !known {
			err = errors.Join(err, fmt.Errorf("roster.ldap.%s maps %q to %q, which is not a zone: use an id from [[zones]]",
				key, from, zone))
		}
	}
	for group, zone := range l.GroupZones {
		checkZone("group_zones", string(group), zone)
	}
	for value, zone := range l.ValueZones {
		checkZone("value_zones", value, zone)
	}
	switch {
	case len(l.ValueZones) > 0 && len(l.Attributes.Zones) == 0:
		return errors.New("roster.ldap.value_zones needs attributes.zones: name the attribute that holds those values")
	case len(l.GroupZones)+len(l.Groups) > 0 && len(l.Attributes.Groups) == 0:
		return errors.New("roster.ldap.groups and group_zones need attributes.groups, which is empty: remove that line")
	}
	return err
}
