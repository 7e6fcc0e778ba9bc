package drafts

import (
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// formLayout is what a browser's datetime-local field sends.
const formLayout = "2006-01-02T15:04"

// ParseTime parses a send time: RFC 3339, or a date and time in the site's time
// zone, wherever the sender is. "" is the zero time.
func (s *Service) ParseTime(text string) (time.Time, error) {
	written := strings.Replace(strings.TrimSpace(text), " ", "T", 1)
	if written == "" {
		return time.Time{}, nil
	}
	t, err := time.Parse(time.RFC3339, written)
	if err == nil && !t.IsZero() {
		return t, nil
	}
	if t, err = time.Parse(formLayout, written); err != nil || t.IsZero() {
		return t, usererr.Invalid.Errorf(`%.40q is not a time: write it like "2027-03-02 18:30", on the site's 24-hour clock`, text)
	}
	local := time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), 0, 0, s.Alerts.Site.Location)
	sameWallClock := func(moment time.Time) bool { return moment.Format(formLayout) == t.Format(formLayout) }
	if !sameWallClock(local) || sameWallClock(local.Add(time.Hour)) || sameWallClock(local.Add(-time.Hour)) {
		return t, usererr.Invalid.Errorf("%s is skipped or repeated when the clocks change: choose another time", text)
	}
	return local, nil
}

// FormatTime formats a time in the site's time zone, as reports do. It returns "" for the zero time.
func (s *Service) FormatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(s.Alerts.Site.Location).Format("Mon 01/02/2006 15:04 MST")
}
