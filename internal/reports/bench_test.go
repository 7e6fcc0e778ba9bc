package reports_test

import (
	"io"
	"runtime"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/reports"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// BenchmarkLargeIncident has 100,000 people, each with a text and an email, of whom 70,000 answered.
// Their rows are written directly, since sending them is another benchmark's job.
func BenchmarkLargeIncident(b *testing.B) {
	s := sitetest.Start(b, sitetest.Options{})
	s.As(auth.Director).Issue(`{"action":"secure","zones":["main"]}`)
	s.WaitIdle()
	const recipients = `WITH RECURSIVE crowd (n) AS (SELECT 1000 UNION ALL SELECT n + 1 FROM crowd WHERE n < 100999) `
	for _, insert := range []string{
		`INSERT INTO people (id, since, until, contact_id, name, language, phones, emails, zones, group_names, prefers_voice,
		                     text_count, email_count, call_count)
		 SELECT n, 0, 99, 'c' || n, 'Name', 'en', '[]', '[]', IIF(n % 3, 'science', 'library'), '["students"]', 0, 1, 1, 0 FROM crowd`,
		`INSERT INTO deliveries (id, message_id, channel, address, contact_id, language, wave, state, sent_at)
		 SELECT (1 << 32) + 2 * n + column2, 1, column1, n, 'c' || n, 'en', 0, column3, (SELECT issued_at FROM alerts) + 5 * n
		 FROM crowd, (VALUES ('sms', 0, 'delivered'), ('email', 1, 'sent'))`,
		`INSERT INTO replies (id, at, source, provider_id, address, contact_ids, text, meaning, needs_help, answer)
		 SELECT n, (SELECT issued_at FROM alerts) + 9 * n, 'sms', '', n, '[]', 'OK', 'safe', 0, '' FROM crowd WHERE n % 10 < 7`,
		`INSERT INTO credits SELECT 1, 'c' || n, n, 1 FROM crowd WHERE n % 10 < 7`,
	} {
		s.Must(s.DB.Write(b.Context(), db.Bulk, func(tx *db.Tx) error { return tx.Exec(recipients + insert) }))
	}
	run := func(name string, produce func() (reports.File, error)) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				file, err := produce()
				if err == nil {
					err = file.Write(io.Discard)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.HeapSys)/(1<<20), "peak-heap-MiB")
		})
	}
	run("report", func() (reports.File, error) {
		return s.Reports.AfterAction(b.Context(), planner.Actor, "incident/1", reports.Signer{})
	})
	run("archive", func() (reports.File, error) {
		return s.Reports.Archive(b.Context(), planner.Actor, "incident/1", reports.Signer{})
	})
}
