package console_test

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// BenchmarkBoard is the board of an alert that 100,000 people were texted, and that four in five have answered.
func BenchmarkBoard(b *testing.B) {
	const audience = 100_000
	people := make([]contacts.Person, audience)
	for i := range people {
		phones := []contacts.Phone{{Number: fmt.Sprintf("+1%d555%04d", 201+i/10_000, i%10_000)}}
		people[i] = contacts.Person{ID: fmt.Sprint(i), Name: "Test", Phones: phones, Language: "en", Zones: []string{"main"}}
	}
	s := sitetest.Start(b, sitetest.Options{People: people, SegmentsPerSecond: 1}) // so the stopped clock holds the texts back
	s.As(auth.Dispatch).Issue(`{"action": "secure", "zones": ["main"], "channels": ["sms"]}`)
	s.WaitUntil("everybody is listed", func() bool {
		listing, err := outbox.AnyListing(s.DB)
		return err == nil && !listing
	})
	answerAll(s)
	users := map[string]*user{"page": signedIn(s, auth.Dispatch), "page for one site": signedInAt(s, auth.Dispatch, "main")}
	for !strings.Contains(users["page"].open("/alerts/1").text(), "Reached100,000 100%") {
		s.Must(s.Context().Err())
	}
	for name, dispatcher := range users {
		measure(b, name, func() { dispatcher.open("/alerts/1").expectText("Acknowledged80,000") })
	}
	measure(b, "background count", func() {
		if reached, err := s.Console.CountReached(1); err != nil || reached != audience {
			b.Errorf("%d were reached: %v", reached, err)
		}
	})
}

// answerAll writes what sending and replying would have, in a fraction of the time.
func answerAll(s *sitetest.Site) {
	s.Must(s.DB.Write(s.Context(), db.Durable, func(tx *db.Tx) error {
		now := s.Time.Now()
		if err := tx.Exec(`UPDATE deliveries SET state = 'delivered', sent_at = ? + id % 60000`, now); err != nil {
			return err
		}
		err := tx.Exec(`
			INSERT INTO replies (id, at, source, provider_id, address, contact_ids, text, meaning, needs_help, answer)
			SELECT id, sent_at, 'sms', '', address, '["' || contact_id || '"]', 'OK', 'safe', 0, '' FROM deliveries WHERE id % 5 > 0`)
		if err != nil {
			return err
		}
		return tx.Exec(`
			INSERT INTO credits (alert_id, person, reply_id, acknowledges) SELECT 1, contact_id, id, 1 FROM deliveries WHERE id % 5 > 0`)
	}))
}

// measure also reports processor time, which is what a board takes from sending.
func measure(b *testing.B, name string, work func()) {
	used := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for bad arguments
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	b.Run(name, func(b *testing.B) {
		before := used()
		for b.Loop() {
			work()
		}
		b.ReportMetric((used()-before).Seconds()*1000/float64(b.N), "cpu-ms/op")
	})
}
