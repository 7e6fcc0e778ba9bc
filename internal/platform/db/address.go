package db

import (
	"errors"
	"net/url"
	"regexp"
	"strings"
)

const exampleURL = `"postgres://tocsin:PASSWORD@db.example.edu/tocsin"`

// notAPath matches other ways of naming a server. If one were treated as a path, its password would end up in a file name.
var notAPath = regexp.MustCompile(`(?i)://|(^|/)\s*postgres(ql)?:|\b(host|dbname|password)\s*=`)

// IsPostgres reports whether an address names a PostgreSQL database and not a SQLite file.
func IsPostgres(address string) bool {
	return strings.HasPrefix(address, "postgres://") || strings.HasPrefix(address, "postgresql://")
}

// CheckAddress says what is wrong with an address, without quoting it.
func CheckAddress(address string) error {
	if !IsPostgres(address) {
		if notAPath.MatchString(address) {
			return errors.New("database is neither a file nor a PostgreSQL URL: write it like \"tocsin.db\" or " + exampleURL)
		}
		return nil
	}
	// Part of a password with one of these in it would be read as the host or the database, and quoted in an error.
	_, rest, _ := strings.Cut(address, "://")
	if last := strings.LastIndex(rest, "@"); last >= 0 && strings.ContainsAny(rest[:last], "@/?#") {
		return errors.New("the database URL is ambiguous: in a name or password, write @ as %40, / as %2F, ? as %3F and # as %23")
	}
	return nil
}

// RedactAddress returns an address in a form that is safe to show. Use it wherever one is logged or printed.
func RedactAddress(address string) string {
	if !notAPath.MatchString(address) {
		return address
	}
	parsed, err := url.Parse(address)
	if err != nil || CheckAddress(address) != nil {
		return "postgres://..."
	}
	return "postgres://" + parsed.Host + parsed.EscapedPath()
}
