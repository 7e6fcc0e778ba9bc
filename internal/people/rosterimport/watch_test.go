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

type watched struct {
	*sitetest.Site
	admin  sitetest.Desk
	people []contacts.Person
}

func watch(t *testing.T) watched {
	people := crowd("p", 20)
	s, admin := start(t, sitetest.Options{Sections: watching, People: people})
	s.Until("the watcher has started", func() bool {
		started, err := db.One[bool](s.DB, `SELECT COUNT(*) FROM roster_watch`)
		s.Must(err)
		return started
	})
	return watched{s, admin, people}
}

func (w watched) write(file string) {
	w.Must(os.WriteFile(filepath.Join(filepath.Dir(w.SettingsFile), "registrar.csv"), []byte(file), 0o600))
}

func (w watched) status() rosterimport.WatchedRoster {
	return sitetest.Read[rosterimport.WatchedRoster](w.admin.Get("/roster/watched"))
}

func (w watched) comeDue() { w.Time.Advance(w.status().NextAt.Sub(w.Time.Now())) }

// awaitLook returns once the watcher has looked at the file and is letting it settle.
func (w watched) awaitLook() { w.Must(w.Time.Step(w.Context(), settle)) }

func (w watched) outcome() string {
	w.Until("the check is done", func() bool { return w.status().NextAt.After(w.Time.Now()) })
	return w.status().Outcome
}

func (w watched) size() int { return len(strings.Fields(enrolled(w.Site))) }

func (w watched) alarms() string { return w.admin.Get("/alarms").Body }

func TestTheFileIsAppliedOnScheduleAndOnlyWhenItChanges(t *testing.T) {
	w := watch(t)
	expect(t, "the first check", w.status().NextAt.UTC(), sitetest.Morning.Add(30*time.Minute))
	w.write(fileOf(w.Site, crowd("p", 21)...))
	w.comeDue()
	w.awaitLook()
	expect(t, "the outcome", w.outcome(), "1 added, 0 changed, 0 removed, 20 unchanged.")
	w.admin.Get("/journal").Expect(http.StatusOK, `"watched file","event":"roster.imported"`)

	w.write(fileOf(w.Site, crowd("p", 21)...))
	w.Restart(time.Hour)
	expect(t, "the next check", w.status().NextAt.UTC(), sitetest.Morning.Add(24*time.Hour+30*time.Minute))
	w.comeDue()
	expect(t, "the outcome", w.outcome(), "The file has not changed.")
	w.As(auth.Viewer).Get("/roster/watched").Expect(http.StatusForbidden)
}

func TestACheckThatWasMissedIsMadeAtStartUp(t *testing.T) {
	w := watch(t)
	w.write(fileOf(w.Site, w.people[:19]...))
	w.Restart(3 * time.Hour)
	w.awaitLook()
	expect(t, "the outcome", w.outcome(), "0 added, 0 changed, 1 removed, 19 unchanged.")
}

func TestASyncThatIsStoppedRaisesAnAlarmUntilTheFileIsMended(t *testing.T) {
	cases := []struct {
		rule  string
		file  func(watched) string
		alarm string
	}{
		{"too many removed", func(w watched) string { return fileOf(w.Site, w.people[:17]...) }, "remove 3 of 20"},
		{"somebody in a line removed", func(w watched) string { return fileOf(w.Site, w.people[1:]...) }, "line of succession"},
		{"a file cut inside a row", func(w watched) string { return fileOf(w.Site, w.people...) + "p99,Test" }, "contacts watched"},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			w := watch(t)
			w.write(c.file(w))
			w.comeDue()
			w.awaitLook()
			w.Contains(w.outcome(), "nothing was changed")
			w.Contains(w.alarms(), c.alarm)
			expect(t, "people", w.size(), 20)

			w.write(fileOf(w.Site, w.people...))
			w.comeDue()
			w.awaitLook()
			w.Contains(w.outcome(), "20 unchanged")
			w.Lacks(w.alarms(), "roster")
		})
	}
}

func TestAMissingFileRaisesAnAlarm(t *testing.T) {
	w := watch(t)
	w.Contains(w.Logged(), "The watched roster cannot be read")
	w.comeDue()
	w.Contains(w.outcome(), "no such file")
	w.Contains(w.alarms(), "The roster was not updated")
}
