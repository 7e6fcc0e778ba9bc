package protocols_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/tocsin/tocsin/protocols"
)

// These change their clocks at 02:00, at midnight, by half an hour, in the south, and never.
var clockZones = []string{"America/Los_Angeles", "America/Havana", "Australia/Lord_Howe", "America/Santiago", "Asia/Kolkata"}

func zoneNamed(t *testing.T, name string) *time.Location {
	t.Helper()
	zone, err := time.LoadLocation(name)
	if err != nil {
		t.Fatal(err)
	}
	return zone
}

// pacific reads "2027-03-14" or "2027-03-14 10:00".
func pacific(t *testing.T, text string) time.Time {
	t.Helper()
	moment, err := time.ParseInLocation("2006-01-02 15:04"[:len(text)], text, zoneNamed(t, "America/Los_Angeles"))
	if err != nil {
		t.Fatal(err)
	}
	return moment
}

const withZone = "2006-01-02 15:04 MST"

func TestRecurrence(t *testing.T) {
	for _, c := range []struct{ rule, cron, after, want string }{
		{"a skipped time comes after the change", "30 2 * * *", "2027-03-13 12:00", "2027-03-14 03:30 PDT,2027-03-15 02:30 PDT"},
		{"a time that happens twice counts once", "30 1 * * *", "2027-11-06 12:00", "2027-11-07 01:30 PDT,2027-11-08 01:30 PST"},
		{"#1 is the first such weekday", "0 10 * * TUE#1", "2027-03-02 10:00", "2027-04-06 10:00 PDT,2027-05-04 10:00 PDT"},
		{"a leap day waits for a leap year", "0 10 29 2 *", "2027-01-01 00:00", "2028-02-29 10:00 PST,2032-02-29 10:00 PST"},
	} {
		t.Run(c.rule, func(t *testing.T) {
			schedule, err := protocols.ParseRecurrence(c.cron)
			if err != nil {
				t.Fatal(err)
			}
			first := schedule.Next(pacific(t, c.after))
			if got := first.Format(withZone) + "," + schedule.Next(first).Format(withZone); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestRecurrenceRefusals(t *testing.T) {
	for cron, want := range map[string]string{
		"":                "is not a minute",
		"@every 1s":       "is not a minute",
		"TZ=UTC 0 10 * *": "is not a minute",
		"* 10 * * *":      "exactly one time of day",
		"0 9,15 * * *":    "exactly one time of day",
		"0 25 * * *":      "cannot be read",
		"0 10 1-7 * TUE":  "both days and weekdays",
		"0 10 15 * *#1":   "both days and weekdays",
		"0 10 * * TUE#5":  "#1 to #4",
		"0 10 30 FEB *":   "never comes",
	} {
		if _, err := protocols.ParseRecurrence(cron); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want an error with %q", cron, err, want)
		}
	}
}

func TestADailyScheduleFiresOnceEachDayWhateverTheClocksDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 6))
	for range 30 {
		zone := zoneNamed(t, clockZones[random.IntN(len(clockZones))])
		hour, minute := random.IntN(4), random.IntN(60) // the hours in which clocks change
		schedule, err := protocols.ParseRecurrence(fmt.Sprintf("%d %d * * *", minute, hour))
		if err != nil {
			t.Fatal(err)
		}
		last, shifted := time.Date(2026, time.December, 31, 12, 0, 0, 0, zone), 0
		for day := 1; day <= 365; day++ {
			next := schedule.Next(last)
			if next.YearDay() != day {
				t.Fatalf("%02d:%02d in %s: day %d got %s", hour, minute, zone, day, next)
			}
			// A restart at any moment between the two must find the same one.
			between := last.Add(time.Duration(random.Int64N(int64(next.Sub(last)))))
			if again := schedule.Next(between); !again.Equal(next) {
				t.Fatalf("%02d:%02d in %s: from %s got %s, want %s", hour, minute, zone, between, again, next)
			}
			if next.Hour() != hour || next.Minute() != minute {
				shifted++
			}
			last = next
		}
		if shifted > 1 {
			t.Errorf("%02d:%02d in %s is at another time on %d days", hour, minute, zone, shifted)
		}
	}
}

