package protocols

import (
	"fmt"
	"strings"
	"time"
)

// QuietHours is the part of each day when nothing but a live alert is sent. The zero value has none.
type QuietHours struct {
	from, until int // minutes after midnight
}

// ParseQuietHours reads a span such as "21:00-07:00", or "" for none.
func ParseQuietHours(span string) (QuietHours, error) {
	if strings.TrimSpace(span) == "" {
		return QuietHours{}, nil
	}
	first, last, _ := strings.Cut(span, "-")
	from, fromErr := time.Parse("15:04", strings.TrimSpace(first))
	until, untilErr := time.Parse("15:04", strings.TrimSpace(last))
	if fromErr != nil || untilErr != nil || from.Equal(until) {
		return QuietHours{}, fmt.Errorf(`%q is not a span of hours: write it like "21:00-07:00", or "" for none`, span)
	}
	return QuietHours{from: minuteOf(from), until: minuteOf(until)}, nil
}

// Contains reports whether t, read in its own time zone, is in the quiet hours.
func (q QuietHours) Contains(t time.Time) bool {
	minute := minuteOf(t)
	if q.from <= q.until {
		return q.from <= minute && minute < q.until
	}
	return q.from <= minute || minute < q.until
}

func (q QuietHours) String() string {
	if q.from == q.until {
		return ""
	}
	return fmt.Sprintf("%02d:%02d-%02d:%02d", q.from/60, q.from%60, q.until/60, q.until%60)
}

func minuteOf(t time.Time) int {
	return t.Hour()*60 + t.Minute()
}
