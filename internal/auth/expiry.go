package auth

import (
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const maxExpiryDays = 3660

// ParseExpiry parses when an account or token stops working: a last day in now's time zone, such as 2027-06-30, or a
// duration from now, such as 90d or 12h. "" and "never" return the zero time.
func ParseExpiry(text string, now time.Time) (time.Time, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	if text == "" || text == "never" {
		return time.Time{}, nil
	}
	var expires time.Time
	number, isDays := strings.CutSuffix(text, "d")
	if day, err := time.ParseInLocation(time.DateOnly, text, now.Location()); err == nil {
		expires = day.AddDate(0, 0, 1).Add(-time.Second)
	} else if days, err := strconv.ParseInt(number, 10, 16); err == nil && isDays {
		expires = now.AddDate(0, 0, int(days))
	} else if span, err := time.ParseDuration(text); err == nil {
		expires = now.Add(span)
	}
	if !expires.After(now) || expires.After(now.AddDate(0, 0, maxExpiryDays)) {
		return time.Time{}, usererr.Invalid.Errorf(
			"the expiry %.40q is not a time in the next ten years: give a last day such as %s, a length such as 90d or 12h, or never",
			text, now.AddDate(1, 0, 0).Format(time.DateOnly))
	}
	return expires, nil
}

// IsExpired reports whether expiry has passed. The zero time never expires.
func IsExpired(expiry, now time.Time) bool {
	return !expiry.IsZero() && !now.Before(expiry)
}

// A Status is whether an account or token works.
type Status string

// The statuses.
const (
	StatusActive  Status = "working"
	StatusExpired Status = "expired"
	StatusRevoked Status = "revoked"
)

// StatusOf returns the status of an account or token at a time.
func StatusOf(revoked bool, expiry, now time.Time) Status {
	switch {
	case revoked:
		return StatusRevoked
	case IsExpired(expiry, now):
		return StatusExpired
	default:
		return StatusActive
	}
}
