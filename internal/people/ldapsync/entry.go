package ldapsync

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"
)

// statusAttributes are those that say whether an entry is a person's working account. A server ignores any that it lacks.
var statusAttributes = []string{
	"objectClass", "userAccountControl", "accountExpires", "nsAccountLock", "loginDisabled", "pwdAccountLockedTime",
}

// An entry is one search result.
type entry struct{ *ldap.Entry }

// values returns the values of some attributes, including those that Active Directory sent only the first range of.
func (e entry) values(names ...string) (values []string) {
	for _, name := range names {
		for _, attribute := range e.Attributes {
			if plain, _, _ := strings.Cut(attribute.Name, ";range="); strings.EqualFold(plain, name) {
				values = append(values, attribute.Values...)
			}
		}
	}
	return slices.DeleteFunc(values, func(value string) bool { return strings.TrimSpace(value) == "" })
}

// truncated returns the attributes of which the server held some values back.
func (e entry) truncated() (names []string) {
	for _, attribute := range e.Attributes {
		if name, span, ranged := strings.Cut(attribute.Name, ";range="); ranged && !strings.HasSuffix(span, "*") {
			names = append(names, name)
		}
	}
	return names
}

func (e entry) has(name, value string) bool {
	return slices.ContainsFunc(e.values(name), func(v string) bool { return strings.EqualFold(v, value) })
}

// number returns 0 for an attribute that is missing or is not a number.
func (e entry) number(name string) int64 {
	n, _ := strconv.ParseInt(e.GetEqualFoldAttributeValue(name), 10, 64)
	return n
}

// isComputer is needed because Active Directory's computers are of the class person too.
func (e entry) isComputer() bool { return e.has("objectClass", "computer") }

// disabled does not count a lockout after wrong passwords or an expired password, since that person is still at work.
func (e entry) disabled(now time.Time) bool {
	const (
		accountDisable = 2
		// accountExpires counts tenths of a microsecond from the year 1601, and is 0 or the largest number for never.
		ticksPerSecond, secondsBefore1970 = 10_000_000, 11_644_473_600
		// OpenLDAP's password policy marks an account that an admin has locked with this time.
		lockedForGood = "000001010000Z"
	)
	expires := e.number("accountExpires")
	return e.number("userAccountControl")&accountDisable != 0 ||
		expires > 0 && expires/ticksPerSecond-secondsBefore1970 <= now.Unix() ||
		e.has("nsAccountLock", "true") || e.has("loginDisabled", "true") || e.has("pwdAccountLockedTime", lockedForGood)
}

// id returns "" if the attribute has no usable value. Of several it takes the lowest, since their order can change.
func (e entry) id(attribute string) string {
	const guidLength = 16
	if guid := e.GetEqualFoldRawAttributeValue(attribute); strings.EqualFold(attribute, "objectGUID") && len(guid) == guidLength {
		order := binary.LittleEndian
		return fmt.Sprintf("%08x-%04x-%04x-%x-%x", order.Uint32(guid), order.Uint16(guid[4:]), order.Uint16(guid[6:]),
			guid[8:10], guid[10:])
	}
	values := e.values(attribute)
	if len(values) == 0 || !utf8.ValidString(slices.Min(values)) {
		return ""
	}
	return slices.Min(values)
}

// A group is a value of a group attribute, or a group in the settings, in lower case.
type group struct {
	name string
	// dn is in a standard form. It is the same as name if the value is not a distinguished name.
	dn string
}

func parseGroup(text string) group {
	dn, err := ldap.ParseDN(text)
	if err != nil || len(dn.RDNs) < 2 || len(dn.RDNs[0].Attributes) == 0 {
		return group{fold(text), fold(text)}
	}
	return group{fold(dn.RDNs[0].Attributes[0].Value), fold(dn.String())}
}

func fold(text string) string { return strings.ToLower(strings.Join(strings.Fields(text), " ")) }
