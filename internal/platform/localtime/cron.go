package localtime

import (
	"errors"
	"math/bits"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

// A Cron is a schedule of local times.
type Cron struct {
	// Week, if set, keeps only the dates in that week of a month. Week 1 is the 1st to the 7th.
	Week int
	// spec runs on wall clock times, because the library's own handling of time zones drops a skipped time.
	spec *cron.SpecSchedule
}

// ParseCron reads the five fields of a cron expression. It refuses a time zone prefix, which would override the site's.
func ParseCron(expression string) (Cron, error) {
	if len(strings.Fields(expression)) != 5 || strings.Contains(expression, "=") {
		return Cron{}, errors.New("it is not a minute, hour, day, month and weekday")
	}
	parsed, err := cron.NewParser(cron.Minute | cron.Hour | cron.Dom | cron.Month | cron.Dow).Parse(expression)
	if err != nil {
		return Cron{}, err
	}
	spec := parsed.(*cron.SpecSchedule)
	spec.Location = time.UTC
	return Cron{spec: spec}, nil
}

// OneTimeOfDay reports whether the schedule names exactly one hour and one minute.
func (c Cron) OneTimeOfDay() bool {
	return bits.OnesCount64(c.spec.Minute) == 1 && bits.OnesCount64(c.spec.Hour) == 1
}

// Never reports whether the schedule names only dates that do not exist, such as February 30.
func (c Cron) Never() bool {
	return c.spec.Next(time.Unix(0, 0).UTC()).IsZero()
}

// Next returns the first occurrence after t, in t's time zone, or zero if there is none in five years.
func (c Cron) Next(t time.Time) (next time.Time) {
	// A time that was skipped in the last day may still be to come.
	_, offset := t.Zone()
	_, dayBefore := t.Add(-oneDay).Zone()
	wall := t.UTC().Add(time.Duration(min(offset, dayBefore)) * time.Second)
	for wall = c.spec.Next(wall); !wall.IsZero(); wall = c.spec.Next(wall) {
		at := Instant(wall, t.Location())
		if !at.After(t) || c.Week != 0 && (wall.Day()+6)/7 != c.Week {
			continue
		}
		if next.IsZero() || at.Before(next) {
			next = at
		}
		if WallClock(at).Equal(wall) { // only a skipped time can be moved past a later one
			break
		}
	}
	return next
}
