// Package localtime holds the daylight saving rule that every schedule follows. A local time that the clocks skip happens
// once, later by the length of the gap, so 02:30 becomes 03:30. A local time that they repeat happens only the first time.
package localtime

import "time"

const oneDay = 24 * time.Hour

// Instant returns when the date and time of wall happens in zone.
func Instant(wall time.Time, zone *time.Location) time.Time {
	wall = WallClock(wall)
	withOffsetOf := func(near time.Time) time.Time {
		_, offset := near.In(zone).Zone()
		return wall.Add(-time.Duration(offset) * time.Second).In(zone)
	}
	before, after := withOffsetOf(wall.Add(-oneDay)), withOffsetOf(wall.Add(oneDay))
	if !WallClock(before).Equal(wall) && WallClock(after).Equal(wall) {
		return after
	}
	return before
}

// WallClock returns the local date and time of t as a time in UTC, where every day has 24 hours.
func WallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}
