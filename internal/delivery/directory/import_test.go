package directory_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

func TestAPreviewNamesEachChangeAndLeavesNothingBehind(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{},
		"id,name,phone,zones\n1,Test Ash,8055550101,main\n2,Test Birch,8055550102,main\n3,Test Cedar,8055550103,\n")
	before, keys := s.export(), s.rows("address_keys")

	report := s.mustImport(directory.Import{Sync: true, DryRun: true},
		"id,name,phone,zones\n1,Test Ash,8055550101,main\n2,Test Birch,8055550199,gym\n4,Test Elm,8055550104,\n")
	expect(t, "the summary", report.String(), "1 added, 1 changed, 1 removed, 1 unchanged")
	expect(t, "the examples", slices.Concat(report.Added.Examples, report.Changed.Examples, report.Removed.Examples),
		[]string{"4 Test Elm", "2 Test Birch (phone, zones)", "3 Test Cedar"})
	expect(t, "the roster", s.export(), before)
	expect(t, "rows", []int{s.rows("people"), s.rows("address_keys"), s.rows("rosters")}, []int{3, keys, 1})
}

func TestTheGuardOnRemovals(t *testing.T) {
	people := college.People(100)
	yes, no := func(directory.Report) bool { return true }, func(directory.Report) bool { return false }
	cases := []struct {
		rule    string
		job     directory.Import
		dropped int
		wantErr string
		left    int
	}{
		{"a tenth may go", directory.Import{Sync: true}, 10, "", 90},
		{"one more stops it", directory.Import{Sync: true}, 11, "remove 11 of 100", 100},
		{"an empty file stops it", directory.Import{Sync: true}, 100, "remove 100 of 100", 100},
		{"so does one person in a line", directory.Import{Sync: true, Protected: []string{"president"}}, 1, "line of succession", 100},
		{"force applies it", directory.Import{Sync: true, Force: true}, 50, "", 50},
		{"so does a yes", directory.Import{Sync: true, Confirm: yes}, 50, "", 50},
		{"a no does not", directory.Import{Sync: true, Confirm: no}, 50, "remove 50 of 100", 100},
		{"a plain import removes nobody", directory.Import{}, 50, "", 100},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			s := open(t)
			s.mustImport(directory.Import{}, s.file(people))
			_, err := s.tryImport(c.job, s.file(people[c.dropped:]))
			if (err == nil) != (c.wantErr == "") || err != nil && !strings.Contains(err.Error(), c.wantErr) {
				t.Fatalf("the error is %v, want %q", err, c.wantErr)
			}
			expect(t, "people left", len(s.export()), c.left)
		})
	}
}

func TestAFileThatBreaksLateChangesNothing(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, s.file(college.People(20)))
	before := s.export()
	var file strings.Builder
	file.WriteString("id,name,email\n")
	for i := range 32_100 { // more than is read before the first write
		fmt.Fprintf(&file, "%05d,Test Ash,p@example.edu\n", i)
	}
	wrote := false
	_, err := s.tryImport(directory.Import{Sync: true, OnProgress: func(float64) { wrote = true }}, file.String()+"99999,Test Cu")
	expect(t, "the refusal, after writing", []bool{usererr.ReasonOf(err) == usererr.Invalid, wrote}, []bool{true, true})
	expect(t, "the roster", s.export(), before)
	expect(t, "versions", s.rows("people"), 20)
}

func TestAPreviewGoesStaleWhenTheRosterChanges(t *testing.T) {
	s := open(t)
	file := s.file(college.People(5))
	preview := s.mustImport(directory.Import{DryRun: true}, file)
	s.mustImport(directory.Import{}, s.file(college.People(2)))
	_, err := s.tryImport(directory.Import{Previewed: &preview}, file)
	expect(t, "the refusal", usererr.ReasonOf(err), usererr.Conflict)
	expect(t, "people", len(s.export()), 2)
}

func TestAnAbandonedImportIsTakenOver(t *testing.T) {
	s := open(t)
	people := college.People(900)
	s.mustImport(directory.Import{}, s.file(people[:600]))
	renamed := slices.Clone(people)
	for i := range renamed {
		renamed[i].Name, renamed[i].Zones = "Test Stalled", []string{"valley"}
	}

	// The first import stalls with two chunks to go, as if its process had frozen.
	chunksDone := 0
	_, stalledErr := s.tryImport(directory.Import{OnProgress: func(float64) {
		if chunksDone++; chunksDone != 2 {
			return
		}
		s.clock.Advance(14 * time.Second)
		_, err := s.tryImport(directory.Import{}, s.file(people[:700]))
		expect(t, "being refused while the first may be alive", errors.Is(err, directory.ErrBusy), true)
		s.clock.Advance(time.Second)
		report := s.mustImport(directory.Import{Sync: true}, s.file(people[:700]))
		expect(t, "the second import", report.String(), "100 added, 0 changed, 0 removed, 600 unchanged")
	}}, s.file(renamed))

	if stalledErr == nil || !strings.Contains(stalledErr.Error(), "another took its place") {
		t.Fatalf("the stalled import ended with %v", stalledErr)
	}
	expect(t, "the roster", s.export(), slices.SortedFunc(slices.Values(people[:700]), byID))
	expect(t, "versions", s.rows("people"), 700)
	counted, err := db.One[int](s, `SELECT SUM(people) FROM cohorts WHERE generation = ?`, s.current())
	must(t, err)
	expect(t, "the count", counted, 700)
}

func TestAnImportUndoesNoOptOut(t *testing.T) {
	s := open(t)
	const file = "id,phone\n1,8055550101\n"
	s.mustImport(directory.Import{}, file)
	s.write(func(tx *db.Tx) error {
		return directory.RecordConsent(tx, directory.Consent{Number: "+18055550101", OptedOut: true, At: s.clock.Now()})
	})
	s.mustImport(directory.Import{Sync: true, Force: true}, "id,phone\n")
	s.mustImport(directory.Import{}, file)
	out, err := directory.OptedOut(s, "+18055550101")
	must(t, err)
	expect(t, "opted out", out, true)
}

func TestAnAudienceKeepsItsGeneration(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, "id,email,zones\nold,a@example.edu,gym\nmoves,b@example.edu,gym\n")
	audience := s.audience(protocols.Members, "gym")
	s.mustImport(directory.Import{Sync: true, Force: true}, "id,email,zones\nnew,c@example.edu,gym\nmoves,b@example.edu,valley\n")
	expect(t, "the old audience", idsOf(s.list(audience, 1)), []string{"old", "moves"})
	expect(t, "a new one", idsOf(s.list(s.audience(protocols.Members, "gym"), 1)), []string{"new"})
}

func TestRowsWithOneIDAreOnePersonAcrossChunks(t *testing.T) {
	s := open(t)
	// 251 rows put the first and the last in different chunks.
	file := "id,phone\n1,8055550101\n" + strings.Repeat("1,\n", 249) + "1,8055550102\n"
	expect(t, "the first import", s.mustImport(directory.Import{}, file).String(), "1 added, 0 changed, 0 removed, 0 unchanged")
	expect(t, "phones", directory.AllAddresses(s.export()[0]), []string{"+18055550101", "+18055550102"})
	expect(t, "the same again", s.mustImport(directory.Import{}, file).String(), "0 added, 0 changed, 0 removed, 1 unchanged")
	expect(t, "versions and keys", []int{s.rows("people"), s.rows("address_keys")}, []int{1, 2})
}
