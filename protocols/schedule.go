package protocols

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/localtime"
)

const oneDay = 24 * time.Hour

// WallTime returns the instant at which local time in zone equals the date and time of wall. If a daylight saving
// change repeats that time, it returns the first. If the change skips it, the time moves forward by the gap: 02:30
// becomes 03:30.
func WallTime(wall time.Time, zone *time.Location) time.Time {
	return localtime.Instant(wall, zone)
}

// A Recurrence is a cron schedule that fires at most once a day.
type Recurrence struct {
	schedule localtime.Cron
}

// ParseRecurrence reads the five fields of a cron expression. The last may end in
// #1 to #4, so that "0 10 * * TUE#1" is 10:00 on the first Tuesday of each month.
func ParseRecurrence(expression string) (Recurrence, error) {
	invalid := func(why string) (Recurrence, error) {
		return Recurrence{}, fmt.Errorf(`the schedule %.100q %s: write it like "0 10 * * TUE#1", `+
			"which is 10:00 on the first Tuesday of each month", expression, why)
	}
	fields := strings.Fields(expression)
	if len(fields) != 5 || len(expression) > 100 || strings.Contains(expression, "=") {
		return invalid("is not a minute, hour, day, month and weekday in at most 100 characters")
	}
	week := 0
	if weekday, number, numbered := strings.Cut(fields[4], "#"); numbered {
		fields[4], week = weekday, slices.Index([]string{"1", "2", "3", "4"}, number)+1
		if week == 0 {
			return invalid("names a week other than #1 to #4")
		}
	}
	schedule, err := localtime.ParseCron(strings.Join(fields, " "))
	if err != nil {
		return invalid(fmt.Sprintf("cannot be read (%v)", err))
	}
	schedule.Week = week
	every := func(field string) bool { return field == "*" || field == "?" }
	switch {
	case !schedule.OneTimeOfDay():
		return invalid("does not name exactly one time of day")
	case !every(fields[2]) && (!every(fields[4]) || week != 0):
		return invalid("names both days and weekdays, which to cron means either")
	case schedule.Never():
		return invalid("names a date that never comes")
	}
	return Recurrence{schedule}, nil
}

// Next returns the first occurrence after t, in t's time zone, or zero if there is none in five years. The schedule
// follows local time, so a daylight saving change neither skips a day nor repeats one.
func (r Recurrence) Next(t time.Time) time.Time {
	return r.schedule.Next(t)
}

// A Lead is a reminder's lead time, which is how long before an event it is sent: "14d", "1h" or "30m".
type Lead string

// Validate returns an error unless the lead time is from 15 minutes to 365 days.
func (l Lead) Validate() error {
	if count, unit := l.parts(); count < 1 || count > int(365*oneDay/unit) || time.Duration(count)*unit < 15*time.Minute {
		return fmt.Errorf(`%.20q is not a time ahead from 15 minutes to 365 days: write it like "14d", "1h" or "30m"`, l)
	}
	return nil
}

func (l Lead) parts() (count int, unit time.Duration) {
	for suffix, unit := range map[string]time.Duration{"d": oneDay, "h": time.Hour, "m": time.Minute} {
		if digits, ok := strings.CutSuffix(string(l), suffix); ok {
			count, _ = strconv.Atoi(digits) // a non-number becomes 0, which is out of range
			return count, unit
		}
	}
	return 0, time.Minute
}

// Before returns t minus the lead time. A lead in days keeps the local time of day across a daylight saving change.
// Hours and minutes are exact.
func (l Lead) Before(t time.Time) time.Time {
	count, unit := l.parts()
	if unit == oneDay {
		return WallTime(localtime.WallClock(t).AddDate(0, 0, -count), t.Location())
	}
	return t.Add(-time.Duration(count) * unit)
}

// reminderCutoff is how close to the next reminder, or to the event, a late reminder stops being useful.
const reminderCutoff = 10 * time.Minute

// Remind decides whether to send a reminder of an event now, given the scheduled reminder times and when the last one
// was sent. If several were missed, only the latest is sent. next is the first scheduled time after now, or zero.
func Remind(times []time.Time, event, last, now time.Time) (send bool, next time.Time) {
	var latest time.Time
	for _, t := range times {
		switch {
		case !t.After(now) && t.After(latest):
			latest = t
		case t.After(now) && t.Before(event):
			event, next = t, t
		}
	}
	if !latest.After(last) {
		return false, next
	}
	margin := min(reminderCutoff, max(event.Sub(latest), 0)/2)
	return now.Before(event.Add(-margin)), next
}

// End returns t itself or, if t is in the quiet hours of its own zone, when they end.
func (q QuietHours) End(t time.Time) time.Time { return q.firstMinute(t, false) }

// Start returns the first quiet moment from t on, or zero if there are no quiet hours.
func (q QuietHours) Start(t time.Time) time.Time {
	if q.from == q.until {
		return time.Time{}
	}
	return q.firstMinute(t, true)
}

// firstMinute steps one minute at a time, which stays correct across daylight saving changes.
func (q QuietHours) firstMinute(t time.Time, quiet bool) time.Time {
	for q.Contains(t) != quiet {
		t = t.Truncate(time.Minute).Add(time.Minute)
	}
	return t
}
