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

func succeed[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// beforePast takes a demo as far as its enrolled roster.
func beforePast(t testing.TB, out io.Writer) (*demo, *config.Config) {
	t.Helper()
	d := &demo{Options: Options{Out: out}, people: college.People(population)}
	t.Cleanup(func() {
		for _, undo := range slices.Backward(d.undo) {
			undo()
		}
	})
	succeed(0, d.prepare(t.Context()))(t)
	succeed(0, d.startSimulators(t.Context()))(t)
	site := succeed(d.writeSettings())(t)
	succeed(0, college.Enrol(t.Context(), site, d.people))(t)
	return d, site
}

func TestThePastIsFinishedAndSilent(t *testing.T) {
	var printed bytes.Buffer
	d, site := beforePast(t, &printed)
	succeed(0, d.livePast(t.Context(), site))(t)
	if printed.Len() > 0 || d.stage.carrier.Requests() > 0 || site.Twilio.BaseURL != d.settings.CarrierURL {
		t.Errorf("the past leaked into the present, which printed %q", printed.String())
	}
	database := succeed(db.Open(t.Context(), site.Database))(t)
	defer database.Close()
	succeed(journal.Verify(database))(t)

	leftovers := succeed(db.One[int](database, `
		SELECT (SELECT COUNT(*) FROM deliveries WHERE state IN ('queued', 'sending'))
		     + (SELECT COUNT(*) FROM alarms WHERE cleared_at = 0)
		     + (SELECT COUNT(*) FROM replies WHERE needs_help = 1 AND handled_at = 0)`))(t)
	if standing := succeed(alerts.InForce(database))(t); leftovers+len(standing) > 0 {
		t.Errorf("%d deliveries, alarms or requests and %d alerts are left over", leftovers, len(standing))
	}
	held := succeed(drills.Between(database, time.Now().AddDate(-1, 0, 0), time.Now()))(t)
	if len(held) != len(pastDrills()) || slices.ContainsFunc(held, func(d drills.Drill) bool { return d.State != drills.Held }) {
		t.Errorf("the drills are %+v", held)
	}
	all := succeed(incidents.Between(database, time.Now().AddDate(-1, 0, 0), time.Now()))(t)
	if len(all) != 1 || all[0].Open() {
		t.Fatalf("the incidents are %+v", all)
	}
	timeline := succeed(eventdata.OfIncident(database, site, all[0].ID))(t).Timeline
	for _, event := range []journal.Event{
		"alert.issued", "alert.updated", "reply.handled", "callout.passed_over", "callout.activated", "callout.transferred",
		"callout.aid_arrived", "incident.message_answered", "alert.released", "callout.closed", "incident.closed",
	} {
		if !slices.ContainsFunc(timeline, func(h eventdata.Happening) bool { return h.Event == event }) {
			t.Errorf("the incident has no %s", event)
		}
	}
}

// BenchmarkPast is what the past adds to the demo's start.
func BenchmarkPast(b *testing.B) {
	for range b.N {
		b.StopTimer()
		d, site := beforePast(b, io.Discard)
		b.StartTimer()
		succeed(0, d.livePast(b.Context(), site))(b)
	}
}
