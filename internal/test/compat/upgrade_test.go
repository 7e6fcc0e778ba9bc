package compat

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
)

// downtime is short, as it is in an upgrade. What a long one should do to the queue is not a matter of compatibility.
const downtime = time.Minute

func TestAnUpgradeKeepsEveryRow(t *testing.T) {
	tocsin := currentProgram(t)
	eachFixture(t, func(f fixture) {
		_, untouched := f.killedSite()
		s, upgraded := f.killedSite()
		tocsin.run(f.T, s.folder, "records", "verify") // any command migrates, and this one writes nothing else

		before, after := openDatabase(f.T, untouched), openDatabase(f.T, upgraded)
		for _, table := range before.tables() {
			expectRowsKept(f.T, before, after, table, before.columnsOf(table))
		}
		f.expectRoster(tocsin.run(f.T, s.folder, "contacts", "export"))
	})
}

func TestAnUpgradedSiteCarriesOn(t *testing.T) {
	tocsin := currentProgram(t)
	eachFixture(t, func(f fixture) {
		s, address := f.killedSite()
		advance, stop := s.startAt(f.KilledAt.Add(downtime))
		f.awaitAlert(s)
		f.expectAnswers(s, f.Reads)
		f.expectRetriesToDoNothing(s, openDatabase(f.T, address))
		s.expectLinks(f.Links)
		f.expectAcknowledgment(s)
		f.expectSignIn(s)
		f.expectCalloutToContinue(s, advance)
		stop()

		// No send was accepted and unrecorded at the kill, so a duplicate means that a record was ignored.
		for _, to := range s.received(f.Alert.Words) {
			if i := slices.Index(f.Alert.Waiting, to); i >= 0 {
				f.Alert.Waiting = slices.Delete(f.Alert.Waiting, i, i+1)
			} else {
				f.Errorf("%s got the alert twice", to)
			}
		}
		tocsin.run(f.T, s.folder, "records", "verify")
	})
}

// expectRoster lets the export gain columns at its end.
func (f fixture) expectRoster(export string) {
	f.Helper()
	released, current := strings.Split(f.Roster, "\n"), strings.Split(export, "\n")
	if len(current) != len(released) {
		f.Fatalf("the roster has %d lines, want %d", len(current), len(released))
	}
	for i, line := range released {
		if !strings.HasPrefix(strings.TrimSpace(current[i])+",", strings.TrimSpace(line)+",") {
			f.Fatalf("the roster has %q, want %q", current[i], line)
		}
	}
}

func (f fixture) awaitAlert(s *site) {
	f.Helper()
	for _, to := range f.Alert.Waiting {
		if strings.Contains(to, "@") {
			s.awaitMail(to, f.Alert.Words)
		} else {
			s.awaitText(to, f.Alert.Words)
		}
	}
}

func (f fixture) expectAnswers(s *site, exchanges []exchange) (refused bool) {
	f.Helper()
	for _, released := range exchanges {
		current := s.do(released.request)
		if current.status != released.Status {
			f.Errorf("%s: status %d, want %d: %s", released.name(), current.status, released.Status, current.body)
			refused = true
			continue
		}
		for _, lost := range lostFrom(f.T, "answer", released.Answer, current.body) {
			f.Errorf("%s: %s", released.name(), lost)
		}
	}
	return refused
}

func (f fixture) expectRetriesToDoNothing(s *site, d database) {
	f.Helper()
	const work = `SELECT COUNT(*) FROM idempotency_keys UNION ALL SELECT COUNT(*) FROM alert_messages`
	before := d.column(work)
	if refused := f.expectAnswers(s, f.Retries); refused {
		f.Log("A stored fingerprint covers the JSON of the request's Go type, and often the type's name. " +
			"Keep those names, and tag each new field with omitzero.")
	}
	if after := d.column(work); !slices.Equal(before, after) {
		f.Errorf("the retries changed the counts of keys and alert messages from %s to %s", before, after)
	}
}

func (s *site) expectLinks(links []link) {
	s.t.Helper()
	for _, issued := range links {
		if page := s.do(issued.request); page.status != http.StatusOK || !strings.Contains(string(page.body), issued.Words) {
			s.t.Errorf("%s: status %d, want 200 and the words %q", issued.name(), page.status, issued.Words)
		}
	}
}

func (f fixture) expectAcknowledgment(s *site) {
	f.Helper()
	s.succeed(f.Alert.Acknowledge)
	type status struct{ Acknowledged int }
	if got := decode[status](f.T, s.succeed(request{Path: f.Alert.Path, Token: f.Token}).body); got.Acknowledged != 1 {
		f.Errorf("%d people have acknowledged the alert, want the 1 who used a link", got.Acknowledged)
	}
}

func (f fixture) expectSignIn(s *site) {
	f.Helper()
	if answer := s.do(f.SignIn); answer.status != http.StatusSeeOther {
		f.Errorf("the stored password does not sign in: status %d", answer.status)
	}
}

func (f fixture) expectCalloutToContinue(s *site, advance func(time.Duration)) {
	f.Helper()
	type position struct{ ID, Holder string }
	type board struct{ Positions []position }
	s.reply(f.Callout.Phone, "1")
	got := decode[board](f.T, s.succeed(request{Path: f.Callout.Path, Token: f.Token}).body)
	if want := (position{f.Callout.Position, f.Callout.Contact}); !slices.Contains(got.Positions, want) {
		f.Errorf("after a yes by text the positions are %v, want %v among them", got.Positions, want)
	}
	advance(f.Callout.StepTimeout)
	s.awaitText(f.Callout.NextPhone, f.Callout.Words)
}
