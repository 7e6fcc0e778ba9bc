package rosterimport_test

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const students, households = 100_000, 75_000

// writeStudents writes students in no order. With guardians, each household has two, and a third of them have two children.
func writeStudents(b *testing.B, path string, withGuardians bool) {
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	phone := func(n int) string { return fmt.Sprintf("805-%d-%04d", 200+n/10_000, n%10_000) }
	out := bufio.NewWriter(file)
	fmt.Fprint(out, "Student ID,Name,Mobile,Email,Language,Zone,Groups")
	if withGuardians {
		fmt.Fprint(out, ",Guardian Name,Guardian Mobile,Guardian Email,Guardian 2 Name,Guardian 2 Mobile,Guardian 2 Email")
	}
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(students) {
		zone := []string{"main", "science", "library"}[n%3]
		fmt.Fprintf(out, "\n%d,Ivy Vale,%s,student%[1]d@example.edu,en,%[3]s,students", 900_000+n, phone(n), zone)
		for i := 0; withGuardians && i < 2; i++ {
			guardian := students + n%households*2 + i
			fmt.Fprintf(out, ",%s Vale,%s,guardian%d@example.edu", []string{"Nora", "Sam"}[i], phone(guardian), guardian)
		}
	}
	fmt.Fprintln(out)
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkImportWithGuardians compares 100,000 students and their 150,000 guardians with the students alone, each into an
// empty database. The limits are 3 times the time, and 150 MiB. Run it alone, since the memory is the whole process's.
func BenchmarkImportWithGuardians(b *testing.B) {
	zones, err := contacts.NewZones([]contacts.Zone{
		{ID: "main", Name: "Main"}, {ID: "science", Name: "Science", Parent: "main"}, {ID: "library", Name: "Library", Parent: "main"},
	})
	if err != nil {
		b.Fatal(err)
	}
	timeImport := func(withGuardians bool, want int) float64 {
		folder := b.TempDir()
		writeStudents(b, filepath.Join(folder, "roster.csv"), withGuardians)
		database, err := db.Open(b.Context(), filepath.Join(folder, "tocsin.db"))
		if err != nil {
			b.Fatal(err)
		}
		defer database.Close()
		job, start := directory.Import{DB: database, Clock: clock.System{}, Sync: true}, time.Now()
		report, err := job.RunFile(b.Context(), auth.Operator("registrar"), filepath.Join(folder, "roster.csv"),
			contacts.ReadOptions{Zones: zones})
		if err != nil || report.Added.Count != want || report.Problems > 0 {
			b.Fatalf("%v, with %d problems: %v", report, report.Problems, err)
		}
		return time.Since(start).Seconds()
	}
	var plain, linked float64
	for b.Loop() {
		plain += timeImport(false, students)
		linked += timeImport(true, students+2*households)
	}
	self, _ := os.FindProcess(os.Getpid())
	if peak, err := (sitetest.Process{Cmd: &exec.Cmd{Process: self}}).PeakMiB(); err == nil {
		b.ReportMetric(peak, "peak-MiB")
	}
	b.ReportMetric(plain/float64(b.N), "s/plain")
	b.ReportMetric(linked/float64(b.N), "s/guardians")
	b.ReportMetric(linked/plain, "times")
}

// BenchmarkAlertWithGuardians times alerts to a small site while that file is imported, and then the first text of a
// Lockdown to all 100,000 students, with their guardians and without. The limit for each is 250 ms.
func BenchmarkAlertWithGuardians(b *testing.B) {
	for b.Loop() {
		s := sitetest.Start(b, sitetest.Options{})
		director := s.As(auth.Director)
		writeStudents(b, nextFile(s.Config), true)
		imported := make(chan error, 1)
		go func() {
			job := directory.Import{DB: s.DB, Clock: clock.System{}}
			_, err := job.RunFile(s.Context(), auth.Operator("registrar"), nextFile(s.Config), s.Config.ReadOptions())
			imported <- err
		}()
		var starts []time.Duration
		for len(imported) == 0 {
			starts = append(starts, timeAlert(s, director))
		}
		s.Must(<-imported)
		b.ReportMetric(slices.Max(starts).Seconds()*1000, "worst-ms-mid-import")

		firsts := map[bool][]time.Duration{}
		for i := range 10 {
			guardians := i%2 == 0
			had, asked := len(s.Carrier.Texts()), time.Now()
			alert := director.Issue(fmt.Sprintf(`{"action": "lockdown", "zones": ["main"], "guardians": %t}`, guardians))
			s.Must(s.Carrier.WaitTexts(s.Context(), had+1))
			firsts[guardians] = append(firsts[guardians], time.Since(asked))
			director.Post(alert+"/retract", `{}`)
			s.Advance(time.Minute)
		}
		for guardians, unit := range map[bool]string{true: "first-ms-with", false: "first-ms-without"} {
			slices.Sort(firsts[guardians])
			b.ReportMetric(firsts[guardians][2].Seconds()*1000, unit)
		}
	}
}
