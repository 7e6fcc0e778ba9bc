// Package localtime holds the daylight saving rule that every schedule follows. A local time that the clocks skip happens
// once, when the gap ends. A local time that the clocks repeat happens once, the first time.
package localtime

import "time"

const oneDay = 24 * time.Hour

// Instant returns the first instant at which the clocks in zone reach or pass the date and time of wall.
func Instant(wall time.Time, zone *time.Location) time.Time {
	wall = WallClock(wall)
	withOffsetOf := func(near time.Time) time.Time {
		_, offset := near.In(zone).Zone()
		return wall.Add(-time.Duration(offset) * time.Second).In(zone)
	}
	before, after := withOffsetOf(wall.Add(-oneDay)), withOffsetOf(wall.Add(oneDay))
	switch {
	case WallClock(before).Equal(wall):
		return before
	case WallClock(after).Equal(wall):
		return after
	default: // the clocks skip it, so the earlier offset gives an instant that follows the change
		gapEnd, _ := before.ZoneBounds()
		return gapEnd
	}
}

// WallClock returns the local date and time of t as a time in UTC, where every day has 24 hours.
func WallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}
