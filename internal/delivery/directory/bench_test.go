package directory_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// BenchmarkImport reads a CSV file into an empty database, then syncs the same file, as a site does each night.
// The limits are 10 s for 100,000 people, and 12 times that figure for a million.
func BenchmarkImport(b *testing.B) {
	for _, cohortSize := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(cohortSize), func(b *testing.B) {
			path := shuffledRoster(b, cohortSize)
			var job directory.Import
			run := func() directory.Report {
				zones, err := contacts.NewZones(college.Zones)
				must(b, err)
				report, err := job.RunFile(b.Context(), auth.Operator("registrar"), path, contacts.ReadOptions{Zones: zones})
				must(b, err)
				return report
			}
			used := cpuTime(b)
			for b.Loop() {
				database, err := db.Open(b.Context(), filepath.Join(b.TempDir(), "tocsin.db"))
				must(b, err)
				b.Cleanup(func() { database.Close() })
				job = directory.Import{DB: database, Clock: clock.System{}, Sync: true}
				expect(b, "added", run().Added.Count, cohortSize)
			}
			b.ReportMetric((cpuTime(b)-used).Seconds()/float64(b.N), "cpu-s/import")
			start := job.Clock.Now()
			expect(b, "unchanged", run().Unchanged, cohortSize)
			b.ReportMetric(job.Clock.Now().Sub(start).Seconds(), "s/resync")
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/import")
		})
	}
}

// cpuTime is less affected than wall time by other load on the machine.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// shuffledRoster writes a file in no order of id, phone or email, which is the hardest on the indexes.
func shuffledRoster(b *testing.B, cohortSize int) string {
	people := college.People(cohortSize)
	rand.New(rand.NewPCG(1, 1)).Shuffle(cohortSize, func(i, j int) { people[i], people[j] = people[j], people[i] })
	file, err := college.Roster(people)
	must(b, err)
	path := filepath.Join(b.TempDir(), "roster.csv")
	must(b, os.WriteFile(path, file, 0o600))
	return path
}
