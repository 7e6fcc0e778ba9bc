package demo

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// newUnseededDemo returns a demo that has its roster but no history.
func newUnseededDemo(t testing.TB, out io.Writer) (*demo, *config.Config) {
	t.Helper()
	d := &demo{Options: Options{Out: out}, people: college.People(population)}
	t.Cleanup(func() {
		for _, cleanup := range slices.Backward(d.cleanups) {
			cleanup()
		}
	})
	must(0, d.prepare(t.Context()))(t)
	must(0, d.startSimulators(t.Context()))(t)
	site := must(d.writeSettings())(t)
	must(0, college.Enroll(t.Context(), site, d.people))(t)
	return d, site
}

func TestSeededHistoryLeavesNothingPendingAndPrintsNothing(t *testing.T) {
	var printed bytes.Buffer
	d, site := newUnseededDemo(t, &printed)
	must(0, d.seedHistory(t.Context(), site))(t)
	if printed.Len() > 0 || d.deviceView.carrier.Requests() > 0 || site.Twilio.BaseURL != d.settings.CarrierURL {
		t.Errorf("the past leaked into the present, which printed %q", printed.String())
	}
	database := must(db.Open(t.Context(), site.Database))(t)
	defer database.Close()
	must(journal.Verify(database))(t)

	leftovers := must(db.One[int](database, `
		SELECT (SELECT COUNT(*) FROM deliveries WHERE state IN ('queued', 'sending'))
		     + (SELECT COUNT(*) FROM alarms WHERE cleared_at = 0)
		     + (SELECT COUNT(*) FROM replies WHERE needs_help = 1 AND handled_at = 0)`))(t)
	if active := must(alerts.InForce(database))(t); leftovers+len(active) > 0 {
		t.Errorf("%d deliveries, alarms or requests and %d alerts are left over", leftovers, len(active))
	}
	held := must(drills.Between(database, time.Now().AddDate(-1, 0, 0), time.Now()))(t)
	if len(held) != len(pastDrills()) || slices.ContainsFunc(held, func(d drills.Drill) bool { return d.State != drills.Held }) {
		t.Errorf("the drills are %+v", held)
	}
	all := must(incidents.Between(database, time.Now().AddDate(-1, 0, 0), time.Now()))(t)
	if len(all) != 1 || all[0].Open() {
		t.Fatalf("the incidents are %+v", all)
	}
	timeline := must(eventdata.OfIncident(database, site, all[0].ID))(t).Timeline
	for _, event := range []journal.Event{
		"alert.issued", "alert.updated", "reply.handled", "callout.passed_over", "callout.activated", "callout.transferred",
		"callout.aid_arrived", "incident.message_answered", "alert.released", "callout.closed", "incident.closed",
	} {
		if !slices.ContainsFunc(timeline, func(h eventdata.Happening) bool { return h.Event == event }) {
			t.Errorf("the incident has no %s", event)
		}
	}
}

// BenchmarkSeedHistory measures the time that seeding adds to the demo's startup.
func BenchmarkSeedHistory(b *testing.B) {
	for range b.N {
		b.StopTimer()
		d, site := newUnseededDemo(b, io.Discard)
		b.StartTimer()
		must(0, d.seedHistory(b.Context(), site))(b)
	}
}