func TestLeads(t *testing.T) {
	for _, c := range []struct{ rule, lead, of, want string }{
		{"days keep the time of day in spring", "14d", "2027-03-16 10:00", "2027-03-02 10:00 PST"},
		{"days keep the time of day in autumn", "1d", "2027-11-07 10:00", "2027-11-06 10:00 PDT"},
		{"hours are exact", "1h", "2027-03-14 03:15", "2027-03-14 01:15 PST"},
	} {
		if got := protocols.Lead(c.lead).Before(pacific(t, c.of)).Format(withZone); got != c.want {
			t.Errorf("%s: got %s, want %s", c.rule, got, c.want)
		}
	}
	for lead, valid := range map[protocols.Lead]bool{
		"15m": true, "365d": true, "14m": false, "366d": false, "-1d": false, "d": false, "1w": false, "9999999999999999999h": false,
	} {
		if err := lead.Validate(); (err == nil) != valid {
			t.Errorf("%q gives %v", lead, err)
		}
	}
}

// The reminder check runs at random moments, as it would through any series of outages.
func TestEachReminderGoesAtMostOnceAndOnlyTheLatest(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 6))
	for range 500 {
		zone := zoneNamed(t, clockZones[random.IntN(len(clockZones))])
		event := time.Date(2027, time.January, 1+random.IntN(365), random.IntN(24), random.IntN(60), 0, 0, zone)
		times := []time.Time{protocols.Lead("14d").Before(event), protocols.Lead("1d").Before(event), event.Add(-time.Hour)}
		outages := random.IntN(2) == 0
		var last time.Time
		var sent [3]int
		for now := times[0].Add(-time.Hour); !now.IsZero(); {
			send, next := protocols.Remind(times, event, last, now)
			if send {
				latest := 2
				for times[latest].After(now) {
					latest--
				}
				if sent[latest]++; sent[latest] > 1 || event.Sub(now) <= 10*time.Minute {
					t.Fatalf("for %s, reminder %d went again or too late, at %s", event, latest, now)
				}
				last = now
				continue // as a restart would
			}
			if now = next; outages && !next.IsZero() {
				now = now.Add(time.Duration(random.Int64N(int64(event.Sub(now)) * 5 / 4)))
			}
		}
		if !outages && sent != [3]int{1, 1, 1} {
			t.Fatalf("for %s, with no outage, the reminders went %v times", event, sent)
		}
	}
}

