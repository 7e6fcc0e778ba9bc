package ldapsync

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
)

type attributes = map[string][]string

// readBack returns the people that an import would read from some entries.
func readBack(t *testing.T, settings *config.LDAP, entries ...attributes) (people []contacts.Person, s *snapshot) {
	t.Helper()
	page := &ldap.SearchResult{}
	for i, values := range entries {
		page.Entries = append(page.Entries, ldap.NewEntry(fmt.Sprintf("cn=%d,dc=example", i), values))
	}
	s = newSnapshot(settings, time.Date(2027, time.March, 2, 0, 0, 0, 0, time.UTC))
	_, pageErr := s.addPage(page)
	zones, zonesErr := contacts.NewZones([]contacts.Zone{{ID: "main", Name: "Main"}})
	file := bytes.NewReader(s.file.Bytes())
	roster, err := contacts.OpenRoster(file, file.Size(), s.readOptions(&config.Config{Tree: zones}))
	for err = errors.Join(pageErr, zonesErr, err); err == nil; {
		var row contacts.Entry
		if row, err = roster.Next(); err == nil && !row.Skipped {
			people = append(people, row.Person)
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return people, s
}

func TestWhichAccountsAreLeftOut(t *testing.T) {
	for _, c := range []struct {
		attribute, value string
		kept             bool
	}{
		{"userAccountControl", "512", true},
		{"userAccountControl", "528", true}, // locked out
		{"useraccountcontrol", "66050", false},
		{"accountExpires", "134600000000000000", true}, // July 2027
		{"accountExpires", "134400000000000000", false},
		{"nsAccountLock", "TRUE", false},
		{"nsAccountLock", "false", true},
		{"loginDisabled", "TRUE", false},
		{"pwdAccountLockedTime", "000001010000Z", false},
		{"pwdAccountLockedTime", "20270301120000Z", true},
		{"objectClass", "computer", false},
	} {
		settings := &config.LDAP{Attributes: config.LDAPAttributes{ID: "uid", Email: []string{"mail"}}}
		people, _ := readBack(t, settings, attributes{"uid": {"a"}, c.attribute: {c.value}}, attributes{"uid": {"b"}})
		if kept := len(people) == 2; kept != c.kept {
			t.Errorf("with %s: %s, kept is %v", c.attribute, c.value, kept)
		}
	}
}

func TestActiveDirectorysOwnForms(t *testing.T) {
	settings := &config.LDAP{
		Attributes: config.LDAPAttributes{ID: "objectGUID", Groups: []string{"memberOf"}},
		Groups:     []config.LDAPGroup{"All Staff"},
	}
	people, s := readBack(t, settings, attributes{
		"objectGUID":            {"\x33\x22\x11\x00\x55\x44\x77\x66\x88\x99\xaa\xbb\xcc\xdd\xee\xff"},
		"memberOf;range=0-1499": {"CN=All Staff,DC=example,DC=edu", "CN=VPN,DC=example,DC=edu"},
	})
	if p := people[0]; p.ID != "00112233-4455-6677-8899-aabbccddeeff" || !slices.Equal(p.Groups, []string{"all staff"}) {
		t.Errorf("got %+v", p)
	}
	if s.problems.Count != 1 || !strings.Contains(s.problems.Examples[0], "only the first are read") {
		t.Errorf("the problems are %v", s.problems)
	}
}

// People can often edit their own entries, so no value may cost anybody else their place.
func TestNoValueSpoilsAnotherEntry(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{`"`, ",", ";", "\n", "\r", "\t", "|", "\x00", "\xff", "é", "id", "email", "=", " "}
	pieces = append(pieces, strings.Repeat("x", 70_000))
	junk := func() []string {
		var text strings.Builder
		for range random.IntN(8) {
			text.WriteString(pieces[random.IntN(len(pieces))])
		}
		return []string{text.String()}
	}
	settings := &config.LDAP{Attributes: config.LDAPAttributes{
		ID: "uid", Name: []string{"cn"}, Mobile: []string{"mobile"}, Email: []string{"mail"}, Language: []string{"lang"},
		Zones: []string{"office"}, Groups: []string{"memberOf"},
	}}
	for round := range 40 {
		odd := attributes{
			"uid": {"odd"}, "cn": junk(), "mobile": junk(), "mail": junk(), "lang": junk(), "office": junk(), "memberOf": junk(),
		}
		people, _ := readBack(t, settings, odd, attributes{"uid": {"ana"}, "mail": {"ana@example.edu"}})
		if last := people[len(people)-1]; last.ID != "ana" || !slices.Equal(last.Emails, []string{"ana@example.edu"}) {
			t.Fatalf("in round %d, the last person is %+v", round, last)
		}
	}
}
