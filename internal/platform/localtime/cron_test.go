package localtime_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/localtime"
)

func parse(t *testing.T, expression, zoneName string) (localtime.Cron, *time.Location) {
	t.Helper()
	schedule, err := localtime.ParseCron(expression)
	if err != nil {
		t.Fatal(err)
	}
	zone, err := time.LoadLocation(zoneName)
	if err != nil {
		t.Fatal(err)
	}
	return schedule, zone
}

func TestClockChanges(t *testing.T) {
	const pacific = "America/Los_Angeles"
	for _, c := range []struct{ rule, zone, cron, after, want string }{
		{"a skipped time runs after the change", pacific, "30 2 * * *", "2027-03-13 12:00", "14 03:30 PDT, 15 02:30 PDT"},
		{"skipped times run once", pacific, "*/20 * * * *", "2027-03-14 01:30", "14 01:40 PST, 14 03:00 PDT, 14 03:20 PDT"},
		{"a repeated time runs once", pacific, "30 1 * * *", "2027-11-06 12:00", "07 01:30 PDT, 08 01:30 PST"},
		{"a repeated hour runs once", pacific, "5 * * * *", "2027-11-07 00:30", "07 01:05 PDT, 07 02:05 PST"},
		{"midnight is skipped", "America/Havana", "0 0 * * SUN", "2027-03-13 12:00", "14 01:00 CDT, 21 00:00 CDT"},
		{"half an hour is skipped", "Australia/Lord_Howe", "15 2 * * *", "2027-10-02 12:00", "03 02:45 +11, 04 02:15 +11"},
		{"a whole day is skipped", "Pacific/Apia", "0 9 * * *", "2011-12-29 12:00", "31 09:00 +14, 01 09:00 +14"},
	} {
		schedule, zone := parse(t, c.cron, c.zone)
		at, err := time.ParseInLocation("2006-01-02 15:04", c.after, zone)
		if err != nil {
			t.Fatal(err)
		}
		var runs []string
		for range strings.SplitSeq(c.want, ",") {
			at = schedule.Next(at)
			runs = append(runs, at.Format("02 15:04 MST"))
		}
		if got := strings.Join(runs, ", "); got != c.want {
			t.Errorf("%s: got %s, want %s", c.rule, got, c.want)
		}
	}
}

// watchClock reads a clock each minute, and returns the instants at which it first shows a
// scheduled time, or at which a clock that nobody had put forward would show one that was skipped.
func watchClock(from, until time.Time, scheduled func(wall time.Time) bool) (runs []time.Time) {
	reached := localtime.WallClock(from)
	var skipped []time.Time
	for now := from.Add(time.Minute); now.Before(until); now = now.Add(time.Minute) {
		wall := localtime.WallClock(now)
		for missed := reached.Add(time.Minute); missed.Before(wall); missed = missed.Add(time.Minute) {
			skipped = append(skipped, missed)
		}
		due := wall.After(reached) && scheduled(wall)
		if wall.After(reached) {
			reached = wall
		}
		if len(skipped) > 0 {
			due, skipped = due || scheduled(skipped[0]), skipped[1:]
		}
		if due {
			runs = append(runs, now)
		}
	}
	return runs
}

func TestNextAgreesWithWatchingTheClock(t *testing.T) {
	// These change their clocks at 02:00, at midnight, before midnight, by half an hour, by two hours and in the south.
	zones := []string{
		"America/Los_Angeles", "America/Havana", "America/Nuuk", "Australia/Lord_Howe", "Antarctica/Troll", "America/Santiago",
	}
	random := rand.New(rand.NewPCG(3, 14))
	for range 300 {
		minute, step, hour := random.IntN(60), 1+random.IntN(60), (22+random.IntN(6))%24
		expression := fmt.Sprintf("%d-59/%d %d,12 * * *", minute, step, hour)
		schedule, zone := parse(t, expression, zones[random.IntN(len(zones))])
		_, change := time.Date(2026+random.IntN(10), time.Month(2+6*random.IntN(2)), 1, 12, 0, 0, 0, zone).ZoneBounds()
		from := change.Add(-30 * time.Hour)
		runs := watchClock(from, change.Add(30*time.Hour), func(wall time.Time) bool {
			return slices.Contains([]int{hour, 12}, wall.Hour()) && wall.Minute() >= minute && (wall.Minute()-minute)%step == 0
		})
		if len(runs) < 4 {
			t.Fatalf("%q in %s ran only at %v", expression, zone, runs)
		}
		for _, want := range runs {
			// A restart at any moment before a run must find the same one.
			restart := from.Add(time.Duration(random.Int64N(int64(want.Sub(from)))))
			for _, after := range []time.Time{from, restart} {
				if got := schedule.Next(after); !got.Equal(want) {
					t.Fatalf("%q in %s after %s: got %s, want %s", expression, zone, after, got, want)
				}
			}
			from = want
		}
	}
}

func TestOnlyFiveFieldsAreASchedule(t *testing.T) {
	for _, expression := range []string{"", "@daily", "@every 1s * * *", "TZ=UTC 0 10 * *", "0 0 10 * * *", "60 * * * *"} {
		if _, err := localtime.ParseCron(expression); err == nil {
			t.Errorf("%q was accepted", expression)
		}
	}
}