func TestQuietHoursHaveAStartAndAnEnd(t *testing.T) {
	quiet, _ := protocols.ParseQuietHours("21:00-07:00")
	night, noon := pacific(t, "2027-03-13 23:10"), pacific(t, "2027-03-14 12:00")
	for want, got := range map[string]time.Time{
		"2027-03-14 07:00 PDT": quiet.End(night),
		"2027-03-14 12:00 PDT": quiet.End(noon),
		"2027-03-14 21:00 PDT": quiet.Start(noon),
		"0001-01-01 00:00 UTC": protocols.QuietHours{}.Start(noon),
	} {
		if got.Format(withZone) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAssess(t *testing.T) {
	twice := protocols.Cadence{Count: 2, Months: 12, YearStarts: time.January}
	academic := protocols.Cadence{Count: 1, Months: 12, YearStarts: time.August}
	monthly := protocols.Cadence{Count: 1, Months: 1, YearStarts: time.January, Except: []time.Month{2, 5, 6, 7, 8, 9, 10, 11, 12}}
	biennial := protocols.Cadence{Count: 1, Months: 24}
	// Each case asks about 2027.
	for _, c := range []struct {
		rule                      string
		cadence                   protocols.Cadence
		since, now, held, planned string
		want                      string
	}{
		{"enough held is met", twice, "2027-01-01", "2027-06-01", "2027-02-01 2027-03-01", "", "met"},
		{"two on one day are one", twice, "2027-01-01", "2027-06-01", "2027-02-01 2027-02-01", "", "due"},
		{"held and planned together are planned", twice, "2027-01-01", "2027-06-01", "2027-02-01", "2027-12-31", "planned"},
		{"a plan for next year is no use", twice, "2027-01-01", "2027-06-01", "2027-02-01", "2028-01-01", "due"},
		{"a year that ended short is overdue", twice, "2027-01-01", "2028-01-01", "2027-02-01", "", "overdue"},
		{"a new site owes this year, and is not overdue", twice, "2027-12-13", "2027-12-20", "", "", "due"},
		{"a year mostly before the records is left out", twice, "2027-12-13", "2028-01-05", "", "", ""},
		{"unless it was met", twice, "2027-12-13", "2028-01-05", "2027-02-01 2027-03-01", "", "met"},
		{"last year's miss stays in view", twice, "2026-01-01", "2027-01-05", "", "2027-02-01 2027-03-01", "overdue"},
		{"until a drill is held", twice, "2026-01-01", "2027-01-05", "2027-01-04", "", "due"},
		{"an academic year turns in its own month", academic, "2026-08-01", "2027-09-01", "2027-07-31", "", "met due"},
		{"an excepted month is not owed", monthly, "2027-01-01", "2027-03-10", "", "2027-04-02", "overdue due planned"},
		{"two years run from the last", biennial, "2026-01-01", "2027-06-01", "2026-01-02", "", "met"},
		{"it is due in the year that it lapses", biennial, "2025-01-01", "2027-06-01", "2025-06-01", "", "due"},
		{"and overdue the day after", biennial, "2025-01-01", "2027-06-02", "2025-06-01", "2027-07-01", "overdue"},
		{"a plan must come in time", biennial, "2025-01-01", "2027-03-01", "2025-06-01", "2027-06-02", "due"},
		{"as this one does", biennial, "2025-01-01", "2027-03-01", "2025-06-01", "2027-06-01", "planned"},
		{"with none, they run from the first records", biennial, "2025-03-01", "2027-03-02", "", "", "overdue"},
		{"so a new site is only due", biennial, "2027-03-01", "2027-03-08", "", "", "due"},
	} {
		t.Run(c.rule, func(t *testing.T) {
			history := protocols.DrillHistory{Now: pacific(t, c.now), Since: pacific(t, c.since)}
			for day := range strings.FieldsSeq(c.held) {
				history.Held = append(history.Held, pacific(t, day))
			}
			for day := range strings.FieldsSeq(c.planned) {
				history.Planned = append(history.Planned, pacific(t, day))
			}
			var got []string
			for _, period := range c.cadence.Assess(history, pacific(t, "2027-01-01"), pacific(t, "2028-01-01")) {
				got = append(got, string(period.Standing))
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestPeriodsTileTheYearAndCountEachDrillOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 6))
	for range 200 {
		zone := zoneNamed(t, clockZones[random.IntN(len(clockZones))])
		months := []int{1, 2, 3, 4, 6, 12}[random.IntN(6)]
		cadence := protocols.Cadence{Count: 1, Months: months, YearStarts: time.Month(1 + random.IntN(12))}
		start := time.Date(2027, cadence.YearStarts, 1, 0, 0, 0, 0, time.UTC)
		from, until := protocols.WallTime(start, zone), protocols.WallTime(start.AddDate(1, 0, 0), zone)
		history := protocols.DrillHistory{Now: until, Since: from}
		for _, day := range random.Perm(365)[:random.IntN(30)] {
			history.Held = append(history.Held, protocols.WallTime(start.AddDate(0, 0, day), zone).UTC())
		}
		reached, held := from, 0
		for _, period := range cadence.Assess(history, from, until) {
			if !period.From.Equal(reached) || (period.Standing == protocols.Met) != (period.Held > 0) {
				t.Fatalf("%+v in %s: after %s comes %+v", cadence, zone, reached, period)
			}
			reached, held = period.Until, held+period.Held
		}
		if !reached.Equal(until) || held != len(history.Held) {
			t.Fatalf("%+v in %s: reached %s with %d of %d drills", cadence, zone, reached, held, len(history.Held))
		}
	}
}
