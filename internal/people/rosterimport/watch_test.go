package rosterimport_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// The clock starts at 10:00 on the site's own time, so the first check is in half an hour. No other timer
// of the daemon's is as near as the settling time, so stepping that far waits for the watcher's.
const (
	watching = `
[roster.watch]
file = "registrar.csv"
schedule = "30 10 * * *"
settle = "7s"
sync = true

[[eoc.positions]]
id = "director"
title = "EOC Director"
line = ["p0"]
`
	settle = 7 * time.Second
)

type watchFixture struct {
	*sitetest.Site
	admin  sitetest.Client
	people []contacts.Person
}

func watch(t *testing.T) watchFixture {
	people := generatePeople("p", 20)
	s, admin := start(t, sitetest.Options{Sections: watching, People: people})
	s.WaitUntil("the watcher has started", func() bool {
		started, err := db.One[bool](s.DB, `SELECT COUNT(*) FROM roster_watch`)
		s.Must(err)
		return started
	})
	return watchFixture{s, admin, people}
}

func (w watchFixture) write(file string) {
	w.Must(os.WriteFile(filepath.Join(filepath.Dir(w.SettingsFile), "registrar.csv"), []byte(file), 0o600))
}

func (w watchFixture) status() rosterimport.WatchedRoster {
	return sitetest.Read[rosterimport.WatchedRoster](w.admin.Get("/roster/watched"))
}

func (w watchFixture) advanceToCheck() { w.Time.Advance(w.status().NextAt.Sub(w.Time.Now())) }

// awaitFirstRead returns once the watcher has read the file and is waiting for it to stop changing.
func (w watchFixture) awaitFirstRead() { w.Must(w.Time.Step(w.Context(), settle)) }

func (w watchFixture) outcome() string {
	w.WaitUntil("the check is done", func() bool { return w.status().NextAt.After(w.Time.Now()) })
	return w.status().Outcome
}

func (w watchFixture) size() int { return len(strings.Fields(rosterIDs(w.Site))) }

func (w watchFixture) alarms() string { return w.admin.Get("/alarms").Body }

func TestTheFileIsAppliedOnScheduleAndOnlyWhenItChanges(t *testing.T) {
	w := watch(t)
	expect(t, "the first check", w.status().NextAt.UTC(), sitetest.StartTime.Add(30*time.Minute))
	w.write(fileOf(w.Site, generatePeople("p", 21)...))
	w.advanceToCheck()
	w.awaitFirstRead()
	expect(t, "the outcome", w.outcome(), "1 added, 0 changed, 0 removed, 20 unchanged.")
	w.admin.Get("/journal").Expect(http.StatusOK, `"watched file","event":"roster.imported"`)

	w.write(fileOf(w.Site, generatePeople("p", 21)...))
	w.Restart(time.Hour)
	expect(t, "the next check", w.status().NextAt.UTC(), sitetest.StartTime.Add(24*time.Hour+30*time.Minute))
	w.advanceToCheck()
	expect(t, "the outcome", w.outcome(), "The file has not changed.")
	w.As(auth.Viewer).Get("/roster/watched").Expect(http.StatusForbidden)
}

func TestACheckThatWasMissedIsMadeAtStartUp(t *testing.T) {
	w := watch(t)
	w.write(fileOf(w.Site, w.people[:19]...))
	w.Restart(3 * time.Hour)
	// A daemon that has just started has other timers that are as near as the watcher's.
	w.WaitUntil("the check is done", func() bool {
		w.Time.Advance(settle)
		return w.status().Outcome != ""
	})
	expect(t, "the outcome", w.outcome(), "0 added, 0 changed, 1 removed, 19 unchanged.")
}

func TestASyncThatIsStoppedRaisesAnAlarmUntilTheFileIsFixed(t *testing.T) {
	cases := []struct {
		rule  string
		file  func(watchFixture) string
		alarm string
	}{
		{"too many removed", func(w watchFixture) string { return fileOf(w.Site, w.people[:17]...) }, "remove 3 of 20"},
		{"the phones gone", func(w watchFixture) string {
			people := generatePeople("p", 20)
			for i := range people {
				people[i].Phones = nil
			}
			return fileOf(w.Site, people...)
		}, "phone number for 20 of 20"},
		{"somebody in a line removed", func(w watchFixture) string { return fileOf(w.Site, w.people[1:]...) }, "line of succession"},
		{"a file cut inside a row", func(w watchFixture) string { return fileOf(w.Site, w.people...) + "p99,Test" },
			"contacts watched"},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			w := watch(t)
			w.write(c.file(w))
			w.advanceToCheck()
			w.awaitFirstRead()
			w.Contains(w.outcome(), "nothing was changed")
			w.Contains(w.alarms(), c.alarm)
			expect(t, "people", w.size(), 20)

			w.write(fileOf(w.Site, w.people...))
			w.advanceToCheck()
			w.awaitFirstRead()
			w.Contains(w.outcome(), "20 unchanged")
			w.NotContains(w.alarms(), "roster")
		})
	}
}

func TestAMissingFileRaisesAnAlarm(t *testing.T) {
	w := watch(t)
	w.Contains(w.Logged(), "The watched roster cannot be read")
	w.advanceToCheck()
	w.Contains(w.outcome(), "no such file")
	w.Contains(w.alarms(), "The roster was not updated")
}
